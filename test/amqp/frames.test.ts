import fc from 'fast-check';
import frames from 'rhea/lib/frames.js';
import messages from 'rhea/lib/message.js';
import { expect, test } from 'vitest';
import {
  detailedHeadBytes,
  encodeDetails,
  writeDetailedHead,
  writeDisposition,
  writeFlow,
  writeTransferHead,
} from '../../src/amqp/frame-writers.js';
import { Disposition, readFlow, Transfer } from '../../src/amqp/frames.js';
import { Wire } from '../../src/amqp/wire.js';
import { encodeMessage } from '../../src/message/encode.js';
import { Reader } from '../../src/message/reader.js';
import { Stamper } from '../../src/message/stamper.js';
import { text } from '../../src/message/value.js';
import { Writer } from '../../src/message/writer.js';
import { Assembly } from '../../src/support/assembly.js';

const SEEDED = { seed: 20261220, numRuns: 300 };
const uint = fc.oneof(fc.nat(300), fc.integer({ min: 0, max: 2 ** 32 - 1 }));
const bytes = fc.uint8Array({ minLength: 1, maxLength: 300 }).map((array) => Buffer.from(array));
const rheaFrame = (performative, payload?) => frames.write_frame(frames.amqp_frame(0, performative, payload));
/** A reader past the frame header and the descriptor. */
const atFields = (frame) => new Reader(frame, 11);

test('rhea reads our transfer frames as it reads its own', () => {
  const fields = { channel: fc.nat(65535), handle: uint, id: uint, settled: fc.boolean(), more: fc.boolean() };
  fc.assert(
    fc.property(fc.record({ ...fields, payload: bytes }), ({ channel, handle, id, settled, more, payload }) => {
      const writer = new Writer();
      writeTransferHead(writer, channel, handle, id, settled, more, payload.length);
      writer.raw(payload);
      const tag = Buffer.from(id.toString(16).padStart(8, '0'), 'hex');
      const transfer = frames.transfer({
        handle,
        delivery_id: id,
        delivery_tag: tag,
        message_format: 0,
        settled,
        more,
      });
      const ours = frames.read_frame(writer.take());
      const theirs = frames.read_frame(frames.write_frame(frames.amqp_frame(channel, transfer, payload)));
      const view = (frame) => [
        frame.channel,
        frame.performative.value.map((field) => !!field && field.value),
        frame.payload,
      ];
      expect(view(ours)).toEqual(view(theirs));
    }),
    SEEDED,
  );
});

test("we read rhea's transfer frames, whichever fields they have", () => {
  const flag = fc.boolean();
  const model = {
    handle: uint,
    delivery_id: uint,
    delivery_tag: bytes,
    settled: flag,
    more: flag,
    aborted: flag,
    batchable: flag,
  };
  fc.assert(
    fc.property(fc.record(model, { requiredKeys: ['handle'] }), bytes, (fields, payload) => {
      const frame = rheaFrame(frames.transfer(fields), payload);
      const reader = atFields(frame);
      const { handle, delivery_id: id = -1, settled = false, more = false, aborted = false } = fields;
      const transfer = new Transfer().read(reader);
      expect(transfer).toMatchObject({ handle, id, settled, more, aborted, state: undefined });
      expect(transfer.readTag()).toEqual(fields.delivery_tag);
      expect(frame.subarray(reader.at)).toEqual(payload);
    }),
    SEEDED,
  );
});

test('dispositions mean the same to rhea and to us, both ways', () => {
  const states = fc.constantFrom('accepted', 'released', 'rejected');
  fc.assert(
    fc.property(uint, uint, states, (first, last, state) => {
      const writer = new Writer();
      writeDisposition(writer, 0, true, first, last, { state }, true);
      const { performative } = frames.read_frame(writer.take());
      expect(performative).toMatchObject({ role: true, first, last, settled: true });
      expect(messages[`is_${state}`](performative.state)).toBe(true);

      const theirs = frames.disposition({
        role: true,
        first,
        last,
        settled: true,
        state: messages[state]({}).described(),
      });
      const read = new Disposition().read(atFields(rheaFrame(theirs)));
      expect(read).toMatchObject({ fromReceiver: true, first, last, settled: true });
      expect(read.state.state).toBe(state);
    }),
    SEEDED,
  );
});

test('rhea reads the tag and the state of our transfer frames, which are as long as we count on', () => {
  const tag = fc.option(
    bytes.map((each) => each.subarray(0, 32)),
    { nil: undefined },
  );
  fc.assert(
    fc.property(
      uint,
      tag,
      fc.option(bytes, { nil: undefined }),
      fc.boolean(),
      bytes,
      (id, tag, txnId, more, payload) => {
        const writer = new Writer(64);
        const details = encodeDetails({ tag, state: txnId && { state: 'transactional', txnId } });
        writeDetailedHead(writer, 7, 3, id, false, more, payload.length, details);
        expect(writer.length).toBe(detailedHeadBytes(details));
        writer.raw(payload);
        const frame = frames.read_frame(writer.take());
        expect(frame).toMatchObject({ channel: 7, payload, performative: { handle: 3, delivery_id: id, more } });
        expect(frame.performative.delivery_tag).toEqual(tag ?? Buffer.from(id.toString(16).padStart(8, '0'), 'hex'));
        expect(frame.performative.state?.[0]).toEqual(txnId);
      },
    ),
    SEEDED,
  );
});

test('each disposition gets its own state, though a repeated one is decoded once', () => {
  const txnId = fc.constantFrom('a', 'b', 'ab').map((id) => Buffer.from(id));
  const outcome = fc.constantFrom('accepted', 'released').map((state) => ({ state }));
  const state = fc.oneof(outcome, fc.record({ state: fc.constant('transactional'), txnId, outcome }));
  fc.assert(
    fc.property(fc.array(state), (states) => {
      const [writer, disposition] = [new Writer(), new Disposition()];
      const read = states.map((each) => {
        writer.reuse();
        writeDisposition(writer, 0, true, 1, 1, each, true);
        return disposition.read(atFields(writer.take())).state;
      });
      expect(read).toEqual(states);
    }),
    SEEDED,
  );
});

test('flow frames mean the same to rhea and to us, both ways', () => {
  const flag = fc.boolean();
  const ofLink = fc.record(
    { deliveryCount: uint, credit: uint, available: uint, drain: flag, echo: flag },
    { requiredKeys: ['drain', 'echo'] },
  );
  const ofSession = fc.record(
    { nextIncomingId: uint, nextOutgoingId: uint, window: uint },
    { requiredKeys: ['nextOutgoingId', 'window'] },
  );
  fc.assert(
    fc.property(ofSession, uint, fc.option(ofLink, { nil: undefined }), (session, linkHandle, link) => {
      const handle = link && linkHandle;
      const fields = {
        next_incoming_id: session.nextIncomingId,
        incoming_window: session.window,
        next_outgoing_id: session.nextOutgoingId,
        outgoing_window: session.window,
        handle,
        delivery_count: link?.deliveryCount,
        link_credit: link?.credit,
        available: link?.available,
        drain: link?.drain,
        echo: link?.echo,
      };
      const writer = new Writer(32);
      writeFlow(writer, 0, session, handle, link);
      const theirs = rheaFrame(frames.flow(fields));
      const view = (frame) =>
        Object.keys(fields).map((name) => frames.read_frame(frame).performative[name] ?? undefined);
      expect(view(writer.take())).toEqual(view(theirs));
      const { nextIncomingId, window: incomingWindow } = session;
      expect(readFlow(atFields(theirs))).toEqual({
        nextIncomingId,
        incomingWindow,
        handle,
        drain: false,
        echo: false,
        ...link,
      });
    }),
    SEEDED,
  );
});

test('frames come out whole however the socket cuts them', () => {
  fc.assert(
    fc.property(
      fc.array(bytes, { minLength: 1 }),
      fc.array(fc.integer({ min: 1, max: 400 }), { minLength: 1 }),
      (bodies, cuts) => {
        const sent = bodies.map((body) => rheaFrame(frames.transfer({ handle: 0 }), body));
        const stream = Buffer.concat([Buffer.from('AMQP\0\x01\0\0'), ...sent]);
        const got = [];
        const wire = new Wire(
          {},
          { onHeader() {}, onFrame: (chunk, start, end) => got.push(chunk.subarray(start, end)) },
        );
        for (let at = 0, turn = 0; at < stream.length; at += cuts[turn++ % cuts.length]) {
          wire.receive(stream.subarray(at, at + cuts[turn % cuts.length]));
        }
        expect(got).toEqual(sent);
      },
    ),
    SEEDED,
  );
});

test('a stamped run is what the general encoder gives, and what rhea reads', () => {
  const anyText = fc.string({ unit: 'binary', maxLength: 300, size: 'max' });
  fc.assert(
    fc.property(anyText, anyText, anyText, (id, subject, body) => {
      const properties = [[text('k'), text(subject)]];
      const stamper = new Stamper({ subject, properties }, id);
      const content = Buffer.from(`<${body}>`);
      for (let number = 0; number < 102; number++) {
        const stamped = stamper.withContent(content, 1, content.length - 1, true);
        const numbered = [...properties, [text('spout-id'), text(`${id}:${number}`)]];
        const general = encodeMessage({ subject, properties: numbered, body: { kind: 'value', value: text(body) } });
        expect(stamped.equals(general)).toBe(true);
        if (number === 100) {
          expect(messages.decode(stamped)).toMatchObject({ body, application_properties: { 'spout-id': `${id}:100` } });
        }
      }
    }),
    { ...SEEDED, numRuns: 60 },
  );
});

test('a message is joined whole on both sides of the size at which it is copied as it comes', () => {
  for (const count of [3, 40]) {
    const parts = Array.from({ length: count }, (_, index) => Buffer.alloc(250_001, index));
    const assembly = new Assembly(count * 250_001);
    for (const part of parts) assembly.add(part);
    expect(assembly.take().equals(Buffer.concat(parts))).toBe(true);
  }
});
