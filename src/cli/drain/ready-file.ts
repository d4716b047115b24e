import { closeSync, constants, openSync, statSync } from 'node:fs';
import { delay } from '../../support/async.js';
import { codeOf, messageOf } from '../../support/errors.js';
import { usage } from '../shared/message-options.js';

const READER_POLL_MS = 20;

/** A named pipe is opened once it has a reader. To block on that would keep signals and heartbeats waiting. */
export async function makeReadyFile(path: string, signal: AbortSignal): Promise<void> {
  for (;;) {
    signal.throwIfAborted();
    try {
      return closeSync(openSync(path, constants.O_WRONLY | constants.O_CREAT | constants.O_NONBLOCK));
    } catch (error) {
      const awaitsReader = codeOf(error) === 'ENXIO' && statSync(path).isFIFO();
      if (!awaitsReader) throw usage(`cannot create the --ready-file: ${messageOf(error)}`);
    }
    await delay(READER_POLL_MS, signal);
  }
}
