// What Artemis does to a Core, OpenWire, STOMP or MQTT message when it converts it to AMQP for us.

import { tryDecode } from '../../message/decode.js';
import type { Message } from '../../message/message.js';
import { headMentions } from '../../message/sections.js';
import { lookUp, textOf } from '../../message/value.js';
import { Word } from '../../message/word.js';

export const COMPRESSED = '_AMQ_LARGE_COMPRESSED';
export const LARGE_SIZE = '_AMQ_LARGE_SIZE';
const COMPRESSED_WORD = new Word(COMPRESSED);
/** The broker puts this property on each message that it converts. */
const CONVERTED = 'JMSXDeliveryCount';
const CONVERTED_WORD = new Word(CONVERTED);
const JAVA_OBJECT = 'application/x-java-serialized-object';

/** The size of the body as a Core client wrote it, for the kinds where that follows from what we got. */
function coreSize({ body, contentType }: Message): number | undefined {
  if (body === undefined) return 0;
  if (body.kind === 'data') {
    return body.sections.reduce((sum, { length }) => sum + length, contentType === JAVA_OBJECT ? 4 : 0);
  }
  const text = body.kind === 'value' ? textOf(body.value) : undefined;
  return text === undefined ? undefined : 5 + 2 * text.length;
}

/** The broker inflates a compressed message, and may then cut or pad it to the length that it had when compressed. */
export function damage(payload: Buffer): string | undefined {
  const message = headMentions(payload, COMPRESSED_WORD) ? tryDecode(payload) : undefined;
  if (message === undefined || lookUp(message.properties, COMPRESSED)?.value !== true) return undefined;
  const [sent, got] = [lookUp(message.properties, LARGE_SIZE)?.value, coreSize(message)];
  if (sent === undefined || got === undefined || Number(sent) === got) return undefined;
  return `a Core client compressed a message of ${sent} bytes, and Artemis gives ${got} of it to an AMQP client, so read it with a Core client`;
}

export function alteration(payload: Buffer): string | undefined {
  const message = headMentions(payload, CONVERTED_WORD) ? tryDecode(payload) : undefined;
  if (message === undefined || lookUp(message.properties, CONVERTED) === undefined) return undefined;
  const { messageAnnotations, messageId, replyTo, properties, body } = message;
  const changes = [
    messageId !== undefined &&
      lookUp(properties, '__HDR_MESSAGE_ID') === undefined &&
      'a Core consumer will see a new JMSMessageID',
    lookUp(messageAnnotations, 'x-opt-jms-msg-type')?.value === 0 &&
      body === undefined &&
      'a JMS message with no body becomes an empty BytesMessage',
    replyTo !== undefined &&
      lookUp(properties, 'destination') !== undefined &&
      "a STOMP message's reply-to gains queue:// or topic://",
  ].filter((change) => change !== false);
  if (changes.length === 0) return undefined;
  return `Artemis converts messages of its other protocols, so after a move ${changes.join(', and ')}; its management operation moveMessages does not convert them`;
}
