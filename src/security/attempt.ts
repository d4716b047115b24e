/** For parsers and ciphers whose errors tell a user nothing: gives undefined where the action throws. */
export function attempt<T>(action: () => T): T | undefined {
  try {
    return action();
  } catch {
    return undefined;
  }
}
