import { readArguments } from '../address/queue-arguments.js';
import { mapTreeOf } from '../address/tree.js';
import { isKind, MessagingError } from '../support/errors.js';
import type { PlainMap } from '../support/plain.js';

/** Checks a queue's arguments by the rules for an address, and gives the known ones their proper types. */
export function checkQueueArguments(given: PlainMap, warn: (text: string) => void): PlainMap {
  const warnings: string[] = [];
  try {
    return readArguments(mapTreeOf(given, { source: '', start: 0, end: 0 }), 'queue', warnings);
  } catch (error) {
    if (!isKind(error, 'input')) throw error;
    // There is no address here for the caret under the first line to point into.
    const [complaint = ''] = error.message.split('\n');
    throw new MessagingError('input', complaint.replace('address option', 'argument'), { cause: error });
  } finally {
    for (const warning of warnings) warn(warning);
  }
}

/** Text from a command line as a value: an integer of up to 64 bits, `true`, `false`, or else itself. */
export function typedValue(text: string): string | number | bigint | boolean {
  if (text === 'true' || text === 'false') return text === 'true';
  if (!/^[-+]?\d{1,19}$/.test(text) || BigInt.asIntN(64, BigInt(text)) !== BigInt(text)) return text;
  return Number.isSafeInteger(Number(text)) ? Number(text) : BigInt(text);
}
