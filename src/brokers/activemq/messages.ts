// What a message's own fields tell of how the broker has treated it, or will.
import { decodeHead, tryDecode } from '../../message/decode.js';
import type { Message } from '../../message/message.js';
import { HEADER, headMentions } from '../../message/sections.js';
import { type Entry, lookUp } from '../../message/value.js';
import { Word } from '../../message/word.js';
import type { DeadLetter } from '../dialect.js';
import { JOB_ID } from './probes.js';
import { CLASSIC } from './support.js';

const SCHEDULE_WORDS = [new Word('x-opt-delivery-'), new Word('AMQ_SCHEDULED_')];
const RELATIVE_SCHEDULE = /^(x-opt-delivery-(delay|period|cron)|AMQ_SCHEDULED_(DELAY|PERIOD|CRON))$/;
const DESTINATION_KIND = new Word('x-opt-jms-dest');
/** A connection's id, and the numbers of the session, the producer and the message. */
const BROKER_MADE_ID = /^ID:.+-\d+-\d+-\d+(:-?\d+){4}$/;
const FAILURE_CAUSE = 'dlqDeliveryFailureCause';
const DEAD_LETTER_MARKS = [FAILURE_CAUSE, 'originalExpiration', 'originalDeliveryMode'];

function headWith(payload: Buffer, words: readonly Word[]): Message | undefined {
  return words.some((word) => headMentions(payload, word)) ? tryDecode(payload, decodeHead) : undefined;
}

/** The field that schedules a message counting from when it is sent. */
function relativeSchedule({ messageAnnotations = [], properties = [] }: Message): string | undefined {
  const schedules = ([key, { value }]: Entry): boolean => RELATIVE_SCHEDULE.test(String(key.value)) && Boolean(value);
  return [...messageAnnotations, ...properties].find(schedules)?.[0].value?.toString();
}

export function asksForDelay(payload: Buffer): boolean {
  const head = headWith(payload, SCHEDULE_WORDS);
  if (head === undefined || lookUp(head.properties, JOB_ID) !== undefined) return false;
  const time = lookUp(head.messageAnnotations, 'x-opt-delivery-time');
  return Number(time?.value) > Date.now() || relativeSchedule(head) !== undefined;
}

/** The broker hands back an AMQP message as it was sent, so its schedule is still in it. */
export function rescheduling(payload: Buffer): string | undefined {
  const head = headWith(payload, SCHEDULE_WORDS);
  const field = head && lookUp(head.properties, JOB_ID) === undefined && relativeSchedule(head);
  if (!field) return undefined;
  return `a message still has its ${field}, so ${CLASSIC.title}'s scheduler will apply that anew when it is sent on`;
}

/** Whether the broker converted the message to AMQP from what an OpenWire, STOMP or MQTT client sent. */
export function cameByAnotherProtocol(payload: Buffer): boolean {
  const head = headWith(payload, [DESTINATION_KIND]);
  if (head === undefined || lookUp(head.messageAnnotations, 'x-opt-jms-msg-type') !== undefined) return false;
  return /^(temp-)?(queue|topic):\/\//.test(head.to ?? '') && BROKER_MADE_ID.test(String(head.messageId?.value));
}

/** Only a message that the broker converts shows these marks, and none of them names the queue that it came from. */
export function deadLetter(message: Message): DeadLetter | undefined {
  const cause = lookUp(message.properties, FAILURE_CAUSE);
  if (cause === undefined) return undefined;
  const properties = message.properties?.filter(([key]) => !DEAD_LETTER_MARKS.includes(String(key.value)));
  const reason = String(cause.value).replace(/^java\.lang\.Throwable: /, '');
  return { queue: undefined, reason, origin: undefined, cleared: { ...message, properties } };
}

const [LIST8, LIST32, TRUE, BOOLEAN] = [0xc0, 0xd0, 0x41, 0x56];

/** Reads the header's first field alone, since this is asked of every message. */
export function isDurable(payload: Buffer): boolean {
  if (payload[2] !== HEADER) return false;
  const at = (payload[3] === LIST8 && 6) || (payload[3] === LIST32 && 12);
  return at !== false && (payload[at] === TRUE || (payload[at] === BOOLEAN && payload[at + 1] === 1));
}
