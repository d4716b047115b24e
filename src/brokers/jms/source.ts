// How both ActiveMQ brokers are asked for a queue's or a topic's messages.
import { topicMatcher } from '../../address/topic.js';
import type { Address, NodeType, Role } from '../../address/types.js';
import type { Terminus } from '../../amqp/terminus.js';
import { decodeHead, tryDecode } from '../../message/decode.js';
import { isKind, MessagingError } from '../../support/errors.js';
import type { ReceiveRoute } from '../dialect.js';
import { unsupported } from '../features.js';
import { addressFilters, DURABLE_TERMINUS } from '../links.js';
import { allOf, type SubjectSelector, subjectMatches } from './selectors.js';

export const EVERY_SUBJECT: SubjectSelector = { selector: undefined, exact: true };

/** Refuses the link settings that neither broker can honour. */
export function requireLinkSettings(title: string, { link, mode }: Address, type: NodeType): void {
  const [argument] = Object.keys(link.subscribe.arguments);
  const durable = link.durable && type === 'topic';
  if (argument !== undefined) throw unsupported(title, `the x-subscribe argument '${argument}'`, 'leave it out');
  if (link.subscribe.exclusive && type === 'queue') {
    throw unsupported(title, 'x-subscribe exclusive', 'limit the queue itself to one consumer');
  }
  if (link.timeout)
    throw unsupported(title, 'link.timeout', 'use a durable subscription, and end it with --unsubscribe');
  if (durable && mode === 'browse') {
    throw unsupported(
      title,
      'browsing a durable subscription',
      'it would consume the messages, so drain without browse',
    );
  }
  if (durable && link.filters.length > 0) {
    throw unsupported(title, 'link.filter on a durable subscription', 'use a subject or link.selector');
  }
}

export function subjectOf({ subject }: Address, type: NodeType): SubjectSelector {
  return type === 'topic' && subject !== undefined ? subjectMatches(subject) : EVERY_SUBJECT;
}

/** All of a source but its node. */
export function sourceSettings(address: Address, type: NodeType, selector: string | undefined): Terminus {
  return {
    ...(type === 'topic' && address.link.durable ? DURABLE_TERMINUS : {}),
    distributionMode: type === 'queue' && address.mode === 'browse' ? 'copy' : undefined,
    filters: addressFilters({ ...address, link: { ...address.link, selector } }),
  };
}

/** Our half of a subject filter, where the broker's selector lets too much through. */
export function finishFilter({ subject = '#' }: Address, { exact }: SubjectSelector): Pick<ReceiveRoute, 'wanted'> {
  if (exact) return {};
  const matches = topicMatcher(subject);
  return {
    wanted(payload) {
      const head = tryDecode(payload, decodeHead);
      return head === undefined || matches(head.subject ?? '');
    },
  };
}

/** Both brokers empty a durable subscription that is resumed with another topic or selector. */
export function changedSubscription(title: string, name: string | undefined, was: string): MessagingError {
  return new MessagingError(
    'refused',
    `the durable subscription '${name}' was made with ${was}, and ${title} would discard its messages to change that; ` +
      'drain it with the address that made it, or end it with --unsubscribe',
  );
}

/** The steps of an attach to `node`, which is already in words. */
export function explainLink(title: string, address: Address, role: Role, type: NodeType, node: string): string[] {
  const { temporary, mode, link } = address;
  const attach = `attach a ${role} to ${temporary ? 'a temporary queue, which the broker names and removes' : node}`;
  if (role === 'sender') return [attach];
  requireLinkSettings(title, address, type);
  const subject = subjectOf(address, type);
  const selector = allOf(subject.selector, link.selector);
  const subscription = link.durable
    ? `the broker makes or resumes the durable subscription '${link.name}', which stays after the link ends`
    : 'the broker makes a private subscription, which goes with the link';
  const steps = [
    attach,
    type === 'topic' && subscription,
    type === 'queue' && mode === 'browse' && 'browse with distribution mode copy, leaving the messages in place',
    selector !== undefined && `have the broker apply the selector ${selector}`,
    !subject.exact && `drop the messages whose subject does not match '${address.subject}' exactly`,
    ...link.filters.map((filter) => `ask for the filter '${filter.name}', and refuse unless the broker confirms it`),
  ];
  return steps.filter((step) => step !== false);
}

/** Gives a broker's "not found" for a durable subscription our wording. */
export function missingSubscription(name: string | undefined): (error: unknown) => never {
  return (error) => {
    throw isKind(error, 'not-found')
      ? new MessagingError('not-found', `there is no durable subscription '${name}'`)
      : error;
  };
}
