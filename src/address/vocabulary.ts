const BINDING = ['exchange', 'queue', 'key', 'arguments'];
const QUEUE = ['auto-delete', 'exclusive', 'alternate-exchange', 'arguments'];

const SECTIONS = {
  '': ['create', 'assert', 'delete', 'mode', 'node', 'link', 'x-send-encrypted', 'x-encrypted-recipients'],
  node: ['type', 'durable', 'x-declare', 'x-bindings', 'capabilities', 'properties'],
  link: [
    'name',
    'durable',
    'reliability',
    'selector',
    'filter',
    'timeout',
    'capacity',
    'x-declare',
    'x-subscribe',
    'x-bindings',
  ],
  'node.x-declare': ['type', ...QUEUE],
  'node.x-bindings': BINDING,
  'link.x-declare': QUEUE,
  'link.x-subscribe': ['exclusive', 'arguments'],
  'link.x-bindings': BINDING,
  'link.filter': ['name', 'descriptor', 'value'],
  'link.capacity': ['source', 'target'],
};

export type SectionName = keyof typeof SECTIONS;

/** The options that each map of an address may hold. */
export const KEYS: Readonly<Record<SectionName, readonly string[]>> = SECTIONS;

/** Other spellings that Qpid's Python and Java clients take. */
export const ALIASES: ReadonlyMap<string, string> = new Map([
  ['auto_delete', 'auto-delete'],
  ['alternate_exchange', 'alternate-exchange'],
  ['x-subscribes', 'x-subscribe'],
]);

const NO_LOCAL = 'it hides what the same connection sent, and a command either sends or receives';
const LOCAL_END = "the link's own end is named for you; link.name names the link";
const PASSIVE = 'leave out create, and a missing node is an error';

/** Options of Qpid's own clients that cannot be honoured here, with the reason. */
export const REFUSED: ReadonlyMap<string, string> = new Map([
  ['link.properties', 'links carry no properties of your own; see link.x-subscribe and node.properties'],
  ['link.source', LOCAL_END],
  ['link.target', LOCAL_END],
  ['link.no-local', NO_LOCAL],
  ['node.no-local', NO_LOCAL],
  ['node.x-declare.no-local', NO_LOCAL],
  ['node.x-declare.passive', PASSIVE],
  ['link.x-declare.passive', PASSIVE],
  ['link.x-declare.type', "it declares a queue, and only an exchange has a type; use node's x-declare"],
  ['link.x-subscribe.accept-mode', 'use link.reliability'],
  ['link.x-subscribe.acquire-mode', 'use mode: browse or mode: consume'],
]);
