import type { Address } from '../../../address/types.js';
import { AmqpError } from '../../../amqp/outcomes.js';
import type { OutgoingLink } from '../../../amqp/outgoing.js';
import { text } from '../../../message/value.js';
import { isKind, type MessagingError, unlessMissing } from '../../../support/errors.js';
import type { PlainMap } from '../../../support/plain.js';
import type { BrokerContext } from '../../dialect.js';
import { linkSpec, nodeTerminus } from '../../links.js';
import { V3 } from '../addresses.js';
import type { Api } from '../api.js';
import { bearsVisit } from '../emptying.js';
import { needsManagement } from '../support.js';

/** What the HTTP API says of a node; undefined when it cannot be asked. */
export type Report = { readonly record: PlainMap | undefined } | undefined;

/** What a receiver's attach shows of a queue. An error says that the account may not read it. */
export type Sighting = 'queue' | 'stream' | 'missing' | MessagingError;

/**
 * Finds nodes without making them. The HTTP API only tells us how best to ask: the answer comes over AMQP, because
 * a management URL may belong to another broker than this connection does.
 */
export class Finder {
  constructor(
    private readonly context: BrokerContext,
    private readonly api: Api | undefined,
  ) {}

  async report(kind: 'queues' | 'exchanges', name: string): Promise<Report> {
    try {
      return this.api && { record: await this.api.find(kind, name) };
    } catch (error) {
      if (!isKind(error, 'connection', 'security', 'refused')) throw error;
      this.context.log.debug(`going on without management: ${error.message}`);
      return undefined;
    }
  }

  /**
   * An auto-delete queue would go, with its messages, when our receiver left. So unless the queue is known to bear a
   * visit, we ask for a stream offset: the broker looks the queue up, and then turns the receiver away.
   */
  async sight(name: string, report: Report): Promise<Sighting> {
    const visits = report?.record !== undefined && bearsVisit(report.record);
    if (!visits && this.cannotBeRefused(name, report)) {
      return report?.record === undefined ? 'missing' : report.record.type === 'stream' ? 'stream' : 'queue';
    }
    const filters = new Map(visits ? [] : [['rabbitmq:stream-offset-spec', text('next')]]);
    try {
      const link = await this.context.connection.openReceiver({ source: { address: V3.queue(name), filters } });
      await link.close();
      return visits || !this.knowsStreams ? 'queue' : 'stream';
    } catch (error) {
      if (!(error instanceof AmqpError) || this.context.connection.failure !== undefined) throw error;
      if (error.condition === 'amqp:not-found') return 'missing';
      if (error.condition === 'amqp:precondition-failed' || error.condition === 'amqp:resource-locked') return 'queue';
      if (isKind(error, 'security')) return error;
      throw error;
    }
  }

  /** Undefined when there is no such exchange. Any account may attach. */
  async attachToExchange(address: Address, report: Report): Promise<OutgoingLink | undefined> {
    if (report?.record === undefined && this.cannotBeRefused(address.name, report)) return undefined;
    const target = nodeTerminus(address, V3.exchange(address.name));
    return unlessMissing(this.context.connection.openSender({ ...linkSpec(address), target }));
  }

  private get knowsStreams(): boolean {
    return !/^3\.\d\./.test(String(this.context.connection.peer.properties.version));
  }

  /** The plugin uses its refusal, names and all, as a format string, where a tilde costs us the connection. */
  private cannotBeRefused(name: string, report: Report): boolean {
    if (!`${name}${this.context.settings.virtualHost}`.includes('~')) return false;
    if (report === undefined) throw needsManagement("looking up a name or virtual host that holds '~'");
    return true;
  }
}
