import { FEATURES, type Feature, type Support, unsupported } from '../features.js';

export const UNMANAGED = 'it cannot be managed over AMQP, so use its web console or the activemq command';
const IN_POLICY = 'set a destination policy in activemq.xml';
const NO_BINDINGS = 'receive from the topic with a subject or a selector, through a durable subscription if need be';
const BY_ATTACH: readonly Feature[] = [
  'browse',
  'selector',
  'topic',
  'durable-subscription',
  'temporary',
  'filter',
  'create',
];
const ROUTING: readonly Feature[] = ['bind', 'direct', 'fanout', 'headers', 'xml', 'exchange-alternate'];

const alternative = (feature: Feature): string =>
  feature === 'manage' ? UNMANAGED : ROUTING.includes(feature) ? NO_BINDINGS : IN_POLICY;

export const CLASSIC: Support = {
  title: 'ActiveMQ Classic',
  lacks: Object.fromEntries(
    (Object.keys(FEATURES) as Feature[])
      .filter((feature) => !BY_ATTACH.includes(feature))
      .map((feature) => [feature, alternative(feature)]),
  ),
};

/** Refuses a name that the broker would read as more than a name. It has no way to quote one. */
export function requireLiteralName(name: string): void {
  const meaning =
    (name.includes(',') && 'a comma separates several destinations') ||
    (/[*>]/.test(name) && "'*' and '>' match other destinations") ||
    (name.includes('?') && "'?' starts options") ||
    (name.includes('://') && "'://' ends a destination's type") ||
    (/^[^!-\uffff]|[^!-\uffff]$/.test(name) && 'outer spaces are dropped');
  if (meaning) throw unsupported(CLASSIC.title, `the name '${name}'`, `${meaning} there, so choose another name`);
}
