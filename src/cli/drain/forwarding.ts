import type { Address } from '../../address/types.js';
import type { Change, Client, Committer } from '../../client/index.js';
import type { Context } from '../shared/context.js';
import { usage } from '../shared/message-options.js';
import type { Consumer } from './consumer.js';
import type { DrainOptions } from './options.js';

/** Sends each message on, to an address or to its origin: as it came, or as a command or an editor has changed it. */
export async function forwarding(
  source: Address,
  client: Client,
  committer: Committer | undefined,
  options: DrainOptions,
  context: Context,
): Promise<Consumer> {
  const { forward, forwardToOrigin: toOrigin, forwardBroker, forwardManagementUrl, mandatory, ttl } = options;
  const target = forward === undefined ? undefined : await client.address(forward);
  if (options.ignoreDuplicates && target?.name === source.name && forwardBroker === undefined) {
    throw usage('--ignore-duplicates would drop the copies that --forward puts on the same queue; leave it out');
  }
  if (options.ignoreDuplicates && toOrigin) {
    throw usage('--ignore-duplicates would drop a message that is dead-lettered again; leave it out');
  }
  const change = options.change ?? (await changeFor(source, client, options, context));
  const broker =
    options.forwardSettings ??
    (forwardBroker === undefined ? undefined : await client.settingsFor(forwardBroker, forwardManagementUrl));
  const counted = Boolean(options.count) || options.pick !== undefined;
  const forwarder = await client.forwarder(source, target, { broker, counted, toOrigin, mandatory, ttl, committer });
  const reading = change ? (await import('./executing.js')).commandReceiving(options) : { keepsCiphertext: true };
  return {
    verb: options.edit ? undefined : 'forwarded',
    receiving: { ...reading, mayFeedItself: true, moves: true },
    consume: (receiver) => forwarder.run(receiver, change),
    close: (finished) => forwarder.close(finished),
    deferredFailure: () => forwarder.deferredFailure,
  };
}

async function changeFor(
  source: Address,
  client: Client,
  options: DrainOptions,
  context: Context,
): Promise<Change | undefined> {
  if (options.edit) return (await import('./editing.js')).editorChange(client, options, context);
  if (options.exec === undefined) return undefined;
  return (await import('./executing.js')).commandChange(options.exec, source, client, options, context);
}
