const LONG_RUN_MS = 20;

/**
 * Under a steady stream V8 doubles its young generation up to 32 MB, though next to nothing of ours lives long. This
 * stops that growth, once a run has lasted, so that memory is the same for any number of messages.
 */
export function keepHeapSmall(): void {
  setTimeout(
    async () => (await import('node:v8')).setFlagsFromString('--semi-space-growth-factor=1'),
    LONG_RUN_MS,
  ).unref();
}
