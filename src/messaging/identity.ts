import { bareMessage } from '../message/edit.js';
import type { Message } from '../message/message.js';
import { lookUp, textOf, type Value } from '../message/value.js';

const UUID = /[0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12}/i;

/** The part of a message that is the same each time it is delivered, as a key for a map. */
export const keyOf = (payload: Buffer): string => bareMessage(payload).toString('latin1');

export function idsOf({ messageId, properties }: Message): Value[] {
  return [messageId, lookUp(properties, 'spout-id')].filter((id) => id !== undefined);
}

/** Whether no other message can have the same id by chance. */
export function hasUniqueId(message: Message): boolean {
  return idsOf(message).some((id) => id.type === 'uuid' || UUID.test(textOf(id) ?? ''));
}
