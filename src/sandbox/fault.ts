import type { Condition } from '../amqp/outcomes.js';

/** A request that the broker turns down, in qpidd's words: clients tell its refusals apart only by their text. */
export class Fault extends Error {
  private readonly prefix: string;
  private readonly detail: string;

  constructor(prefix: string, detail: string) {
    super(prefix === '' ? detail : `${prefix}: ${detail}`);
    this.prefix = prefix;
    this.detail = detail;
  }

  /** The same refusal, for a link. */
  get condition(): Condition {
    if (this.prefix === 'invalid-argument') return { condition: 'amqp:invalid-field', description: this.detail };
    return { condition: `amqp:${this.prefix || 'precondition-failed'}`, description: this.detail };
  }
}

export const notFound = (detail: string): Fault => new Fault('not-found', detail);
export const invalid = (detail: string): Fault => new Fault('invalid-argument', detail);
export const unmet = (detail: string): Fault => new Fault('precondition-failed', detail);
export const alreadyExists = (name: string): Fault => new Fault('object already exists', name);
export const notImplemented = (what: string): Fault =>
  new Fault('not-implemented', `qpid-sandbox does not implement ${what}`);
