import {
  type Feature,
  featuresOfExchange,
  featuresOfQueue,
  requireFeatures,
  type Support,
} from '../brokers/features.js';
import { MessagingError, messageOf } from '../support/errors.js';
import { describe } from './describe.js';
import { deadLetterQueueOf, type Step, type Subject } from './plan.js';
import { declared, type Survey, type Topology } from './topology.js';

const MOST_LISTED = 20;

function refuse(kind: 'input' | 'unsupported', problems: readonly string[]): void {
  if (problems.length === 0) return;
  const more = problems.length > MOST_LISTED ? [`and ${problems.length - MOST_LISTED} more`] : [];
  const lines = ['nothing was changed, because of:', ...problems.slice(0, MOST_LISTED), ...more];
  throw new MessagingError(kind, lines.join('\n  '));
}

function featuresOf({ type, spec }: Subject): Feature[] {
  if (type === 'binding') return ['bind'];
  return type === 'queue' ? featuresOfQueue(spec) : featuresOfExchange(spec);
}

/** Refuses a plan with anything in it that the broker cannot make. */
export function verifySupport(steps: readonly Step[], support: Support): void {
  const problems = steps.flatMap((step) => {
    try {
      if (step.action === 'create') requireFeatures(support, featuresOf(step));
      return [];
    } catch (error) {
      return [`${describe(step)}: ${messageOf(error)}`];
    }
  });
  refuse('unsupported', problems);
}

/** Refuses a file that names a node which neither it nor the broker has, or which pruning would delete. */
export function verifyReferences(file: Topology, present: Survey, pruning: boolean): void {
  const doomed = new Set<unknown>(pruning ? [...declared(present).queues, ...declared(present).exchanges] : []);
  const lasting = (nodes: readonly { name: string }[]): Set<string | undefined> =>
    new Set(nodes.filter((node) => !doomed.has(node)).map(({ name }) => name));
  const known = {
    exchange: lasting([...file.exchanges, ...present.exchanges]),
    queue: new Set([...lasting([...file.queues, ...present.queues]), ...file.queues.map(deadLetterQueueOf)]),
  };
  const where = pruning ? 'is not in the file, which with --prune it must be' : 'is not in the file or on the broker';
  const needs = (subject: Subject, type: 'queue' | 'exchange', name: string | undefined): string[] =>
    name === undefined || known[type].has(name) ? [] : [`${describe(subject)}: the ${type} '${name}' ${where}`];
  refuse('input', [
    ...file.exchanges.flatMap((spec) => needs({ type: 'exchange', spec }, 'exchange', spec.alternateExchange)),
    ...file.queues.flatMap((spec) => needs({ type: 'queue', spec }, 'exchange', spec.alternateExchange)),
    ...file.bindings.flatMap((spec) => [
      ...needs({ type: 'binding', spec }, 'exchange', spec.exchange),
      ...needs({ type: 'binding', spec }, 'queue', spec.queue),
    ]),
  ]);
}
