import { MessagingError } from '../support/errors.js';
import type { RawOption } from './options.js';

export function readOptionMap(_text: string): RawOption[] {
  throw new MessagingError('input', '--connection-options cannot be read yet; use --con-option NAME=VALUE');
}
