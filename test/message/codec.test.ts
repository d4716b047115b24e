import fc from 'fast-check';
import rhea from 'rhea';
import { describe, expect, it } from 'vitest';
import { decodeMessage } from '../../src/message/decode.js';
import { encodeMessage } from '../../src/message/encode.js';
import { DecodeError, Reader } from '../../src/message/reader.js';
import { splitSections } from '../../src/message/sections.js';
import { MAX_DEPTH, NULL } from '../../src/message/value.js';
import { encodeValue, Writer } from '../../src/message/writer.js';
import { anyMessage, anyValue, damaged, SEEDED, valueOfType } from '../support/arbitraries.js';

const hex = (text) => Buffer.from(text.replaceAll(' ', ''), 'hex');
const decodeValue = (bytes) => new Reader(bytes).read();
const nested = (depth) => (depth === 0 ? NULL : { type: 'list', value: [nested(depth - 1)] });

describe('the codec', () => {
  it('decodes every message to what was encoded, also from a shared writer', () => {
    const writer = new Writer(256);
    fc.assert(
      fc.property(anyMessage, anyMessage, (first, second) => {
        const payloads = [encodeMessage(first, writer), encodeMessage(second, writer)];
        expect(payloads.map(decodeMessage)).toEqual([first, second]);
        expect(Buffer.concat(splitSections(payloads[0]).map(({ bytes }) => bytes))).toEqual(payloads[0]);
      }),
      { ...SEEDED, numRuns: 100 },
    );
  });

  it('skips exactly what it would read', () => {
    fc.assert(
      fc.property(anyValue, (value) => {
        const reader = new Reader(Buffer.concat([encodeValue(value), hex('40')]));
        reader.skip();
        expect(reader.end - reader.at).toBe(1);
      }),
      SEEDED,
    );
  });

  it('gives a message or a DecodeError for any bytes, and what it decodes it can encode', () => {
    const bytes = fc.oneof(fc.uint8Array().map(Buffer.from), damaged(anyMessage.map((m) => encodeMessage(m))));
    fc.assert(
      fc.property(bytes, (payload) => {
        let message: object;
        try {
          message = decodeMessage(payload);
        } catch (error) {
          return void expect(error).toBeInstanceOf(DecodeError);
        }
        if (Object.values(message).some((field) => field !== undefined)) {
          expect(decodeMessage(encodeMessage(message))).toEqual(message);
        }
      }),
      { ...SEEDED, numRuns: 400 },
    );
  });

  it('takes values nested to the limit, and refuses one level more in both directions', () => {
    const deepest = encodeValue(nested(MAX_DEPTH));
    expect(decodeValue(deepest)).toEqual(nested(MAX_DEPTH));
    expect(() => encodeValue(nested(MAX_DEPTH + 1))).toThrow('limit of 64');
    const wrapper = hex('d0 00000000 00000001');
    wrapper.writeUInt32BE(deepest.length + 4, 1);
    expect(() => decodeValue(Buffer.concat([wrapper, deepest]))).toThrow('limit of 64');
    expect(() => decodeValue(Buffer.alloc(100_000))).toThrow('limit of 64');
  });

  it.each([
    ['an array of four billion nulls', 'f0 00000005 ffffffff 40'],
    ['a list that claims more items than it has', 'c0 02 ff 40'],
    ['a string that claims four gigabytes', 'b1 ffffffff 61'],
    ['a string that is not UTF-8', 'a1 01 ff'],
    ['a map with a key and no value', 'c1 02 01 40'],
    ['a char beyond Unicode', '73 00110000'],
  ])('refuses %s', (_, bytes) => {
    expect(() => decodeValue(hex(bytes))).toThrow(DecodeError);
  });
});

describe('the codec and rhea', () => {
  const { types } = rhea;
  const sameInBoth = ['boolean', 'ubyte', 'ushort', 'uint', 'byte', 'short', 'int', 'float', 'double', 'char'];
  const scalar = fc.oneof(...[...sameInBoth, 'uuid', 'binary', 'string'].map(valueOfType));
  const list = fc.array(scalar).map((value) => ({ type: 'list', value }));
  const map = fc.array(fc.tuple(scalar, fc.oneof(scalar, list))).map((value) => ({ type: 'map', value }));
  const value = fc.oneof(scalar, list, map);

  const plain = (item) => (Array.isArray(item.value) ? item.value.flat().map(plain) : item.value);
  function wrap(item) {
    if (item.type === 'list') return types.List32(item.value.map(wrap));
    if (item.type === 'map') return types.Map32(item.value.flat().map(wrap));
    return item.type === 'char' ? types.CharUTF32(item.value) : types[`wrap_${item.type}`](item.value);
  }

  it('rhea reads the values that we write', () => {
    fc.assert(
      fc.property(value, (item) => {
        expect(plain(new types.Reader(encodeValue(item)).read())).toEqual(plain(item));
      }),
      SEEDED,
    );
  });

  it('we read the values that rhea writes, with their types', () => {
    fc.assert(
      fc.property(value, (item) => {
        const writer = new types.Writer();
        writer.write(wrap(item));
        expect(decodeValue(writer.toBuffer())).toEqual(item);
      }),
      SEEDED,
    );
  });

  it('both put each field of a message in the same place', () => {
    const theirs = {
      ...{ durable: true, priority: 7, ttl: 9, first_acquirer: true, delivery_count: 2, message_id: 'm', to: 't' },
      ...{ subject: 's', reply_to: 'r', correlation_id: 'c', content_type: 'ct', content_encoding: 'ce', body: 'b' },
      ...{ absolute_expiry_time: new Date(5), creation_time: new Date(4), group_id: 'g', group_sequence: 3 },
      ...{ reply_to_group_id: 'rg', application_properties: { k: 'v' }, message_annotations: { 'x-a': 'b' } },
    };
    const ours = decodeMessage(rhea.message.encode(theirs));
    expect(ours).toMatchObject({
      ...{ durable: true, priority: 7, ttl: 9, firstAcquirer: true, deliveryCount: 2, to: 't', subject: 's' },
      ...{ replyTo: 'r', contentType: 'ct', contentEncoding: 'ce', absoluteExpiryTime: 5n, creationTime: 4n },
      ...{ groupId: 'g', groupSequence: 3, replyToGroupId: 'rg', messageId: { value: 'm' } },
    });
    expect({ ...rhea.message.decode(encodeMessage(ours)) }).toEqual(theirs);
  });
});
