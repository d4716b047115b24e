import fc from 'fast-check';
import { expect, test } from 'vitest';
import { encodeMessage } from '../../src/message/encode.js';
import { valueBody } from '../../src/message/message.js';
import { annotationsMention, headMentions } from '../../src/message/sections.js';
import { entriesOf, symbol, text } from '../../src/message/value.js';
import { Word } from '../../src/message/word.js';

const WORD = new Word('x-opt-word');
const named = { 'xx-opt-wor': 1, 'x-opt-word': 1 };

test.each([
  ['an annotation', { durable: true, messageAnnotations: entriesOf(named, symbol) }, true, true],
  ['a property behind a large one', { properties: entriesOf({ a: 'x'.repeat(70_000), ...named }) }, false, true],
  ['the last bytes of the head', { properties: entriesOf({ a: 'x-opt-word' }), body: undefined }, false, true],
  ['the body', { properties: entriesOf({ 'x-opt-wor': 1 }), body: valueBody(text('x-opt-word')) }, false, false],
])('a word in %s', (_, fields, inAnnotations, inHead) => {
  const payload = encodeMessage({ body: valueBody(text('')), ...fields });
  expect([annotationsMention(payload, WORD), headMentions(payload, WORD)]).toEqual([inAnnotations, inHead]);
});

test('a message that does not decode is searched whole', () => {
  expect(['?? x-opt-word', '??'].map((bytes) => headMentions(Buffer.from(bytes), WORD))).toEqual([true, false]);
});

test('properties that stand behind the body are searched too', () => {
  const sections = [{ body: valueBody(text('first')) }, { properties: [[text('x-opt-word'), text('true')]] }];
  expect(headMentions(Buffer.concat(sections.map((each) => encodeMessage(each))), WORD)).toBe(true);
});

test('a word is found wherever a plain search finds it', () => {
  const letters = (minLength, maxLength) => fc.string({ unit: fc.constantFrom('a', 'b', 'é'), minLength, maxLength });
  fc.assert(
    fc.property(letters(1, 4), letters(0, 30), fc.nat(5), (word, within, cut) => {
      const bytes = Buffer.from(within);
      const end = Math.max(0, bytes.length - cut);
      expect(new Word(word).occursBefore(bytes, end)).toBe(bytes.subarray(0, end).includes(word));
    }),
    { seed: 20261224, numRuns: 1000 },
  );
});
