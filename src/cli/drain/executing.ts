// `--exec`: runs a command for each message or batch, alone or as the change on the way to a target.
import { setMaxListeners } from 'node:events';
import { setImmediate } from 'node:timers/promises';
import type { Address } from '../../address/types.js';
import {
  type Change,
  type Client,
  type Committer,
  type Delivery,
  type Receiver,
  type Transact,
  type Work,
  Worker,
} from '../../client/index.js';
import { decodeHead, tryDecode } from '../../message/decode.js';
import { bodyBytes } from '../../message/forms/body.js';
import { messageEnvironment } from '../../message/forms/environment.js';
import { DEFAULT_MAX_MESSAGE_BYTES } from '../../message/message.js';
import { Writer } from '../../message/writer.js';
import { isEncrypted } from '../../security/encrypted.js';
import { hasCode, isKind, MessagingError, messageOf } from '../../support/errors.js';
import { withoutRepeats } from '../../support/log.js';
import type { Context } from '../shared/context.js';
import { Stopped } from '../shared/exit.js';
import type { Form } from '../shared/output-form.js';
import type { CommandResult } from './command.js';
import type { Consumer } from './consumer.js';
import type { DrainOptions } from './options.js';
import { plainForm } from './printing.js';
import { RepeatedCommand } from './repeated-command.js';
import { replacing } from './replacing.js';

const BROKEN_PIPE = 141;
/** The shell's statuses for a command that cannot be run at all, which is no message's fault. */
export const CANNOT_RUN: readonly number[] = [126, 127];

/** Runs a command for each message or batch, and acknowledges it when the command exits 0. */
export async function executing(
  command: string,
  source: Address,
  client: Client,
  committer: Committer | undefined,
  options: DrainOptions,
  context: Context,
): Promise<Consumer> {
  const replier = options.reply && (await client.replier());
  const capture = replier && (options.maxMessageSize ?? DEFAULT_MAX_MESSAGE_BYTES);
  const run = await runner(command, source, capture, client, options, context);
  const log = withoutRepeats(context);
  let worker: Worker | undefined;

  const work = async (receiver: Receiver, group: readonly Delivery[]): ReturnType<Work> => {
    if (!replier) return (await run(group)).fault;
    const [{ payload, content }] = group as [Delivery];
    if (isEncrypted(payload) && !isEncrypted(content)) log.warn('the replies to encrypted requests are not encrypted');
    const request = tryDecode(content) ?? tryDecode(content, decodeHead) ?? {};
    if (request.replyTo === undefined) return 'a message has no reply-to';
    const { fault, output } = await run(group);
    if (fault !== undefined) return fault;
    // The requester is waiting, so its reply does not wait for a transaction to fill.
    const transact: Transact | undefined =
      committer && ((send) => committer.commitAlone({ sends: [send], takes: [receiver.reserve(group)] }));
    return replier.reply(request, request.replyTo, output, transact).then(
      () => undefined,
      (error: unknown) =>
        isKind(error, 'connection') || hasCode(error, 'rolled-back')
          ? Promise.reject(error)
          : `cannot reply: ${messageOf(error)}`,
    );
  };

  return {
    verb: context.output.isTerminal && !replier ? undefined : 'done',
    receiving: commandReceiving(options),
    consume(receiver) {
      worker = new Worker(receiver, options, context);
      return worker.run((group) => work(receiver, group));
    },
    close: async () => replier?.close(),
    deferredFailure: () => worker?.failure,
  };
}

/** The command's output is the new body, or with `-o json` the records of any number of messages. */
export async function commandChange(
  command: string,
  source: Address,
  client: Client,
  options: DrainOptions,
  context: Context,
): Promise<Change> {
  const { output: format, maxMessageSize = DEFAULT_MAX_MESSAGE_BYTES, jobs, onFailure } = options;
  // Records are longer than their messages, and each is held to the limit when it is read.
  const capture = format === 'json' ? Math.max(maxMessageSize, DEFAULT_MAX_MESSAGE_BYTES) : maxMessageSize;
  const run = await runner(command, source, capture, client, options, context);
  const replaceWith = await replacing("the command's output", client, options, context);
  const ending = format === 'body' ? 0x0a : format === 'nul' ? 0 : undefined;
  const log = withoutRepeats(context);
  return {
    jobs,
    onFailure,
    async apply(group, replace) {
      const { fault, output } = await run(group);
      if (fault !== undefined) return fault;
      if (format !== 'json' && output.length === 0 && group.some(({ content }) => bodyBytes(content).length > 0)) {
        log.warn('the command printed nothing, so the new body is empty; with -o json, that would send no message');
      }
      return replaceWith(
        ending !== undefined && output.at(-1) === ending ? output.subarray(0, -1) : output,
        group,
        replace,
      );
    },
  };
}

/** No more messages are held than the commands are working on. */
export function commandReceiving({ jobs = 1, batch }: DrainOptions): Consumer['receiving'] {
  return batch === undefined ? { prefetch: jobs } : { batch };
}

/** Gives what runs the command on a group. That throws what should end the whole run. */
async function runner(
  command: string,
  source: Address,
  capture: number | undefined,
  client: Client,
  { output, print, batch }: DrainOptions,
  context: Context,
): Promise<(group: readonly Delivery[]) => Promise<CommandResult>> {
  const { signal } = context;
  // Each running command listens for the signal, and Node would warn of more than ten.
  setMaxListeners(0, signal);
  const format = output ?? (batch === undefined && print === undefined ? 'raw' : 'body');
  const form = await plainForm(format, print, source, client);
  const separator =
    batch !== undefined && print === undefined && ['body', 'nul'].includes(format) ? form.ending : undefined;
  const log = withoutRepeats(context);
  // Reading process.env asks the system for each variable.
  const repeated = new RepeatedCommand(command, { env: { ...context.host.env }, capture, signal });
  return async (group) => {
    const [first] = group as [Delivery];
    const input = group.length === 1 ? form.frame(first.content, first.payload) : framed(group, form);
    if (separator !== undefined && countOf(separator, input) > group.length) {
      log.warn(
        `a body holds the byte that ends each message of -o ${format}, so the command sees it as several; -o json keeps it whole`,
      );
    }
    signal.throwIfAborted();
    const result = await repeated.run(input, environmentOf(group, batch !== undefined));
    const { status, fault } = result;
    // A command that ends cleanly on a signal may have printed only a part of its output.
    if (fault === undefined && (capture === undefined || !signal.aborted)) return result;
    // Ctrl-C reaches the command and us together, and we may hear of its death first.
    await setImmediate();
    signal.throwIfAborted();
    if (status === BROKEN_PIPE && capture === undefined && context.output.isPipe) throw new Stopped('SIGPIPE');
    if (CANNOT_RUN.includes(status)) throw new MessagingError('refused', `the command ${fault}: it cannot be run`);
    return { ...result, fault: `the command ${fault}` };
  };
}

function framed(group: readonly Delivery[], { render, ending }: Form): Buffer {
  const writer = new Writer();
  for (const { content, payload } of group) {
    writer.plain(render(content, payload));
    if (ending !== undefined) writer.u8(ending);
  }
  return writer.take();
}

function countOf(byte: number, bytes: Buffer): number {
  let count = 0;
  for (let at = bytes.indexOf(byte); at >= 0; at = bytes.indexOf(byte, at + 1)) count++;
  return count;
}

/** A batch has no one message to describe, so its variables are empty, whatever its size. */
function environmentOf(group: readonly Delivery[], isBatch: boolean): Record<string, string> {
  const variables = messageEnvironment((group[0] as Delivery).content);
  if (isBatch) for (const name of Object.keys(variables)) variables[name] = '';
  return { ...variables, MSG_COUNT: String(group.length) };
}
