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

/** qpidd keeps arguments that it does not know, so each goes under both names and can be read back as given. */
export function toNativeArguments(given: PlainMap): PlainMap {
  requireFeatures(QPIDD, featuresOfQueue({ arguments: given, alternateExchange: undefined }));
  const policy = honouredPolicy(given);
  const translated = Object.entries(given).map(([name, value]) => [NATIVE_NAMES.get(name) ?? name, value]);
  return { ...given, ...Object.fromEntries(translated), ...(policy ? { 'qpid.policy_type': policy } : {}) };
}

export function fromNativeArguments(native: PlainMap): PlainMap {
  const added = [...NATIVE_NAMES].filter(([ours]) => ours in native).map(([, theirs]) => theirs);
  return Object.fromEntries(Object.entries(native).filter(([name]) => !added.includes(name)));
}

/** qpidd would log a policy that it does not know, and reject at the limit. */
function honouredPolicy(given: PlainMap): string | undefined {
  const policy = 'qpid.policy_type' in given ? limitPolicy(given) : undefined;
  if (policy === undefined || POLICIES.includes(policy)) return policy;
  if (policy === 'none' && !given['qpid.max_count'] && !given['qpid.max_size']) return policy;
  if (policy === 'producer_flow_control' && given['x-qpid-capacity']) return policy;
  throw unsupported(QPIDD.title, `the limit policy '${policy}'`, `use one of ${POLICIES.join(', ')}`);
}
