import { MessagingError } from '../../support/errors.js';
import { escapeLine } from '../../support/terminal.js';
import { ALERTS, type Alert } from './alerts.js';
import type { Action } from './call.js';
import { largestMessage } from './largest.js';
import { matching } from './listings.js';

const MOST_NAMED = 3;

interface Breach {
  readonly alert: string;
  readonly queue: string;
  readonly value: number;
  readonly threshold: number;
  readonly message: string;
}

function breachOf(alert: Alert, queue: string, measured: number, threshold: number): Breach[] {
  if (alert.least ? measured >= threshold : measured <= threshold) return [];
  const value = Math.ceil(measured);
  const message = `${alert.name} On Queue ${escapeLine(queue)} - ${value}: ${alert.wording} (${threshold}) breached.`;
  return [{ alert: alert.name, queue, value, threshold, message }];
}

function cannotMeasure(title: string, unmeasured: ReadonlyMap<Alert, string[]>): MessagingError {
  const lines = [...unmeasured].map(([{ quantity, flag }, names]) => {
    const more = names.length > MOST_NAMED ? ` and ${names.length - MOST_NAMED} more` : '';
    return `cannot measure ${quantity} (${flag}) on ${title}, for ${names.slice(0, MOST_NAMED).join(', ')}${more}`;
  });
  return new MessagingError('unsupported', `${lines.join('\n  ')}; check by another threshold, or filter them out`);
}

export const check: Action = async ({ args: [filter], flags, log, manage }) => {
  const managed = await manage();
  const queues = matching(await managed.management.queues({ filter }), filter);
  if (filter && queues.length === 0) throw new MessagingError('not-found', "no queue's name contains the filter");
  const anyGiven = ALERTS.some((alert) => alert.given(flags) !== undefined);
  const checks = queues.flatMap((queue) =>
    ALERTS.flatMap((alert) => {
      const threshold = anyGiven ? alert.given(flags) : alert.own(queue);
      return threshold === undefined ? [] : [{ queue, alert, threshold }];
    }),
  );
  if (!anyGiven && checks.length === 0) {
    log.warn('nothing was checked: no queue has alert settings, and no threshold such as --max-count was given');
  }
  const breaches: Breach[] = [];
  const unmeasured = new Map<Alert, string[]>();
  for (const { queue, alert, threshold } of checks) {
    const value = alert.measure ? alert.measure(queue) : await largestMessage(managed, queue);
    if (value !== undefined) breaches.push(...breachOf(alert, queue.name, value, threshold));
    else if (unmeasured.get(alert)?.push(queue.name) === undefined) unmeasured.set(alert, [queue.name]);
  }
  const error = unmeasured.size > 0 ? cannotMeasure(managed.dialect.title, unmeasured) : undefined;
  // An empty list would read as a pass.
  if (error && breaches.length === 0) throw error;
  const failure = error ?? (breaches.length > 0 ? 'unmet' : undefined);
  return { lines: breaches.map(({ message }) => message), json: breaches, failure };
};
