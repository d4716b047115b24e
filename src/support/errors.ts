/**
 * Why something failed. The commands turn a kind into an exit code.
 *
 * - `input`: bad arguments, address, URL, file or record.
 * - `refused`: the broker, the output or a command said no.
 * - `not-found`, `exists`: refusals that callers often recover from.
 * - `unsupported`: this broker cannot do what was asked.
 * - `connection`: no connection, or it was lost.
 * - `security`: authentication, authorisation or TLS trust failed.
 * - `unmet`: what was waited for did not come, or a check found a breach.
 */
export type ErrorKind =
  'input' | 'refused' | 'not-found' | 'exists' | 'unsupported' | 'connection' | 'security' | 'unmet';

/** Every expected failure. Its message is fit to show a user, and never holds a password. */
export class MessagingError extends Error {
  override readonly name: string = 'MessagingError';
  readonly kind: ErrorKind;

  constructor(kind: ErrorKind, message: string, options?: ErrorOptions) {
    super(message, options);
    this.kind = kind;
  }
}

export function isKind(error: unknown, ...kinds: ErrorKind[]): error is MessagingError {
  return error instanceof MessagingError && kinds.includes(error.kind);
}

/** Gives undefined in place of a `not-found` failure. */
export function unlessMissing<T>(asking: Promise<T>): Promise<T | undefined> {
  return asking.catch((error: unknown) => (isKind(error, 'not-found') ? undefined : Promise.reject(error)));
}

export function messageOf(error: unknown): string {
  return error instanceof Error ? error.message : String(error);
}

/** The `code` of a system error, such as `ENOENT`. */
export function codeOf(error: unknown): string | undefined {
  const code = (error as { code?: unknown } | null | undefined)?.code;
  return typeof code === 'string' ? code : undefined;
}
