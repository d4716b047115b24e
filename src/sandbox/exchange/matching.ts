import { topicMatcher } from '../../address/topic.js';
import { lookUp } from '../../message/value.js';
import type { PlainMap } from '../../support/plain.js';
import { Fault } from '../fault.js';
import { scalarOf, type Test } from '../selector.js';
import { Settings } from '../settings.js';
import { xqueryTest } from './xquery.js';

export const EXCHANGE_TYPES: readonly string[] = ['direct', 'topic', 'fanout', 'headers', 'xml'];

export function subjectTest(pattern: string): Test {
  const matches = topicMatcher(pattern);
  return (envelope) => matches(envelope.subject);
}

/** A null in the binding asks only that the property be there. */
function headersTest(settings: Settings): Test {
  const mode = settings.text('x-match');
  if (mode !== 'all' && mode !== 'any') {
    const detail = 'Invalid or missing x-match value binding to headers exchange. Must be a string ["all" or "any"]';
    throw new Fault('internal-error', detail);
  }
  const wanted = Object.entries(settings.except('x-match'));
  return ({ head }) =>
    wanted[mode === 'all' ? 'every' : 'some'](([name, value]) => {
      const actual = lookUp(head.properties, name);
      return actual !== undefined && (value === null || value === scalarOf(actual));
    });
}

/** What a binding asks of a message, beyond the equal key that direct and XML exchanges look up. */
export function bindingTest(type: string, key: string, args: PlainMap): Test {
  if (type === 'topic') return subjectTest(key);
  if (type === 'headers') return headersTest(new Settings(args));
  if (type === 'xml') return xqueryTest(new Settings(args).text('xquery') ?? 'true()');
  return () => true;
}
