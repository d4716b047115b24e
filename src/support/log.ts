/** Where remarks go that are neither data nor failures. */
export interface Log {
  warn(text: string): void;
  /** Shown under `-v`. */
  debug(text: string): void;
}

export const silentLog: Log = { warn() {}, debug() {} };
