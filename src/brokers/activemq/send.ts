import type { NodeType } from '../../address/types.js';
import { AmqpError } from '../../amqp/outcomes.js';
import type { Waiter } from '../../amqp/session.js';
import type { LinkSpec } from '../../amqp/terminus.js';
import { tryDecode } from '../../message/decode.js';
import { encodeMessage } from '../../message/encode.js';
import { headMentions } from '../../message/sections.js';
import { Word } from '../../message/word.js';
import type { MessagingError } from '../../support/errors.js';
import type { SenderLink, SendIntent, SendRoute } from '../dialect.js';
import { FEATURES, unsupported } from '../features.js';
import { type Annotator, annotating } from '../jms/annotating-link.js';
import { SenderLinkWrapper } from '../link-wrapper.js';
import { endLink } from '../links.js';
import type { ClassicContext } from './context.js';
import { asksForDelay, cameByAnotherProtocol } from './messages.js';
import { convertsToJms, honoursDelays, JOB_ID } from './probes.js';
import { CLASSIC, isVirtualTopic } from './support.js';

const USE_SCHEDULER = 'set schedulerSupport="true" on the broker in activemq.xml';
const MAY_NOT_DELAY = `could not learn whether ${CLASSIC.title} has a scheduler; without one it delivers delayed messages at once`;
/** Nobody sets the limit on a frame lower than this. */
const SMALL_BYTES = 16 * 1024;
const JOB_ID_WORD = new Word(JOB_ID);

/** A warning that is due before the first message of some kind, if the broker turns out to mistreat that kind. */
interface Caution {
  concerns(payload: Buffer): boolean;
  warning(context: ClassicContext): Promise<string | undefined>;
}

const DELAY_IGNORED: Caution = {
  concerns: asksForDelay,
  async warning(context) {
    const honoured = await honoursDelays(context);
    if (honoured === undefined) return MAY_NOT_DELAY;
    return honoured
      ? undefined
      : `a message asks for a delay, but ${CLASSIC.title} delivers it at once; ${USE_SCHEDULER}`;
  },
};

const BODY_WRAPPED: Caution = {
  concerns: cameByAnotherProtocol,
  async warning(context) {
    const converts = await convertsToJms(context);
    if (converts) return undefined;
    return (
      `messages from OpenWire or STOMP producers ${converts === undefined ? 'may' : 'will'} reach such consumers as a ` +
      'BytesMessage with AMQP encoding in its body; to keep them as they were, send through an AMQP connector that has ' +
      'transport.transformer=jms'
    );
  },
};

/** Holds a message back until the warnings about it are out, and explains a connection that its size has ended. */
class CautiousLink extends SenderLinkWrapper {
  checking: Promise<void> | undefined;
  private largest = 0;

  constructor(
    link: SenderLink,
    private readonly context: ClassicContext,
    private cautions: readonly Caution[],
    private readonly delayed: boolean,
  ) {
    super(link);
    void link.ended.then(({ error }) => this.explain(error));
  }

  override get sendable(): boolean {
    return this.checking === undefined && this.link.sendable;
  }

  override send(payload: Buffer, waiter?: Waiter): void {
    const caution = this.checking ? undefined : this.cautions.find(({ concerns }) => concerns(payload));
    if (caution !== undefined) this.checking = this.check(caution);
    if (this.checking === undefined) this.transfer(this.delayed ? withoutJobId(payload) : payload, waiter);
    else void this.checking.then(() => this.resume(payload, waiter));
  }

  private async check(caution: Caution): Promise<void> {
    this.cautions = this.cautions.filter((other) => other !== caution);
    const warning = await caution.warning(this.context);
    if (warning !== undefined) this.context.log.warn(warning);
    this.checking = undefined;
  }

  private resume(payload: Buffer, waiter: Waiter | undefined): void {
    this.send(payload, waiter);
    queueMicrotask(() => this.sendable && this.onCredit());
  }

  private transfer(payload: Buffer, waiter: Waiter | undefined): void {
    this.largest = Math.max(this.largest, payload.length);
    this.link.send(payload, waiter);
  }

  private explain(error: MessagingError | undefined): void {
    const vague = error instanceof AmqpError && error.description.includes('Could not process AMQP commands');
    if (!vague || this.largest < SMALL_BYTES) return;
    const limit = 'the size limit, which is wireFormat.maxFrameSize on the AMQP connector';
    this.context.log.warn(
      `${CLASSIC.title} gave up, most likely since a message of ${this.largest} bytes is over ${limit}`,
    );
  }
}

function withoutJobId(payload: Buffer): Buffer {
  const message = headMentions(payload, JOB_ID_WORD) ? tryDecode(payload) : undefined;
  if (message === undefined) return payload;
  return encodeMessage({ ...message, properties: message.properties?.filter(([key]) => key.value !== JOB_ID) });
}

/** The count includes durable subscriptions that are not in use, but not the queues of a virtual topic. */
export async function warnIfUnsubscribed({ lookUp, log }: ClassicContext, topic: string): Promise<void> {
  if (isVirtualTopic(topic) || (await lookUp('topic', topic))?.consumers !== 0) return;
  log.warn(`the topic ${topic} has no subscription, so ${CLASSIC.title} will accept the messages and drop them`);
}

export async function attachSender(
  context: ClassicContext,
  spec: LinkSpec,
  type: NodeType | undefined,
  annotator: Annotator,
  { delayed = false, resent }: SendIntent = {},
): Promise<SendRoute> {
  if (delayed) {
    const honoured = await honoursDelays(context);
    if (honoured === false) throw unsupported(CLASSIC.title, `${FEATURES.delay} without its scheduler`, USE_SCHEDULER);
    if (honoured === undefined) context.log.warn(MAY_NOT_DELAY);
  }
  const attached = await context.connection.openSender(spec);
  const cautions = [...(delayed ? [] : [DELAY_IGNORED]), ...(resent === undefined ? [] : [BODY_WRAPPED])];
  const link = new CautiousLink(annotating(attached, [annotator]), context, cautions, delayed);
  const close = async (): Promise<void> => {
    while (link.checking !== undefined) await link.checking;
    await endLink(attached);
  };
  return { link, type, close };
}
