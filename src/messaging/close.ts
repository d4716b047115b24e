import { isKind } from '../support/errors.js';

/** Closes a link. When that fails, `replace` throws or makes a new link, which is closed in its turn. */
export async function closeSurely(
  close: () => Promise<void>,
  replace: (error: unknown) => Promise<void>,
): Promise<void> {
  for (;;) {
    try {
      return await close();
    } catch (error) {
      try {
        await replace(error);
      } catch (failure) {
        // The node has gone, perhaps by our own `delete`, so nothing is left to do.
        if (failure !== error && isKind(failure, 'not-found')) return;
        throw failure;
      }
    }
  }
}
