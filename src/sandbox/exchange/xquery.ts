import { createContext, Script } from 'node:vm';
import type { Options } from 'fontoxpath';
import type { Document } from 'slimdom';
import { tryDecode } from '../../message/decode.js';
import { textOf, type Value } from '../../message/value.js';
import { codeOf, messageOf } from '../../support/errors.js';
import { sniffEncoding } from '../../support/text-file.js';
import type { Envelope } from '../envelope.js';
import { Fault, invalid } from '../fault.js';
import { scalarOf, type Test } from '../selector.js';

const TIME_LIMIT_MS = 3000;
const STATIC_ERROR = /\bX[PQ]ST\d{4}\b.*/;
const EXTERNAL_VARIABLE = /declare\s+variable\s+\$\s*([^\s:;]+)[^;]*?\bexternal\b/g;

// An attach binds and must be answered at once, so these load by `require` and not by `await import()`.
const xpath = (): typeof import('fontoxpath') => require('fontoxpath');
const slimdom = (): typeof import('slimdom') => require('slimdom');

let timed: ((work: () => boolean) => boolean) | undefined;

/** The broker has one thread, and only a script's timeout can stop a query that never ends, or a huge parse. */
function withinTimeLimit(work: () => boolean): boolean {
  if (timed === undefined) {
    const context = createContext({});
    const script = new Script('work()');
    timed = (next) => script.runInContext(Object.assign(context, { work: next }), { timeout: TIME_LIMIT_MS });
  }
  return timed(work);
}

/** fontoxpath has no function that reads a file or a URL, and slimdom loads no external entity. */
function evaluate(query: string, document: Document | null, variables: Record<string, unknown>): boolean {
  const { evaluateXPath, evaluateXPathToBoolean } = xpath();
  const options: Options = { language: evaluateXPath.XQUERY_3_1_LANGUAGE, logger: { trace() {} } };
  return evaluateXPathToBoolean(query, document, null, variables, options);
}

const documents = new WeakMap<Envelope, Document | null>();

const decodeText = (bytes: Buffer): string => new TextDecoder(sniffEncoding(bytes).encoding).decode(bytes);

function parseBody({ bytes }: Envelope): Document | null {
  const body = tryDecode(bytes)?.body;
  const { parseXmlDocument } = slimdom();
  try {
    if (body?.kind === 'data') return parseXmlDocument(decodeText(Buffer.concat(body.sections)));
    return body?.kind === 'value' ? parseXmlDocument(textOf(body.value) ?? '') : null;
  } catch {
    return null;
  }
}

function variableOf(value: Value): unknown {
  const scalar = scalarOf(value) ?? null;
  const whole = (typeof scalar === 'number' || typeof scalar === 'bigint') && !/float|double/.test(value.type);
  const { createTypedValueFactory, domFacade } = xpath();
  return whole ? createTypedValueFactory('xs:integer')(Number(scalar), domFacade) : scalar;
}

/**
 * A query that fails on a message, as one that reads the body does when that is not XML, does not match it.
 * One that runs out of time throws a `Fault`, since nobody knows whether it matches.
 */
export function xqueryTest(query: string): Test {
  // Stopping a module halfway through loading would leave it broken, so they load outside the time limit.
  xpath();
  slimdom();
  const declared = [...query.matchAll(EXTERNAL_VARIABLE)].map(([, name]) => name ?? '');
  try {
    withinTimeLimit(() => evaluate(query, null, Object.fromEntries(declared.map((name) => [name, null]))));
  } catch (error) {
    const reason = STATIC_ERROR.exec(messageOf(error));
    if (reason !== null) throw invalid(`Could not parse xquery: ${reason[0].slice(0, 200)}`);
  }
  const matches = (envelope: Envelope): boolean => {
    if (!documents.has(envelope)) documents.set(envelope, parseBody(envelope));
    const properties = (envelope.head.properties ?? []).filter(([key]) => declared.includes(textOf(key) ?? ''));
    const variables = Object.fromEntries(properties.map(([key, value]) => [textOf(key), variableOf(value)]));
    return evaluate(query, documents.get(envelope) ?? null, variables);
  };
  return (envelope) => {
    try {
      return withinTimeLimit(() => matches(envelope));
    } catch (error) {
      if (codeOf(error) !== 'ERR_SCRIPT_EXECUTION_TIMEOUT') return false;
      throw new Fault('resource-limit-exceeded', `an XQuery took longer than ${TIME_LIMIT_MS} ms`);
    }
  };
}
