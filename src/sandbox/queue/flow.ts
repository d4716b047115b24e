import { invalid } from '../fault.js';
import type { Settings } from '../settings.js';

interface Thresholds {
  readonly stop: number;
  readonly resume: number;
}

export interface FlowLimits {
  readonly count: Thresholds;
  readonly size: Thresholds;
}

function thresholds(settings: Settings, unit: 'count' | 'size'): Thresholds {
  const stop = settings.count(`qpid.flow_stop_${unit}`) || Infinity;
  const resume = settings.count(`qpid.flow_resume_${unit}`) || stop;
  if (resume > stop) throw invalid(`qpid.flow_resume_${unit} must not be more than qpid.flow_stop_${unit}`);
  return { stop, resume: stop === Infinity ? stop : resume };
}

export function readFlowLimits(settings: Settings): FlowLimits | undefined {
  const [count, size] = [thresholds(settings, 'count'), thresholds(settings, 'size')];
  return count.stop === Infinity && size.stop === Infinity ? undefined : { count, size };
}

/** Holds senders back as qpidd does: above a threshold a message is queued, but is confirmed only once below another. */
export class Flow {
  private waiting: (() => void)[] | undefined;

  constructor(private readonly limits: FlowLimits) {}

  /** Takes the queue's new depth, and says whether senders are held back. */
  update(count: number, bytes: number): boolean {
    const { limits, waiting } = this;
    if (count > limits.count.stop || bytes > limits.size.stop) this.waiting ??= [];
    else if (count < limits.count.resume && bytes < limits.size.resume) {
      this.waiting = undefined;
      for (const resume of waiting ?? []) resume();
    }
    return this.waiting !== undefined;
  }

  resumed(): Promise<void> {
    return new Promise((resolve) => (this.waiting === undefined ? resolve() : this.waiting.push(resolve)));
  }
}
