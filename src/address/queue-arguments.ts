import { distance } from 'fastest-levenshtein';
import type { Plain, PlainMap } from '../support/plain.js';
import { fault, type MapTree, plainOf, type Scalar } from './tree.js';
import type { NodeType } from './types.js';
import { flag, label, oneOf, quoted, type Reader, wholeNumber } from './values.js';

const MISTYPED_WITHIN = 2;
const CAPACITY = 'x-qpid-capacity';
const RESUME_CAPACITY = 'x-qpid-flow-resume-capacity';

const amount = wholeNumber(0, 2n ** 63n - 1n);

const KNOWN = new Map<string, Reader<Plain>>([
  ['qpid.max_count', amount],
  ['qpid.max_size', amount],
  [
    'qpid.policy_type',
    oneOf('ring', 'reject', 'none', 'ring_strict', 'flow_to_disk', 'producer_flow_control', 'self-destruct'),
  ],
  ['qpid.last_value_queue_key', label],
  ['x-qpid-priorities', wholeNumber(0, 256)],
  ['qpid.queue_sort_key', label],
  [CAPACITY, amount],
  [RESUME_CAPACITY, amount],
  ['qpid.ensure_nondestructive_consumers', flag],
  ['x-qpid-maximum-delivery-count', wholeNumber(0, 2 ** 31 - 1)],
  ['x-qpid-dlq-enabled', flag],
]);

/** An unknown argument may be the broker's own, so a likely slip gets a warning and not an error. */
function noteSlip(key: Scalar, warnings: string[]): void {
  const meant = [...KNOWN.keys()].find((known) => distance(known, key.text) <= MISTYPED_WITHIN);
  if (meant) warnings.push(`argument ${quoted(key)} goes to the broker as it is; did you mean '${meant}'?`);
}

/** The `arguments` of an `x-declare`. The known queue arguments are checked and given their proper types. */
export function readArguments(tree: MapTree | undefined, type: NodeType | undefined, warnings: string[]): PlainMap {
  const entries = tree?.entries ?? [];
  const checked: PlainMap = Object.fromEntries(
    entries.map(({ key, value }) => {
      const read = KNOWN.get(key.text);
      if (!read) noteSlip(key, warnings);
      else if (type === 'topic')
        throw fault(`${quoted(key)} is for queues; on a topic, put it in link's x-declare`, key);
      return [key.text, read ? read(value, key.text) : plainOf(value)];
    }),
  );
  const resume = entries.findLast(({ key }) => key.text === RESUME_CAPACITY);
  if (resume && Number(checked[RESUME_CAPACITY]) > Number(checked[CAPACITY])) {
    throw fault(`'${RESUME_CAPACITY}' must not be more than '${CAPACITY}'`, resume.value);
  }
  return checked;
}
