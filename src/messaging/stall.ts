import type { Unconfirmed } from './unconfirmed.js';

const PATIENCE_SECONDS = 5;
/** A large message may still be on its way. */
const SLOWEST_BYTES_A_SECOND = 4 * 1024 * 1024;

/**
 * Calls `onStall` each second while messages have gone unanswered for too long, as when a broker holds senders back by
 * withholding its confirmations. It counts ticks, so time when we were not running is not held against the broker.
 */
export function watchForStall(unconfirmed: Unconfirmed, onStall: (seconds: number) => void): NodeJS.Timeout {
  let seconds = 0;
  let { answered } = unconfirmed;
  return setInterval(() => {
    const waits = unconfirmed.count > 0 && !unconfirmed.hasLost && unconfirmed.answered === answered;
    seconds = waits ? seconds + 1 : 0;
    answered = unconfirmed.answered;
    if (seconds >= PATIENCE_SECONDS + Math.floor(unconfirmed.bytes / SLOWEST_BYTES_A_SECOND)) onStall(seconds);
  }, 1000).unref();
}
