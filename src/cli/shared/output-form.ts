// How `-o` and `-p` turn a message into bytes, for standard output, a file or a command's input.
import { bodyBytes, writeUsualBody } from '../../message/forms/body.js';
import type { DeadLetterReader } from '../../message/forms/text/pretty.js';
import type { Paint } from '../../message/forms/text/show.js';
import { Writer } from '../../message/writer.js';
import { escapeControls } from '../../support/terminal.js';
import type { Output } from './host.js';
import type { OutputFormat } from './message-options.js';

export interface FormOptions {
  /** Takes the place of the format. */
  readonly template?: string | undefined;
  readonly deadLetter?: DeadLetterReader | undefined;
  /** Where the form is printed. On a terminal it is coloured, fitted and made safe to show. */
  readonly output?: Output | undefined;
}

/** `payload` is the message as the broker sent it, which gives the ref; `content` may be decrypted or decompressed. */
type Render = (content: Buffer, payload: Buffer) => string | Buffer;

export interface Form {
  /** One message, without its ending. */
  readonly render: Render;
  /** A quicker way to write what `render` gives. It returns false for a message that it leaves to that. */
  readonly write: ((content: Buffer, writer: Writer) => boolean) | undefined;
  /** The byte that follows each message. */
  readonly ending: number | undefined;
  /** The line that goes before the first message. */
  readonly header: string | undefined;
  /** For the name of a file that holds one message. */
  readonly extension: string;
  /** One message with its ending. It may share memory with the content. */
  frame(content: Buffer, payload?: Buffer): Buffer;
}

const NEWLINE = 0x0a;
/** A table's width where no terminal gives one. */
const TABLE_WIDTH = 160;

export async function loadForm(format: OutputFormat, options: FormOptions = {}): Promise<Form> {
  const { template, output } = options;
  const paint = output?.isTerminal ? await loadPaint(output.isColoured) : undefined;
  const render = await (template === undefined ? loadFormat(format, options, paint) : loadTemplate(template, paint));
  const ending = format === 'raw' ? undefined : format === 'nul' ? 0 : NEWLINE;
  const width = template === undefined && format === 'table' ? output?.columns : undefined;
  return {
    render,
    write: render === bodyBytes ? writeUsualBody : undefined,
    ending,
    header: width ? (await import('../../message/forms/text/table.js')).tableHeader({ width, paint }) : undefined,
    extension: format === 'json' ? 'json' : ending === NEWLINE ? 'txt' : 'bin',
    frame(content, payload = content) {
      const piece = render(content, payload);
      const bytes = typeof piece === 'string' ? Buffer.from(piece) : piece;
      return ending === undefined ? bytes : Buffer.concat([bytes, Buffer.of(ending)]);
    },
  };
}

/** The colours of the printed forms. Without colour, a paint still marks its output as bound for a terminal. */
export async function loadPaint(coloured: boolean): Promise<Paint> {
  const { Chalk } = await import('chalk');
  const chalk = new Chalk({ level: coloured ? 1 : 0 });
  return { key: chalk.cyan, text: chalk.green, number: chalk.yellow, faint: chalk.dim };
}

async function loadTemplate(template: string, paint: Paint | undefined): Promise<Render> {
  const fill = (await import('../../message/forms/template/template.js')).compileTemplate(template);
  return (content, payload) => fill(content, paint, payload);
}

async function loadFormat(
  format: OutputFormat,
  { output, deadLetter }: FormOptions,
  paint: Paint | undefined,
): Promise<Render> {
  switch (format) {
    case 'classic': {
      const { formatClassic } = await import('../../message/forms/text/classic.js');
      return (content) => formatClassic(content, paint);
    }
    case 'json': {
      const { formatJson } = await import('../../message/forms/json/json.js');
      if (paint === undefined) return formatJson;
      const { paintJson } = await import('../../message/forms/json/layout.js');
      return (content) => paintJson(formatJson(content).toString(), paint);
    }
    case 'table': {
      const { tableRow } = await import('../../message/forms/text/table.js');
      return (content, payload) => tableRow(content, { width: output?.columns ?? TABLE_WIDTH, paint }, payload);
    }
    case 'pretty': {
      const { prettyLines } = await import('../../message/forms/text/pretty.js');
      return (content, payload) =>
        joinLines(prettyLines(content, { width: output?.columns, paint, deadLetter }, payload));
    }
    default: {
      if (paint === undefined) return bodyBytes;
      const { spellBytes } = await import('../../message/forms/text/show.js');
      return (content) => escapeControls(spellBytes(bodyBytes(content)));
    }
  }
}

/** The hex dump of a large body is more than a string can hold. */
function joinLines(lines: Iterable<string>): Buffer {
  const writer = new Writer(4096);
  for (const line of lines) writer.utf8(`${line}\n`);
  return writer.take();
}
