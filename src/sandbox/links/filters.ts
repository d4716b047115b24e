import { described, plainMapOf, text, textOf, type Value } from '../../message/value.js';
import type { PlainMap } from '../../support/plain.js';

const APACHE = 0x468cn << 32n;

/** In the order of their numeric descriptors. */
const KINDS = [
  'legacy-amqp-direct-binding:string',
  'legacy-amqp-topic-binding:string',
  'legacy-amqp-headers-binding:map',
  'no-local-filter:list',
  'selector-filter:string',
  'xquery-filter:string',
] as const;

type Kind = (typeof KINDS)[number];

const [DIRECT, TOPIC, HEADERS, NO_LOCAL, SELECTOR, XQUERY] = KINDS;

function kindOf(filter: Value): Kind | undefined {
  if (filter.type !== 'described') return filter.type === 'string' ? TOPIC : undefined;
  const label = filter.descriptor.value;
  return KINDS.find((kind, index) => label === `apache.org:${kind}` || label === APACHE + BigInt(index));
}

const contentOf = (filter: Value): Value => (filter.type === 'described' ? filter.value : filter);

/** A source's filters. Asking for one applies it, and the attach reply echoes only those. */
export class Filters {
  readonly applied = new Map<string, Value>();
  private readonly asked: readonly (readonly [string, Value])[];

  constructor(asked: ReadonlyMap<string, Value> | undefined) {
    this.asked = [...(asked ?? [])];
  }

  private apply(kinds: readonly Kind[], fits: (content: Value) => boolean): Value | undefined {
    const found = this.asked.find(
      ([, filter]) => kinds.some((kind) => kind === kindOf(filter)) && fits(contentOf(filter)),
    );
    if (found === undefined) return undefined;
    this.applied.set(...found);
    return contentOf(found[1]);
  }

  private text(...kinds: Kind[]): string | undefined {
    return textOf(this.apply(kinds, (content) => textOf(content) !== undefined));
  }

  subject(): string | undefined {
    return this.text(DIRECT, TOPIC);
  }

  selector(): string | undefined {
    return this.text(SELECTOR);
  }

  noLocal(): boolean {
    return this.apply([NO_LOCAL], () => true) !== undefined;
  }

  /** The binding that a subscription to this type of exchange gets. */
  binding(type: string): { key: string; arguments: PlainMap } {
    if (type === 'fanout') return { key: '', arguments: {} };
    if (type === 'topic') return { key: this.subject() ?? '#', arguments: {} };
    if (type === 'headers') {
      const headers = this.apply([HEADERS], (content) => content.type === 'map');
      return { key: '', arguments: headers?.type === 'map' ? plainMapOf(headers.value) : { 'x-match': 'all' } };
    }
    const key = this.subject() ?? '';
    // These exchanges know no wildcards, and the echo says so.
    for (const [name, filter] of this.applied) {
      if (kindOf(filter) === TOPIC) this.applied.set(name, described(`apache.org:${DIRECT}`, text(key)));
    }
    return { key, arguments: type === 'xml' ? { xquery: this.text(XQUERY) ?? 'true()' } : {} };
  }
}
