import type { Tree } from '../address/tree.js';
import type { Binding, ExchangeSpec, QueueSpec } from '../brokers/management.js';
import { isKind, MessagingError } from '../support/errors.js';
import { type Log, silentLog } from '../support/log.js';
import { readTextFile } from '../support/text-file.js';
import { checkQueueArguments } from './arguments.js';
import { Fields } from './fields.js';
import { faultAt, lineOf, readJson } from './json-tree.js';
import { alternatesFirst } from './order.js';
import { filler, type Variables } from './placeholders.js';
import { FORMAT_VERSION, type Topology } from './topology.js';

const SETTINGS = ['durable', 'autoDelete', 'alternateExchange', 'arguments'];

function settingsOf(fields: Fields): Omit<ExchangeSpec, 'type'> {
  return {
    name: fields.name('name'),
    durable: fields.flag('durable'),
    autoDelete: fields.flag('autoDelete'),
    alternateExchange: fields.text('alternateExchange') || undefined,
    arguments: fields.map('arguments'),
  };
}

function queueOf(tree: Tree, log: Log): QueueSpec {
  const fields = new Fields(tree, 'a queue', ['name', ...SETTINGS]);
  const settings = settingsOf(fields);
  try {
    const checked = checkQueueArguments(settings.arguments, (text) => log.warn(`queue '${settings.name}': ${text}`));
    return { ...settings, exclusive: false, arguments: checked };
  } catch (error) {
    if (!isKind(error, 'input')) throw error;
    return fields.fail('arguments', error.message);
  }
}

function exchangeOf(tree: Tree): ExchangeSpec {
  const fields = new Fields(tree, 'an exchange', ['name', 'type', ...SETTINGS]);
  return { ...settingsOf(fields), type: fields.name('type') };
}

function bindingOf(tree: Tree): Binding {
  const fields = new Fields(tree, 'a binding', ['exchange', 'queue', 'key', 'arguments']);
  const key = fields.text('key') ?? '';
  return { exchange: fields.name('exchange'), queue: fields.name('queue'), key, arguments: fields.map('arguments') };
}

function distinct<Node extends { readonly name: string }>(trees: readonly Tree[], read: (tree: Tree) => Node): Node[] {
  const seen = new Map<string, Tree>();
  return trees.map((tree) => {
    const node = read(tree);
    const first = seen.get(node.name);
    if (first) throw faultAt(tree.place, `'${node.name}' was already declared on line ${lineOf(first.place)}`);
    seen.set(node.name, tree);
    return node;
  });
}

/** A later version may have keys that this one does not, so the version is looked at before them. */
function checkVersion(tree: Tree): void {
  if (tree.kind !== 'map') return;
  const version = tree.entries.find(({ key }) => key.text === 'version')?.value;
  if (version === undefined) throw faultAt(tree.place, `a topology file needs "version": ${FORMAT_VERSION}`);
  if (version.kind === 'scalar' && version.text === String(FORMAT_VERSION)) return;
  throw faultAt(version.place, `only version ${FORMAT_VERSION} can be read; a later one needs a newer spout-drain`);
}

function topologyOf(tree: Tree, log: Log): Topology {
  checkVersion(tree);
  const fields = new Fields(tree, 'a topology', ['version', 'exchanges', 'queues', 'bindings']);
  const exchanges = distinct(fields.list('exchanges'), exchangeOf);
  const { ordered, circular } = alternatesFirst(exchanges);
  if (circular[0]) {
    const place = (fields.list('exchanges')[exchanges.indexOf(circular[0])] ?? tree).place;
    throw faultAt(place, `the alternate exchanges of '${circular[0].name}' lead round in a circle`);
  }
  return {
    exchanges: ordered,
    queues: distinct(fields.list('queues'), (queue) => queueOf(queue, log)),
    bindings: fields.list('bindings').map(bindingOf),
  };
}

/**
 * Reads and checks a whole topology file; `-` is standard input. An exchange comes after its alternate exchange.
 * Bindings and alternates may name nodes that are not in the file, such as `amq.topic`.
 */
export async function readTopology(
  path: string,
  props: Variables,
  env: Variables,
  log: Log = silentLog,
): Promise<Topology> {
  const text = await readTextFile(path === '-' ? '/dev/stdin' : path, 'the topology file');
  const name = path === '-' ? 'standard input' : path;
  if (text.trim() === '') throw new MessagingError('input', `${name} is empty; qpid-config export writes a topology`);
  try {
    return topologyOf(readJson(text, filler(props, env)), log);
  } catch (error) {
    throw isKind(error, 'input') ? new MessagingError('input', `${name}, ${error.message}`, { cause: error }) : error;
  }
}
