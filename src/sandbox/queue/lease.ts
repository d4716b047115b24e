import { startTimer } from '../../support/async.js';
import type { Lifetime } from './policy.js';

/** Counts the links that use a queue, and ends the queue when its lifetime is over. */
export class Lease {
  private readonly lifetime: Lifetime;
  private readonly lingerMs: number;
  private readonly isEmpty: () => boolean;
  private readonly end: () => void;
  private users = 0;
  private creatorAttached = false;
  private timer: NodeJS.Timeout | undefined;

  constructor(lifetime: Lifetime, lingerMs: number, isEmpty: () => boolean, end: () => void) {
    this.lifetime = lifetime;
    this.lingerMs = lingerMs;
    this.isEmpty = isEmpty;
    this.end = end;
  }

  /** Returns the function that ends this use. */
  use(isCreator: boolean): () => void {
    this.cancel();
    this.users++;
    this.creatorAttached ||= isCreator;
    return () => {
      this.users--;
      if (isCreator) this.creatorAttached = false;
      this.check();
    };
  }

  /** Call when the queue has become empty. */
  emptied(): void {
    if (this.lifetime.endsWith('empty')) queueMicrotask(() => this.check());
  }

  cancel(): void {
    clearTimeout(this.timer);
    this.timer = undefined;
  }

  private get over(): boolean {
    const { lifetime } = this;
    if (lifetime === 'manual' || this.creatorAttached) return false;
    return !(lifetime.includes('unused') && this.users > 0) && !(lifetime.endsWith('empty') && !this.isEmpty());
  }

  private check(linger = true): void {
    if (!this.over) return;
    this.cancel();
    if (linger && this.lingerMs > 0) this.timer = startTimer(this.lingerMs, () => this.check(false)).unref();
    else this.end();
  }
}
