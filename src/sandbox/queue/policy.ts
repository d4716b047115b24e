import type { PlainMap } from '../../support/plain.js';
import { invalid, notImplemented } from '../fault.js';
import { selectorTest, type Test } from '../selector.js';
import { Settings } from '../settings.js';
import { type FlowLimits, readFlowLimits } from './flow.js';

const DEFAULT_QUEUE_BYTES = 2 * 1024 ** 3;

/** The last two are Broker-J's. They reject at a limit, as on qpidd. */
const OVERFLOWS = ['reject', 'ring', 'self-destruct', 'none', 'producer_flow_control'] as const;
const LIFETIMES = ['manual', 'delete-if-unused', 'delete-if-unused-and-empty', 'delete-on-close'] as const;
const MAX_PRIORITIES = 256;
const UNIMPLEMENTED = /^(qpid\.fairshare|x-qpid-fairshare|qpid\.trace\.|qpid\.group_timestamp)/;

export type Lifetime = (typeof LIFETIMES)[number] | 'delete-if-empty';

/** What a queue's arguments ask for. */
export interface Policy {
  readonly maxCount: number;
  readonly maxBytes: number;
  readonly overflow: (typeof OVERFLOWS)[number];
  readonly flow: FlowLimits | undefined;
  /** 1 for a queue that ignores priority. */
  readonly levels: number;
  readonly lastValueKey: string | undefined;
  readonly groupKey: string | undefined;
  readonly sequenceKey: string | undefined;
  readonly filter: Test | undefined;
  readonly noLocal: boolean;
  readonly browseOnly: boolean;
  readonly lifetime: Lifetime;
  readonly lingerMs: number;
}

function choice<T extends string>(settings: Settings, name: string, choices: readonly T[]): T | undefined {
  const value = settings.text(name);
  const chosen = choices.find((each) => each === value);
  if (chosen !== value) throw invalid(`${name} is '${value}', and must be one of ${choices.join(', ')}`);
  return chosen;
}

function checkCombination({ lastValueKey, levels, groupKey }: Policy, sharedGroups: boolean): void {
  const kinds = [
    lastValueKey !== undefined && 'qpid.last_value_queue_key',
    levels > 1 && 'qpid.priorities',
    groupKey !== undefined && 'qpid.group_header_key',
  ].filter(Boolean);
  if (kinds.length > 1) throw invalid(`Cannot specify ${kinds[0]} and ${kinds[1]} for the same queue`);
  if (levels > MAX_PRIORITIES) throw invalid(`qpid.priorities must be at most ${MAX_PRIORITIES}`);
  if (sharedGroups === (groupKey !== undefined)) return;
  throw invalid(
    sharedGroups
      ? 'Can only specify qpid.shared_msg_group if qpid.group_header_key is set'
      : 'Only shared groups are supported at present; qpid.shared_msg_group is required if qpid.group_header_key is set',
  );
}

/** `lifetime` holds unless the arguments name another. A limit of 0 means none, as on qpidd. */
export function readPolicy(args: PlainMap, lifetime: Lifetime): Policy {
  const unimplemented = Object.keys(args).find((name) => UNIMPLEMENTED.test(name));
  if (unimplemented !== undefined) throw notImplemented(`the queue argument ${unimplemented}`);
  const settings = new Settings(args);
  const legacyLastValue = settings.has('qpid.last_value_queue') || settings.has('qpid.last_value_queue_no_browse');
  const filter = settings.text('qpid.filter');
  const lingerMs = (settings.count('qpid.auto_delete_timeout') ?? 0) * 1000;
  const policy: Policy = {
    maxCount: settings.count('qpid.max_count') || Infinity,
    maxBytes: (settings.count('qpid.max_size') ?? DEFAULT_QUEUE_BYTES) || Infinity,
    overflow: choice(settings, 'qpid.policy_type', OVERFLOWS) ?? 'reject',
    flow: readFlowLimits(settings),
    levels: (settings.count('x-qpid-priorities') ?? settings.count('qpid.priorities')) || 1,
    lastValueKey: settings.text('qpid.last_value_queue_key') ?? (legacyLastValue ? 'qpid.LVQ_key' : undefined),
    groupKey: settings.text('qpid.group_header_key'),
    sequenceKey: settings.text('qpid.queue_msg_sequence'),
    filter: filter === undefined ? undefined : selectorTest(filter),
    noLocal: settings.flag('no-local'),
    browseOnly: settings.flag('qpid.browse-only'),
    lifetime:
      choice(settings, 'qpid.lifetime-policy', LIFETIMES) ??
      (lingerMs > 0 && lifetime === 'manual' ? 'delete-if-unused' : lifetime),
    lingerMs,
  };
  checkCombination(policy, settings.flag('qpid.shared_msg_group'));
  return policy;
}

/** AMQP 0-10's rule: with fewer than ten levels, the priorities around the middle stay distinct. */
export function levelOf(priority: number, levels: number): number {
  const lowest = 5 - Math.min(5, Math.ceil(levels / 2));
  return Math.max(0, Math.min(priority - lowest, levels - 1));
}
