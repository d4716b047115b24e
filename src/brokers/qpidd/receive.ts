import type { Address, NodeType } from '../../address/types.js';
import type { IncomingLink } from '../../amqp/incoming.js';
import { lookUp } from '../../message/value.js';
import type { BrokerContext, ReceiveRoute } from '../dialect.js';
import { unsupported } from '../features.js';
import { addressFilters, endLink, linkSpec, orMissing, requireEcho, typeOfTerminus } from '../links.js';
import { refuseSubscribeArguments, replyTo, warnOfUnusedSubject } from '../qpid-family.js';
import { QPIDD } from './support.js';
import { SUBJECT, sourceOf } from './terminus.js';

export async function openReceiver(
  { connection, log }: BrokerContext,
  address: Address,
  exclusive: boolean,
): Promise<ReceiveRoute> {
  refuseSubscribeArguments(QPIDD.title, address);
  const attach = (type: NodeType | undefined, name: string | undefined): Promise<IncomingLink> => {
    const source = sourceOf(address, type, exclusive);
    return orMissing(address, connection.openReceiver({ ...linkSpec(address), name, source }));
  };
  const asked = address.node.type ?? (address.temporary ? 'queue' : undefined);
  let link = await attach(asked, address.link.name);
  const type = asked ?? typeOfTerminus(link.remote.source);
  if (type === 'queue' && asked === undefined && address.subject !== undefined) {
    // qpidd has applied the subject to a queue. The first link stays meanwhile, or an auto-delete queue would go.
    const filtered = link;
    link = await attach('queue', undefined).finally(() => filtered.close());
  }
  const browsing = type !== 'topic' && address.mode === 'browse';
  await requireEcho(QPIDD.title, link, {
    filters: addressFilters(address),
    distributionMode: browsing ? 'copy' : undefined,
  });
  if (exclusive) await requireExclusive(link, type, address);
  if (type === 'topic' && address.subject !== undefined && !link.remote.source?.filters?.has(SUBJECT)) {
    warnOfUnusedSubject(log, address);
  }
  const name = link.remote.source?.address ?? address.name;
  const keep = type === 'topic' && (address.link.durable || Boolean(address.link.timeout));
  return {
    link,
    type,
    replyTo: type === 'topic' ? replyTo({ ...address, name }) : name,
    close: () => endLink(link, keep),
  };
}

async function requireExclusive(link: IncomingLink, type: NodeType | undefined, address: Address): Promise<void> {
  const granted = lookUp(link.remote.source?.dynamicNodeProperties, 'exclusive')?.value === true;
  if (type === 'topic' ? !address.link.durable : granted) return;
  await link.detach();
  throw unsupported(QPIDD.title, `an exclusive subscription to ${address.name}`, "remove 'exclusive'");
}
