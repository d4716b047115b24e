// Wrappers for what Broker-J does with a sender's messages, whichever way they go.
import type { SendResult } from '../../amqp/outcomes.js';
import type { Waiter } from '../../amqp/session.js';
import { decodeHead, tryDecode } from '../../message/decode.js';
import { editHead } from '../../message/edit.js';
import type { Message } from '../../message/message.js';
import { Reader } from '../../message/reader.js';
import { annotationsMention, HEADER, readSectionCode } from '../../message/sections.js';
import { type Entry, textOf } from '../../message/value.js';
import { Word } from '../../message/word.js';
import type { PlainMap } from '../../support/plain.js';
import type { SenderLink } from '../dialect.js';
import { SenderLinkWrapper, wrapSenderLink } from '../link-wrapper.js';

const DELIVERY_TIMES = ['x-opt-delivery-time', 'x-qpid-not-valid-before'];
const DELIVERY_TIME_WORDS = DELIVERY_TIMES.map((name) => new Word(name));
/** The share of a queue's capacity that may be on its way there. */
const WINDOW_SHARE = 1 / 8;

export const HOLDING_FIX = 'make the queue with --argument holdOnPublishEnabled=true';

const isDeliveryTime = ([key, { value }]: Entry): boolean =>
  DELIVERY_TIMES.includes(textOf(key) ?? '') && (typeof value === 'bigint' || typeof value === 'number');

function withoutPastDeliveryTime(head: Message): Message {
  const all = head.messageAnnotations ?? [];
  const kept = all.filter((entry) => !isDeliveryTime(entry) || Number(entry[1].value) > Date.now());
  return kept.length === all.length ? head : { ...head, messageAnnotations: kept.length > 0 ? kept : undefined };
}

/**
 * A queue that does not hold messages refuses one with a delivery time, even a time long past. A resent message
 * therefore loses such a time. `onDelayed` hears of each message that still has one.
 */
export function mindingDeliveryTimes(link: SenderLink, resent: boolean, onDelayed: () => void): SenderLink {
  return wrapSenderLink(link, (payload, waiter) => {
    if (!DELIVERY_TIME_WORDS.some((name) => annotationsMention(payload, name))) return link.send(payload, waiter);
    const sent = resent ? editHead(payload, withoutPastDeliveryTime) : payload;
    if (!tryDecode(sent, decodeHead)?.messageAnnotations?.some(isDeliveryTime)) return link.send(sent, waiter);
    onDelayed();
    link.send(sent, { settled: (outcome) => waiter?.settled(explainingDelay(outcome)) });
  });
}

function explainingDelay(outcome: SendResult): SendResult {
  const error = outcome.state === 'rejected' ? outcome.error : undefined;
  if (!error?.description?.startsWith('Not accepted by queue')) return outcome;
  const description = `${error.description}, which does not support delayed delivery; ${HOLDING_FIX}`;
  return { state: 'rejected', error: { ...error, description } };
}

const EXPIRED: SendResult = {
  state: 'rejected',
  error: {
    condition: 'amqp:precondition-failed',
    description: 'it has expired, so the broker would not keep it; --ttl gives messages a new life',
  },
};

/** Every durable message has a header, so the sections after it are not decoded. */
function headerOf(payload: Buffer): Message | undefined {
  return tryDecode(payload, (bytes) => {
    const reader = new Reader(bytes);
    readSectionCode(reader);
    reader.skip();
    return decodeHead(bytes.subarray(0, reader.at));
  });
}

/** The broker hands on a message that has outlived its time with a ttl of 0, and drops one that arrives with that. */
export function refusingExpired(link: SenderLink): SenderLink {
  return wrapSenderLink(link, (payload, waiter) => {
    const lacksHeader = payload[1] === 0x53 && payload[2] !== HEADER;
    if (lacksHeader || headerOf(payload)?.ttl !== 0) link.send(payload, waiter);
    else queueMicrotask(() => waiter?.settled(EXPIRED));
  });
}

/**
 * The broker grants credit for 20,000 messages, and takes it back only once a queue is over its capacity. It keeps all
 * that is on the way by then, so this link lets little be on the way.
 */
export class FlowControlledLink extends SenderLinkWrapper {
  private messagesLeft: number;
  private bytesLeft: number;

  /** `queue` holds the effective attributes, where -1 is no limit. */
  constructor(link: SenderLink, queue: PlainMap) {
    super(link);
    const share = (limit: number): number => (limit >= 0 ? Math.max(1, limit * WINDOW_SHARE) : Infinity);
    this.messagesLeft = share(Number(queue.maximumQueueDepthMessages));
    this.bytesLeft = share(Number(queue.maximumQueueDepthBytes));
  }

  override get sendable(): boolean {
    return this.messagesLeft > 0 && this.bytesLeft > 0 && this.link.sendable;
  }

  override send(payload: Buffer, waiter?: Waiter): void {
    const size = payload.length;
    this.messagesLeft--;
    this.bytesLeft -= size;
    this.link.send(payload, {
      settled: (outcome) => {
        this.messagesLeft++;
        this.bytesLeft += size;
        waiter?.settled(outcome);
        if (this.sendable) this.onCredit();
      },
    });
  }
}
