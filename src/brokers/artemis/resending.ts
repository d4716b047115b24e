// The properties that a message got on its first way through Artemis, and that would do harm on a second.
import { tryDecode } from '../../message/decode.js';
import { encodeMessage } from '../../message/encode.js';
import { APPLICATION_PROPERTIES, headMentions, splitSections } from '../../message/sections.js';
import { type Entry, lookUp, text } from '../../message/value.js';
import { Word } from '../../message/word.js';
import type { Log } from '../../support/log.js';
import type { SenderLink } from '../dialect.js';
import { wrapSenderLink } from '../link-wrapper.js';
import { COMPRESSED, LARGE_SIZE } from './conversion.js';

const OWN_PREFIX = new Word('_AMQ_');
const DUPLICATE_ID = '_AMQ_DUPL_ID';
const FORMER_DUPLICATE_ID = 'original_AMQ_DUPL_ID';
const MAY_BE_DROPPED =
  `messages have the property ${DUPLICATE_ID}, and Artemis accepts and drops one whose id the address has seen ` +
  'before; remove the property to be sure that they arrive';

/** The other sections keep their bytes. */
function withProperties(payload: Buffer, properties: readonly Entry[]): Buffer {
  const isProperties = ({ code }: { code: number }): boolean => code === APPLICATION_PROPERTIES;
  const replacement = splitSections(encodeMessage({ properties })).filter(isProperties);
  const sections = splitSections(payload).flatMap((section) => (isProperties(section) ? replacement : [section]));
  return Buffer.concat(sections.map(({ bytes }) => bytes));
}

/**
 * An address drops a message whose duplicate id it has seen, so a move renames the id and a copy warns of it. And a
 * Core consumer fails on a message that still says it is compressed, after the broker has inflated it for us.
 */
export function resending(link: SenderLink, resent: 'moved' | 'copied', log: Log): SenderLink {
  let hasWarned = false;
  const prepare = (payload: Buffer): Buffer => {
    const { properties = [] } = tryDecode(payload) ?? {};
    const id = lookUp(properties, DUPLICATE_ID);
    const renames = id !== undefined && resent === 'moved';
    if (id !== undefined && !renames && !hasWarned) {
      hasWarned = true;
      log.warn(MAY_BE_DROPPED);
    }
    const stale: unknown[] = [COMPRESSED, LARGE_SIZE, ...(renames ? [DUPLICATE_ID, FORMER_DUPLICATE_ID] : [])];
    const kept = properties.filter(([key]) => !stale.includes(key.value));
    if (kept.length === properties.length) return payload;
    return withProperties(payload, renames ? [...kept, [text(FORMER_DUPLICATE_ID), id]] : kept);
  };
  return wrapSenderLink(link, (payload, waiter) =>
    link.send(headMentions(payload, OWN_PREFIX) ? prepare(payload) : payload, waiter),
  );
}
