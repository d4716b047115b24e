// `--tx`: sends the messages in transactions.
import type { Batch, Committer, Sender } from '../../client/index.js';
import { onAbort, startTimer } from '../../support/async.js';
import { MessagingError, reworded } from '../../support/errors.js';
import { plural } from '../../support/plural.js';
import type { Context } from '../shared/context.js';
import { Printer } from '../shared/printer.js';
import { showProgress } from '../shared/progress.js';
import { timingOf } from './fields.js';
import type { SpoutOptions } from './options.js';

/** A failure or a signal rolls back all that is not committed, and the error says how many messages are. */
export async function sendInTransactions(
  batches: AsyncIterable<Batch>,
  readsInput: boolean,
  sender: Sender,
  committer: Committer,
  options: SpoutOptions,
  context: Context,
): Promise<void> {
  const { timeout: seconds = 0, count, rate } = options;
  const limit = count || Infinity;
  const printer = options.print && (await Printer.create(context.output, context.signal, options.output ?? 'classic'));
  const stop = new AbortController();
  const account = (): string => `${plural(committer.sent, 'message')} committed`;
  const late = `the ${seconds} s of -t ran out before every message was sent`;
  let [gathered, isComplete, isCutShort] = [0, false, false];

  const awaitRoom = (): Promise<void> | undefined => (committer.room === 0 ? committer.committed() : undefined);
  const each = (payload: Buffer): Promise<void> | undefined => {
    gathered++;
    committer.add({ sends: [{ sender, payload }] });
    return printer ? printer.print([payload]).then(awaitRoom) : awaitRoom();
  };
  const gather = async (): Promise<void> => {
    const sending = { limit, rate, signal: stop.signal, finish: timingOf(options), each };
    isComplete = await sender.sendAll(batches, sending);
    isCutShort = !isComplete && (count !== 0 || readsInput);
    if (isCutShort && options.tx === Infinity) throw new MessagingError('unmet', late);
  };

  onAbort(context.signal, () => committer.abandon(context.signal.reason));
  void committer.failed.then(() => stop.abort());
  if (seconds > 0) startTimer(seconds * 1000, () => stop.abort());
  onAbort(stop.signal, () => committer.hurry());
  const hideProgress =
    printer && context.output.isTerminal ? undefined : showProgress(context, 'committed', () => committer.sent, limit);
  try {
    await committer.completing(() => gather().catch((error: unknown) => committer.abandon(error)));
    if (committer.sent === 0 ? stop.signal.aborted : isCutShort && readsInput) throw new MessagingError('unmet', late);
    if (isCutShort) context.warn(`${late}; ${account()}`);
  } catch (error) {
    // A signal that came too late to stop the last commit must not pass for a rollback.
    if (error === context.stopped && isComplete && committer.sent === gathered) return;
    if (!(error instanceof MessagingError)) throw error;
    const rest = error.code === 'commit-unknown' ? ' before that' : ', and no others were sent';
    throw reworded(error, `${error.message}\n  ${account()}${rest}`);
  } finally {
    hideProgress?.();
  }
}
