import { decodeHead, tryDecode } from '../../message/decode.js';
import { encodeMessage } from '../../message/encode.js';
import type { Message } from '../../message/message.js';
import { MESSAGE_ANNOTATIONS, splitSections } from '../../message/sections.js';
import { type Entry, lookUp, symbol } from '../../message/value.js';
import type { SenderLink } from '../dialect.js';
import { wrapSenderLink } from '../link-wrapper.js';

/** How the AMQP JMS mapping writes a destination's kind in an annotation. */
export const JMS_KINDS = { queue: 0, topic: 1, temporary: 2 } as const;
const REPLY_KIND = 'x-opt-jms-reply-to';

/** Changes the message annotations on the way out. */
export interface Annotator {
  /** A quick test that spares most messages from being decoded. */
  concerns(payload: Buffer): boolean;
  /** The annotations to set, each a byte, or to remove. */
  changes(head: Message): [name: string, value: number | undefined][];
}

/** A JMS client takes a reply-to for the same kind of node that the request came from, unless it is told. */
export class ReplyKinds implements Annotator {
  readonly known = new Map<string, number>();

  concerns(): boolean {
    return this.known.size > 0;
  }

  changes({ replyTo = '', messageAnnotations }: Message): [string, number][] {
    const kind = this.known.get(replyTo);
    return kind === undefined || lookUp(messageAnnotations, REPLY_KIND) ? [] : [[REPLY_KIND, kind]];
  }
}

function annotate(payload: Buffer, annotators: readonly Annotator[]): Buffer {
  const head = tryDecode(payload, decodeHead);
  const changes = new Map(head && annotators.flatMap((annotator) => annotator.changes(head)));
  if (changes.size === 0) return payload;
  const messageAnnotations: Entry[] = [
    ...(head?.messageAnnotations ?? []).filter(([key]) => !changes.has(String(key.value))),
    ...[...changes].flatMap(([name, value]): Entry[] =>
      value === undefined ? [] : [[symbol(name), { type: 'byte', value }]],
    ),
  ];
  const annotations = splitSections(encodeMessage({ messageAnnotations }));
  const sections = [
    ...splitSections(payload).filter(({ code }) => code !== MESSAGE_ANNOTATIONS),
    ...annotations.filter(({ code }) => code === MESSAGE_ANNOTATIONS),
  ];
  const rank = (code: number): number => Math.min(code, MESSAGE_ANNOTATIONS + 1);
  return Buffer.concat(sections.sort((a, b) => rank(a.code) - rank(b.code)).map(({ bytes }) => bytes));
}

export function annotating(link: SenderLink, annotators: readonly Annotator[]): SenderLink {
  return wrapSenderLink(link, (payload, waiter) => {
    let concerned = false;
    for (const annotator of annotators) concerned ||= annotator.concerns(payload);
    link.send(concerned ? annotate(payload, annotators) : payload, waiter);
  });
}
