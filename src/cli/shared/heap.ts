const LONG_RUN_MS = 20;
const FLAGS = '--semi-space-growth-factor=1 --optimize-for-size';

/**
 * Under a steady stream V8 lets its heap grow by some 50 MB, though next to nothing of ours lives long. This stops
 * that, so that memory is the same for any number of messages. It waits, since a changed flag slows start-up.
 */
export function keepHeapSmall(): void {
  setTimeout(async () => (await import('node:v8')).setFlagsFromString(FLAGS), LONG_RUN_MS).unref();
}
