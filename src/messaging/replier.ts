import { isUtf8 } from 'node:buffer';
import { encodeMessage } from '../message/encode.js';
import { dataBody, type Message, valueBody } from '../message/message.js';
import { text } from '../message/value.js';
import type { Channel } from './channel.js';
import { Sender } from './sender.js';

/** Sends replies, each on a link of its own, since most reply-to nodes serve one request and vanish. */
export class Replier {
  constructor(private readonly channel: Channel) {}

  /** Resolves once the broker has accepted the reply. */
  async reply(request: Message, replyTo: string, content: Buffer): Promise<void> {
    const sender = await Sender.openReply(this.channel, replyTo);
    const reply: Message = {
      durable: request.durable,
      subject: sender.route.subject,
      correlationId: request.correlationId ?? request.messageId,
      body: isUtf8(content) ? valueBody(text(content.toString())) : dataBody(content),
    };
    // A requester that has its reply may take its node away before we have closed the link to it.
    await sender.deliver(encodeMessage(reply)).finally(() => sender.close(false).catch(() => {}));
  }

  close(): Promise<void> {
    return this.channel.close();
  }
}
