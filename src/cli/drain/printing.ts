// Writes messages out in the form that `-o` or `-p` names: to standard output, or each to a file.
import { forBroker } from '../../address/read.js';
import type { Address } from '../../address/types.js';
import type { Client } from '../../client/index.js';
import type { Context } from '../shared/context.js';
import type { OutputFormat } from '../shared/message-options.js';
import { type Form, type FormOptions, loadForm } from '../shared/output-form.js';
import { Printer } from '../shared/printer.js';
import type { Consumer } from './consumer.js';
import type { DrainOptions } from './options.js';

/** Prints each message, and acknowledges it once its last byte has been written. */
export async function printing(
  source: Address,
  client: Client,
  options: DrainOptions,
  context: Context,
): Promise<Consumer> {
  const { output = 'classic', print } = options;
  const printer = await Printer.create(
    context.output,
    context.signal,
    output,
    print,
    await deadLetterReader(client, output, source),
  );
  return {
    verb: context.output.isTerminal ? undefined : 'received',
    receiving: { moves: output === 'json' },
    async consume(receiver) {
      for (;;) {
        const batch = await receiver.next();
        if (batch === undefined) return;
        const contents = batch.map(({ content }) => content);
        const payloads = batch.map(({ payload }) => payload);
        await printer.print(contents, (start, end) => receiver.acceptAll(batch.slice(start, end)), payloads);
      }
    },
  };
}

export async function saving(
  folder: string,
  source: Address,
  client: Client,
  options: DrainOptions,
): Promise<Consumer> {
  const format = options.output ?? (options.print === undefined ? 'json' : 'body');
  const saver = await client.saver(folder, await plainForm(format, options.print, source, client));
  return { verb: 'saved', receiving: { moves: format === 'json' }, consume: (receiver) => saver.run(receiver) };
}

/** A form for a file or a command, which is never fitted to a terminal. */
export async function plainForm(
  format: OutputFormat,
  template: string | undefined,
  source: Address,
  client: Client,
): Promise<Form> {
  return loadForm(format, { template, deadLetter: await deadLetterReader(client, format, source) });
}

async function deadLetterReader(
  client: Client,
  format: OutputFormat,
  source: Address,
): Promise<FormOptions['deadLetter']> {
  if (format !== 'pretty') return undefined;
  const { dialect } = await client.connect();
  const node = forBroker(source, dialect).name;
  return (message) => dialect.deadLetter?.(message, node);
}
