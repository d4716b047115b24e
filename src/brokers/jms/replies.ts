import { plainAddress } from '../../address/read.js';
import type { Address, NodeType } from '../../address/types.js';
import { isKind } from '../../support/errors.js';
import type { SendRoute } from '../dialect.js';

/** The address of exactly this name, even one that starts with `#`. */
function named(name: string, type: NodeType | undefined): Address {
  const address = plainAddress(name);
  return { ...address, temporary: false, node: { ...address.node, type } };
}

/** Opens a `reply-to`: a name, perhaps after `queue://` or `topic://`, or else a topic and a subject. */
export async function openNamedReply(
  replyTo: string,
  openSender: (address: Address) => Promise<SendRoute>,
): Promise<SendRoute> {
  const [, type, name = replyTo] = /^(?:temp-)?(queue|topic):\/\/(.+)$/s.exec(replyTo) ?? [];
  try {
    return await openSender(named(name, type as NodeType | undefined));
  } catch (error) {
    const slash = name.indexOf('/');
    if (!isKind(error, 'not-found') || slash < 1) throw error;
    const route = await openSender(named(name.slice(0, slash), type as NodeType | undefined));
    return { ...route, subject: name.slice(slash + 1) };
  }
}
