import type { PlainMap } from '../../support/plain.js';
import { featuresOfQueue, limitPolicy, requireFeatures, unsupported } from '../features.js';
import { QPIDD } from './support.js';

/** Arguments that qpidd knows under another name. */
const NATIVE_NAMES: ReadonlyMap<string, string> = new Map([
  ['x-qpid-capacity', 'qpid.flow_stop_size'],
  ['x-qpid-flow-resume-capacity', 'qpid.flow_resume_size'],
  ['qpid.ensure_nondestructive_consumers', 'qpid.browse-only'],
]);
const POLICIES = ['ring', 'reject', 'self-destruct'];
/** Names the flow thresholds that we added, to tell them from those that the user gave. */
const ADDED = 'spout-drain.added';

/** qpidd keeps arguments that it does not know, so each goes under both names and can be read back as given. */
export function toNativeArguments(given: PlainMap): PlainMap {
  requireFeatures(QPIDD, featuresOfQueue({ arguments: given, alternateExchange: undefined }));
  const policy = honouredPolicy(given);
  const translated = Object.entries(given).map(([name, value]) => [NATIVE_NAMES.get(name) ?? name, value]);
  const native = { ...given, ...Object.fromEntries(translated), ...(policy ? { 'qpid.policy_type': policy } : {}) };
  const off = unwantedFlowDefaults(native);
  if (off.length === 0) return native;
  return { ...native, ...Object.fromEntries(off.map((name) => [name, 0])), [ADDED]: off.join(' ') };
}

export function fromNativeArguments(native: PlainMap): PlainMap {
  const added = [...NATIVE_NAMES].filter(([ours]) => ours in native).map(([, theirs]) => theirs);
  if (ADDED in native) added.push(ADDED, ...String(native[ADDED]).split(' '));
  return Object.fromEntries(Object.entries(native).filter(([name]) => !added.includes(name)));
}

/**
 * Unless told otherwise, qpidd stops confirming at 80% of a queue's limit and resumes at 70%. A sender would then wait
 * on a queue that was made to refuse, and a stop threshold below that 70% would be an error.
 */
function unwantedFlowDefaults(native: PlainMap): string[] {
  const units = ['count', 'size'];
  if (!Object.keys(native).some((name) => name.startsWith('qpid.flow_'))) {
    return limitPolicy(native) === 'reject' ? units.map((unit) => `qpid.flow_stop_${unit}`) : [];
  }
  const stopping = units.filter((unit) => Number(native[`qpid.flow_stop_${unit}`]) > 0);
  return stopping.map((unit) => `qpid.flow_resume_${unit}`).filter((name) => !(name in native));
}

/** qpidd would log a policy that it does not know, and reject at the limit. */
function honouredPolicy(given: PlainMap): string | undefined {
  const policy = 'qpid.policy_type' in given ? limitPolicy(given) : undefined;
  if (policy === undefined || POLICIES.includes(policy)) return policy;
  if (policy === 'none' && !given['qpid.max_count'] && !given['qpid.max_size']) return policy;
  if (policy === 'producer_flow_control' && given['x-qpid-capacity']) return policy;
  throw unsupported(QPIDD.title, `the limit policy '${policy}'`, `use one of ${POLICIES.join(', ')}`);
}
