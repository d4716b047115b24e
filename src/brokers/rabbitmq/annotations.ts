// The message annotations that mean something to RabbitMQ, or to us on RabbitMQ.

import type { Address } from '../../address/types.js';
import { decodeHead, tryDecode } from '../../message/decode.js';
import { editHead } from '../../message/edit.js';
import type { Message } from '../../message/message.js';
import { annotationsMention } from '../../message/sections.js';
import { lookUp, symbol, text, textOf, toPlain } from '../../message/value.js';
import { Word } from '../../message/word.js';
import type { Log } from '../../support/log.js';
import type { PlainMap } from '../../support/plain.js';
import type { DeadLetter, SenderLink } from '../dialect.js';
import { wrapSenderLink } from '../link-wrapper.js';
import { mapsOf } from '../management-values.js';
import { nodeNamed } from '../nodes.js';

/** Ours: the routing key that RabbitMQ 3 made a 0-9-1 message's subject from. It lasts through a dump and a restore. */
const MADE_UP_SUBJECT = 'x-opt-subject-from-routing-key';
const DEAD_LETTER_MARK =
  /^x-(opt-deaths|death|(first|last)-death-.*|delivery-count|acquired-count|exchange|routing-key)$/;
const MADE_UP_SUBJECT_WORD = new Word(MADE_UP_SUBJECT);
const DEATHS_WORD = new Word('x-opt-deaths');
const DELAY_WORD = new Word('x-opt-delivery-');

const annotation = (message: Message, name: string): string | undefined =>
  textOf(lookUp(message.messageAnnotations, name));

function headMentioning(payload: Buffer, name: Word): Message | undefined {
  return annotationsMention(payload, name) ? tryDecode(payload, decodeHead) : undefined;
}

export function markSubjectAsMadeUp(payload: Buffer): Buffer {
  return editHead(payload, (head) => ({
    ...head,
    messageAnnotations: [[symbol(MADE_UP_SUBJECT), text(head.subject ?? '')]],
  }));
}

export function hasMadeUpSubject(payload: Buffer): boolean {
  const head = headMentioning(payload, MADE_UP_SUBJECT_WORD);
  return head !== undefined && annotation(head, MADE_UP_SUBJECT) === (head.subject ?? '');
}

/** The address's key wins over a subject that no sender wrote. */
export function withAddressKey(payload: Buffer, { subject }: Pick<Address, 'subject'>): Buffer {
  return subject !== undefined && hasMadeUpSubject(payload)
    ? editHead(payload, (head) => ({ ...head, subject }))
    : payload;
}

/** The key under which RabbitMQ 4 last routed a message through an exchange. A 0-9-1 message has no other subject. */
export function formerRoutingKey(head: Message): string | undefined {
  return annotation(head, 'x-exchange') ? annotation(head, 'x-routing-key') : undefined;
}

/** RabbitMQ 4 lists a message's deaths with the newest first. */
function deathsOf(message: Message): PlainMap[] {
  const deaths = lookUp(message.messageAnnotations, 'x-opt-deaths');
  return mapsOf(deaths && toPlain(deaths));
}

/** A dead letter has lost its time to live, yet one from a 0-9-1 client still shows it, and would expire again if moved. */
export function withoutSpentTtl(payload: Buffer): Buffer {
  const head = headMentioning(payload, DEATHS_WORD);
  const isSpent = head?.ttl !== undefined && deathsOf(head).some(({ ttl }) => ttl === head.ttl);
  return isSpent ? editHead(payload, (same) => ({ ...same, ttl: undefined })) : payload;
}

export function readDeadLetter(message: Message): DeadLetter | undefined {
  const [newest] = deathsOf(message);
  const stated = (field: string): string | undefined =>
    typeof newest?.[field] === 'string' ? newest[field] : annotation(message, `x-last-death-${field}`);
  const [queue, reason] = [stated('queue'), stated('reason')];
  if (queue === undefined && reason === undefined) return undefined;
  const node = queue ? nodeNamed(queue) : undefined;
  const others = message.messageAnnotations?.filter(([key]) => !DEAD_LETTER_MARK.test(textOf(key) ?? ''));
  return {
    queue,
    reason,
    origin: node && { ...node, node: { ...node.node, type: 'queue' } },
    cleared: { ...message, deliveryCount: undefined, messageAnnotations: others?.length ? others : undefined },
  };
}

/** Warns once if a message asks to be delivered later, as one from another broker may. */
export function warningOfDelays(link: SenderLink, log: Log): SenderLink {
  let warned = false;
  return wrapSenderLink(link, (payload, waiter) => {
    const annotations = warned ? undefined : headMentioning(payload, DELAY_WORD)?.messageAnnotations;
    const figure = (name: string): number => Number(lookUp(annotations, `x-opt-delivery-${name}`)?.value);
    if (annotations !== undefined && (figure('delay') > 0 || figure('time') > Date.now())) {
      warned = true;
      log.warn('a message asks for a delay, but RabbitMQ delivers it at once; send it when it is due');
    }
    link.send(payload, waiter);
  });
}
