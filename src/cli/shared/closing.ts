/** Runs `work` and then `close`, which learns whether the work finished. The work's error is the one to report. */
export async function thenClose<T>(work: () => Promise<T>, close: (finished: boolean) => Promise<void>): Promise<T> {
  let result: T;
  try {
    result = await work();
  } catch (error) {
    await close(false).catch(() => {});
    throw error;
  }
  await close(true);
  return result;
}
