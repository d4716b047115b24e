import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { overlay } from '../../src/cli/spout/fields.js';
import { decodeMessage } from '../../src/message/decode.js';
import { encodeMessage } from '../../src/message/encode.js';
import { bodyBytes, writeUsualBody } from '../../src/message/forms/body.js';
import { FlatInput } from '../../src/message/forms/fast/flat-input.js';
import { flatClassic, flatJson } from '../../src/message/forms/fast/flat-output.js';
import { formatJson, payloadToJson } from '../../src/message/forms/json/json.js';
import { decodeForShow, formatClassic, showMessage } from '../../src/message/forms/text/classic.js';
import { dataBody, valueBody } from '../../src/message/message.js';
import { text } from '../../src/message/value.js';
import { Writer } from '../../src/message/writer.js';
import { anyMessage, damaged, flatMessage, SEEDED } from '../support/arbitraries.js';
import { parseJsonLine, parseJsonRecord } from './json-input.js';

const MANY = { ...SEEDED, numRuns: 800 };
const payloads = flatMessage.map((message) => encodeMessage(message));

const FLAGS = { durable: true, properties: ['n', 'é'].map((key) => [text(key), text('flag')]) };
const DEFAULTS = {
  'no flags': undefined,
  'a subject': (message) => overlay(message, {}, 'default'),
  flags: (message) => overlay(message, FLAGS, 'default'),
};

function outcome(run) {
  try {
    return run().toString('hex');
  } catch (error) {
    return `${error.kind}: ${error.message}`;
  }
}

describe('the fast paths', () => {
  it('take the usual message', () => {
    const line = '{"durable":true,"subject":"s","properties":{"spout-id":"a:1","n":5},"body":"\\"é\\"\\n"}';
    const payload = new FlatInput().encode(Buffer.from(line), 0, Buffer.byteLength(line), new Writer());
    expect(flatJson(payload)).toBe(line);
    expect(flatClassic(payload)).toBe(`Message(properties={n:5, qpid.subject:s, spout-id:a:1}, content='"é"\n')`);
  });

  it('write the body that the general path gives, or nothing at all', () => {
    const long = encodeMessage({ durable: true, body: dataBody(Buffer.alloc(2000, 'ab')) });
    const any = fc.oneof(
      payloads,
      anyMessage.map((message) => encodeMessage(message)),
      fc.constant(long),
    );
    let taken = 0;
    fc.assert(
      fc.property(fc.oneof(any, damaged(any)), (payload) => {
        const writer = new Writer(16);
        writer.utf8('before');
        const isWritten = writeUsualBody(payload, writer);
        taken += Number(isWritten);
        expect(writer.take()).toEqual(
          Buffer.concat([Buffer.from('before'), ...(isWritten ? [bodyBytes(payload)] : [])]),
        );
      }),
      MANY,
    );
    expect(taken).toBeGreaterThan(200);
  });

  it('take it with flags too, unless one replaces a property', () => {
    const fast = (line) => new FlatInput(DEFAULTS.flags).encode(Buffer.from(line), 0, line.length, new Writer());
    expect(flatJson(fast('{"properties":{"a":1},"body":"x"}'))).toBe(
      '{"durable":true,"subject":"default","properties":{"a":1,"n":"flag","é":"flag"},"body":"x"}',
    );
    expect(fast('{"properties":{"n":1},"body":"x"}')).toBeUndefined();
  });

  it('print what the general paths print, for whole and for damaged messages', () => {
    fc.assert(
      fc.property(fc.oneof(payloads, damaged(payloads)), (payload) => {
        expect(formatJson(payload)).toBe(JSON.stringify(payloadToJson(payload)));
        expect(formatClassic(payload)).toEqual(showMessage(decodeForShow(payload)));
      }),
      MANY,
    );
  });

  it.each(Object.entries(DEFAULTS))('read and refuse what the general path does, with %s', (_, defaults) => {
    const toAscii = (line) => line.replace(/[^ -~]/g, (c) => `\\u${c.charCodeAt(0).toString(16).padStart(4, '0')}`);
    const spaced = (line) => JSON.stringify(JSON.parse(line), null, 1).replaceAll('\n', '');
    const reversed = (line) => JSON.stringify(Object.fromEntries(Object.entries(JSON.parse(line)).reverse()));
    const lines = fc
      .tuple(payloads, fc.constantFrom(String, toAscii, spaced, reversed))
      .map(([payload, respell]) => Buffer.from(respell(formatJson(payload))));
    const writer = new Writer(256);
    fc.assert(
      fc.property(fc.oneof(lines, damaged(lines, fc.constantFrom(...Buffer.from('"\\{}[],:0-. \tu=')))), (bytes) => {
        const line = String(bytes);
        const framed = Buffer.from(`{"${line}"}`);
        const fast = outcome(() => parseJsonRecord(framed, 2, framed.length - 2, writer, defaults));
        expect(fast).toBe(outcome(() => parseJsonLine(line, new Writer(), defaults)));
      }),
      MANY,
    );
  });

  it('treat a large body as the general paths do', () => {
    const words = 'é"\n\0😀x'.repeat(14_001);
    const contents = [Buffer.from(words), Buffer.alloc(100_001, 0xfe)];
    const bodies = [
      ...contents.flatMap((value) => [dataBody(value), valueBody({ type: 'binary', value })]),
      ...[valueBody(text(words)), valueBody({ type: 'symbol', value: words })],
    ];
    for (const rest of [{}, ...fc.sample(anyMessage, { ...SEEDED, numRuns: 3 })]) {
      for (const body of bodies) {
        const payload = encodeMessage({ ...rest, body });
        const line = formatJson(payload);
        expect(line.equals(Buffer.from(JSON.stringify(payloadToJson(payload))))).toBe(true);
        expect(parseJsonRecord(line, 0, line.length, new Writer()).equals(payload)).toBe(true);
        expect(formatClassic(payload).equals(Buffer.from(showMessage(decodeMessage(payload))))).toBe(true);
      }
    }
  });
});
