import type { Command } from 'commander';
import type { Address } from '../../address/types.js';
import { Client, type Committer, forReceiving, type ReceiverOptions, resolveAddress } from '../../client/index.js';
import { thenClose } from '../../support/closing.js';
import { MessagingError } from '../../support/errors.js';
import { plural } from '../../support/plural.js';
import { Context } from '../shared/context.js';
import type { Host } from '../shared/host.js';
import { usage } from '../shared/message-options.js';
import { runProgram } from '../shared/program.js';
import { showProgress } from '../shared/progress.js';
import type { Consumer } from './consumer.js';
import { checkDrainOptions, checkTemplate, type DrainOptions, defineDrain } from './options.js';
import { printing, saving } from './printing.js';
import { makeReadyFile } from './ready-file.js';

export function runDrain(host: Host): void {
  const program = defineDrain();
  const context = new Context('drain', host);
  runProgram(program, context, () => drain(program, context));
}

async function drain(program: Command, context: Context): Promise<void> {
  const { subscriptions } = program.opts<DrainOptions>();
  if (subscriptions !== undefined) {
    return (await import('./subscriptions/run.js')).runSubscriptions(subscriptions, program, context, drain);
  }
  checkDrainOptions(program);
  const options = program.opts<DrainOptions>();
  const address = await sourceAddress(program.args, options, context);
  await checkTemplate(options.print, address);
  if ((address.mode === 'browse' || options.from !== undefined) && options.onFailure === 'reject') {
    const reader = options.from === undefined ? 'a browse' : 'reading a stream';
    throw usage(`${reader} takes no message, so it cannot reject one; use --on-failure skip`);
  }
  if (options.tx !== undefined) requireAcknowledgements(address);
  const client = await Client.create(options, {
    ...context.forClient(),
    maxMessageBytes: options.maxMessageSize,
    source: address,
  });
  if (options.ignoreDuplicates && !client.settings.failover.enabled) {
    throw usage('--ignore-duplicates drops the repeats that follow a reconnect, so it needs -r or failover');
  }
  await thenClose(
    () => (options.unsubscribe ? client.unsubscribe(address) : receive(client, address, options, context)),
    () => client.close(),
  );
}

async function sourceAddress(args: readonly string[], options: DrainOptions, context: Context): Promise<Address> {
  const given = options.address === undefined ? args : [options.address, ...args];
  if (given[0] === undefined) throw usage("an address is needed, such as 'drain my-queue'; see 'drain --help'");
  if (given.length > 1) throw usage('drain takes one address; quote one that holds spaces');
  const address = await resolveAddress(given[0], options.jndi, context.forClient());
  return forReceiving(address, options.selector ?? [], options.browse);
}

function requireAcknowledgements({ mode, link }: Address): void {
  if (mode === 'browse') throw usage('a browse takes no message, so --tx would have nothing to commit');
  if (link.reliability === 'at-most-once') {
    throw usage(
      'an unreliable link acknowledges each message as it comes, which --tx cannot undo; leave link.reliability out',
    );
  }
}

async function consumerFor(
  client: Client,
  address: Address,
  committer: Committer | undefined,
  options: DrainOptions,
  context: Context,
): Promise<Consumer> {
  const { forward, forwardToOrigin, exec, save } = options;
  if (forward !== undefined || forwardToOrigin) {
    return (await import('./forwarding.js')).forwarding(address, client, committer, options, context);
  }
  if (exec !== undefined)
    return (await import('./executing.js')).executing(exec, address, client, committer, options, context);
  return save === undefined ? printing(address, client, options, context) : saving(save, address, client, options);
}

/** All that follows the reading of the arguments. `qpid-config browse` runs its actions through it too. */
export async function receive(
  client: Client,
  address: Address,
  options: DrainOptions,
  context: Context,
): Promise<void> {
  const chooser = options.grep || options.where || options.pick ? await client.chooser(options) : undefined;
  const committer = options.tx === undefined ? undefined : await client.committer(options.tx);
  const consumer = await consumerFor(client, address, committer, options, context);
  const { taken, deferredFailure } = await thenClose(
    () => consumeAll(consumer, { chooser, committer }, client, address, options, context),
    async (finished) => consumer.close?.(finished),
  );
  const failure = consumer.deferredFailure?.() ?? deferredFailure;
  if (failure !== undefined) throw failure;
  const { expect = 0, count } = options;
  const missing = count && taken >= count ? [] : (chooser?.missing ?? []);
  if (missing.length > 0) {
    const what = `no ${chooser?.readsContent ? 'matching ' : ''}message on ${address.name} has the ref ${missing.join(' or ')}`;
    throw new MessagingError('unmet', `${what}; it may have been taken, or a consumer may be holding it`);
  }
  if (taken < expect) throw new MessagingError('unmet', `expected ${plural(expect, 'message')}, but ${taken} came`);
}

/** Resolves with the receiver, which is closed by then. */
async function consumeAll(
  consumer: Consumer,
  { chooser, committer }: Pick<ReceiverOptions, 'chooser' | 'committer'>,
  client: Client,
  address: Address,
  options: DrainOptions,
  context: Context,
): ReturnType<Client['receiver']> {
  const count = options.count || undefined;
  const stats = options.stats && new (await import('../shared/stats.js')).Stats();
  const receiver = await client.receiver(address, {
    ...consumer.receiving,
    count,
    chooser,
    committer,
    from: options.from,
    statedPrefetch: options.prefetch,
    decompress: options.decompress,
    group: options.session,
    enough: count === undefined ? options.expect : undefined,
    idleMs: options.forever ? Infinity : (options.timeout ?? 0) * 1000,
    ignoreDuplicates: options.ignoreDuplicates,
    ownsConnection: true,
    confirmsEnd: true,
    meter: stats ?? options.meter,
  });
  const { signal } = context;
  // A batch or a transaction outlives many collections of a small heap, which would cost much of the work.
  if (options.batch === undefined && options.tx === undefined) context.host.expectLongRun();
  const hideProgress = consumer.verb && showProgress(context, consumer.verb, () => receiver.taken, count);
  await thenClose(
    async () => {
      signal.throwIfAborted();
      if (options.readyFile !== undefined) await makeReadyFile(options.readyFile, signal);
      context.debug('ready');
      options.onReady?.();
      if (options.forever && context.host.errorColumns() !== undefined) {
        context.say(`waiting for messages on ${address.name}; press Ctrl-C to stop`);
      }
      const consume = (): Promise<void> => consumer.consume(receiver);
      await (committer?.completing(consume) ?? consume());
      signal.throwIfAborted();
    },
    (finished) => {
      if (hideProgress) hideProgress();
      return receiver.close(finished);
    },
  ).finally(() => stats?.report(context, options.forward || options.forwardToOrigin ? 'forwarded' : 'received'));
  return receiver;
}
