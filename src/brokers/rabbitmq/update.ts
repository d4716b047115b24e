// A node's arguments never change, so an update is a policy that matches that one node.
import { delay } from '../../support/async.js';
import { isKind, MessagingError, reworded } from '../../support/errors.js';
import type { PlainMap } from '../../support/plain.js';
import { missingNode } from '../links.js';
import type { ExchangeSpec, NodeUpdate, NodeUpdater, PreparedUpdate, QueueSpec } from '../management.js';
import { figure, mapOf } from '../management-values.js';
import { cannotChange, entriesWhere, isSame, MAKE_ANOTHER, patchBetween, patched, wouldDrop } from '../updating.js';
import { type Api, exchangeInPath } from './api.js';
import { isTranslated, toNativeExchange, translateQueue } from './arguments.js';
import { readyNow } from './emptying.js';
import type { Links } from './generation.js';
import { type Kind, ownPolicyName, Policies, policyKeys, setOwnPolicy } from './policies.js';
import { exchangeOf, queueOf } from './records.js';
import { TITLE } from './support.js';

const SAMPLE_WAIT_MS = 13_000;
const POLL_MS = 500;

type Counter = Pick<Links, 'countReady'>;

/** The node's arguments in effect before and after, and the policy that makes the difference. */
interface PolicyChange {
  readonly record: PlainMap;
  readonly before: PlainMap;
  readonly after: PlainMap;
  readonly old: PlainMap;
  readonly definition: PlainMap;
}

async function planPolicy<Node extends QueueSpec | ExchangeSpec>(
  api: Api,
  kind: Kind,
  { from, to, named }: NodeUpdate<Node>,
  translate: (node: Node) => PlainMap,
): Promise<PolicyChange> {
  const { name } = from;
  if (from.autoDelete !== to.autoDelete) throw cannotChange(TITLE, 'auto-delete');
  const [found, policies] = await Promise.all([api.find(kind, exchangeInPath(name), true), Policies.read(api)]);
  if (found === undefined) throw missingNode(name, kind === 'queues' ? 'queue' : 'topic');
  const record = kind === 'queues' ? await policies.naming(api, found) : found;
  const before = mapOf(policies.applied(kind, record).arguments);
  const asked = {
    ...patchBetween(translate(from), translate(to)),
    ...entriesWhere(named, (key) => !isTranslated(key)),
  };
  const patch = entriesWhere(asked, (argument, value) =>
    argument === 'x-queue-type' ? value !== null && value !== record.type : !isSame(before[argument], value),
  );

  const [keys, old] = [policyKeys(kind, record), policies.definitionOf(record)];
  const entries = Object.entries(patch).map(([argument, value]) => {
    if (!keys.has(argument)) throw cannotChange(TITLE, `'${argument}'`, `no policy sets it here, so ${MAKE_ANOTHER}`);
    return [keys.get(argument), value];
  });
  if (entries.length > 0 && record.policy && record.policy !== ownPolicyName(kind, name)) {
    const why = 'only one policy applies at a time, so change that one';
    throw new MessagingError('refused', `it is under the policy '${record.policy}', which ours would hide; ${why}`);
  }
  const definition = patched(old, Object.fromEntries(entries));
  const after = mapOf(policies.applied(kind, record, definition).arguments);
  const outranked = Object.keys(patch).find((argument) => !isSame(after[argument], patch[argument]));
  if (outranked !== undefined) {
    const isOwn = isSame(mapOf(record.arguments)[outranked], after[outranked]);
    const [source, fix] = isOwn ? ['it was declared with', MAKE_ANOTHER] : ['an operator policy sets', 'change that'];
    throw new MessagingError(
      'unsupported',
      `${source} ${outranked}=${after[outranked]}, which outranks a policy; ${fix}`,
    );
  }
  return { record, before, after, old, definition };
}

/**
 * A sample says nothing of the messages that have come since, so this waits for one that has the present count. Its
 * bytes may come a moment after its count, so the next look must give the same.
 */
export async function sampledBytes(
  api: Api,
  queue: PlainMap,
  messages: number | undefined,
): Promise<number | undefined> {
  let sample: PlainMap | undefined = queue;
  let earlier: number | undefined;
  for (let waited = 0; messages !== undefined && waited < SAMPLE_WAIT_MS; waited += POLL_MS) {
    const bytes = figure(sample?.messages) === messages ? figure(sample?.message_bytes) : undefined;
    if (bytes !== undefined && bytes === earlier) return bytes;
    earlier = bytes;
    await delay(POLL_MS);
    sample = await api.find('queues', String(queue.name), true);
  }
  return undefined;
}

/** A classic queue takes up its limit before its overflow rule, so even one that rejects may be cut to the limit. */
async function requireNoDrop(api: Api, links: Counter, { record, before, after }: PolicyChange): Promise<void> {
  const limitIn = (from: PlainMap, argument: string): number => Number(from[argument] ?? Infinity);
  const isLowered = (argument: string): boolean => limitIn(after, argument) < limitIn(before, argument);
  const limits = (argument: string): boolean =>
    isLowered(argument) || (argument in after && !isSame(before['x-overflow'], after['x-overflow']));
  const timed = ['x-message-ttl', 'x-expires'].find(isLowered);
  if (timed === undefined && !limits('x-max-length') && !limits('x-max-length-bytes')) return;

  const live = (await api.liveDepths()).get(record.name) ?? {};
  const ready = await readyNow(api, links, record);
  const messages = ready === undefined ? ready : ready + Number(live.messages_unacknowledged ?? 0);
  if (messages === 0) return;
  if (timed !== undefined) throw wouldDrop(timed, messages);
  if (limits('x-max-length') && !(Number(messages) <= limitIn(after, 'x-max-length')))
    throw wouldDrop('limit', messages);
  if (!limits('x-max-length-bytes')) return;
  const bytes = await sampledBytes(api, record, messages);
  if (!(Number(bytes) <= limitIn(after, 'x-max-length-bytes'))) throw wouldDrop('limit', bytes, 'byte');
}

function setting(api: Api, kind: Kind, name: string, definition: PlainMap): Promise<void> {
  return setOwnPolicy(api, kind, name, definition).catch((error: unknown) => {
    if (!isKind(error, 'security')) throw error;
    throw reworded(error, `an update is a policy, which takes an account with the policymaker tag: ${error.message}`);
  });
}

export function policyUpdater(api: Api, links: Counter): NodeUpdater {
  return {
    async queue(update): Promise<PreparedUpdate<QueueSpec>> {
      const { name } = update.from;
      const change = await planPolicy(api, 'queues', update, translateQueue);
      const { record, after, old, definition } = change;
      await requireNoDrop(api, links, change);
      return {
        expected: queueOf({ ...record, arguments: after }),
        async carryOut() {
          const { overflow } = definition;
          // The rule goes first, so that messages that have come since the count are not cut off under the old one.
          if (overflow !== undefined && overflow !== 'drop-head' && overflow !== old.overflow) {
            await setting(api, 'queues', name, { ...old, overflow });
            await api.liveDepths();
          }
          await setting(api, 'queues', name, definition);
        },
      };
    },
    async exchange(update): Promise<PreparedUpdate<ExchangeSpec>> {
      const { name } = update.from;
      if (name === '') throw cannotChange(TITLE, 'the default exchange', 'use another');
      const { record, after, definition } = await planPolicy(api, 'exchanges', update, toNativeExchange);
      return {
        expected: exchangeOf({ ...record, arguments: after }),
        carryOut: () => setting(api, 'exchanges', name, definition),
      };
    },
  };
}
