// The broker loses count when a drain, or more credit, reaches it while it is still sending. It then assigns the link
// messages beyond its credit, and no other link gets those. Plain credit for a link that has none is counted exactly.
import type { IncomingLink } from '../../amqp/incoming.js';

const QUIET_MS = 100;
/** The broker keeps the end of a burst until TCP has acknowledged its start, which any frame of ours does at once. */
const PAUSE_MS = 2;

/** Gives plain credit to a link that has none, and resolves when that is used up or the messages stop coming. */
export function usePlainCredit(link: IncomingLink, count: number): Promise<void> {
  const { onMessage } = link;
  return new Promise((resolve) => {
    const done = (): void => {
      clearTimeout(quiet);
      clearTimeout(pause);
      link.onMessage = onMessage;
      resolve();
    };
    const quiet = setTimeout(done, QUIET_MS);
    const pause = setTimeout(() => link.open && link.session.writeFlow(), PAUSE_MS);
    link.onMessage = (payload, id): void => {
      onMessage(payload, id);
      if (link.credit === 0) done();
      else for (const timer of [quiet, pause]) timer.refresh();
    };
    link.grant(count);
  });
}
