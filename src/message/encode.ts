import type { Body, Message } from './message.js';
import * as section from './sections.js';
import { type Entry, NULL, type Value } from './value.js';
import { Writer } from './writer.js';

/** Pass one writer for many messages, so that they share its slabs. */
export function encodeMessage(message: Message, writer: Writer = new Writer(512)): Buffer {
  writer.truncate(0);
  writeHead(writer, message);
  writeMap(writer, section.APPLICATION_PROPERTIES, message.properties);
  if (message.body !== undefined) writeBody(writer, message.body);
  writeMap(writer, section.FOOTER, message.footer);
  // A transfer with no section at all is refused by most brokers.
  if (writer.length === 0) writeBody(writer, { kind: 'value', value: NULL });
  return writer.take();
}

/** The sections that come before the application properties. */
export function writeHead(writer: Writer, message: Message): void {
  writeFields(writer, section.HEADER, section.HEADER_FIELDS, message);
  writeMap(writer, section.DELIVERY_ANNOTATIONS, message.deliveryAnnotations);
  writeMap(writer, section.MESSAGE_ANNOTATIONS, message.messageAnnotations);
  writeFields(writer, section.PROPERTIES, section.PROPERTY_FIELDS, message);
}

export function writeBody(writer: Writer, body: Body): void {
  if (body.kind === 'value') writeSection(writer, section.VALUE, body.value);
  else if (body.kind === 'data') {
    for (const value of body.sections) writeSection(writer, section.DATA, { type: 'binary', value });
  } else for (const value of body.sections) writeSection(writer, section.SEQUENCE, { type: 'list', value });
}

function writeSection(writer: Writer, code: number, value: Value): void {
  writer.descriptor(code);
  writer.write(value);
}

function writeMap(writer: Writer, code: number, entries: readonly Entry[] | undefined): void {
  if (entries !== undefined) writeSection(writer, code, { type: 'map', value: entries });
}

function writeFields(writer: Writer, code: number, fields: readonly section.Field[], message: Message): void {
  let items: Value[] | undefined;
  for (let index = 0; index < fields.length; index++) {
    const [name, type] = fields[index] as section.Field;
    const value = message[name];
    if (value === undefined) continue;
    items ??= [];
    while (items.length < index) items.push(NULL);
    items.push((type === '*' ? value : { type, value }) as Value);
  }
  if (items !== undefined) writeSection(writer, code, { type: 'list', value: items });
}
