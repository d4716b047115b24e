/**
 * A version 4 UUID for names and ids. These need to differ, not to be secret, and V8 seeds `Math.random` from the
 * system's entropy, so a command need not spend its start-up loading `node:crypto`.
 */
export function uniqueId(): string {
  return 'xxxxxxxx-xxxx-4xxx-yxxx-xxxxxxxxxxxx'.replace(/[xy]/g, (slot) =>
    (slot === 'x' ? Math.floor(Math.random() * 16) : 8 + Math.floor(Math.random() * 4)).toString(16),
  );
}
