import fc from 'fast-check';
import { isKind } from '../../src/support/errors.js';
import { escapeControls } from '../../src/support/terminal.js';

export const SEEDED = { seed: 5672, numRuns: 1000 };

/** Texts made of a language's own pieces, which get further into a parser than random characters do. */
export function soupOf(pieces) {
  return fc.array(fc.constantFrom(...pieces), { maxLength: 12 }).map((chosen) => chosen.join(''));
}

/** The message of the input error that the action must throw. */
export function errorOf(action) {
  try {
    action();
  } catch (error) {
    if (isKind(error, 'input')) return error.message;
    throw error;
  }
  throw new Error('the input was accepted');
}

/** True if the action returns, or throws an input error that is safe for a terminal. */
export function failsCleanly(action) {
  try {
    action();
    return true;
  } catch (error) {
    return isKind(error, 'input') && escapeControls(error.message) === error.message;
  }
}
