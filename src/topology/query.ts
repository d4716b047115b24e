import type { Management } from '../brokers/management.js';
import { evaluate, matches } from '../selector/evaluate.js';
import { parseQuery } from '../selector/parse.js';
import type { Column, Expression, Value } from '../selector/types.js';
import { MessagingError } from '../support/errors.js';
import type { Log } from '../support/log.js';
import type { Plain } from '../support/plain.js';
import { suggest } from '../support/suggest.js';
import { DOMAINS, type Row } from './domains.js';
import { jsonText } from './json-text.js';

export interface Result {
  readonly columns: readonly string[];
  readonly rows: readonly (readonly Plain[])[];
}

const LARGER_SQL = /\b((count|sum|avg|min|max|lower|upper|length)\s*\(|distinct\s|group\s+by\s)/i;

function identifiers(part: unknown): string[] {
  if (typeof part !== 'object' || part === null) return [];
  const node = part as Expression;
  return node.kind === 'identifier' ? [node.name] : Object.values(part).flatMap(identifiers);
}

function scalar(value: Plain | undefined): Value {
  return typeof value === 'object' && value !== null ? jsonText(value) : (value ?? null);
}

function cellOf(expression: Expression, row: Row): Plain {
  if (expression.kind === 'identifier') return row(expression.name) ?? null;
  return evaluate(expression, (name) => scalar(row(name)));
}

/** Null comes last whichever way the rest is ordered. */
function compareValues(a: Value, b: Value, descending: boolean): number {
  if (a === null || b === null) return Number(a === null) - Number(b === null);
  return (a < b ? -1 : Number(a > b)) * (descending ? -1 : 1);
}

function parse(sql: string): ReturnType<typeof parseQuery> {
  try {
    return parseQuery(sql.replace(/;\s*$/, ''));
  } catch (error) {
    if (!(error instanceof MessagingError) || !LARGER_SQL.test(sql)) throw error;
    const hint = 'functions, DISTINCT and GROUP BY work only on Broker-J, with --management-url';
    throw new MessagingError(error.kind, `${error.message}\n  ${hint}`);
  }
}

/** Checks a query, and gives the function that runs it over a broker's listings. */
export function prepareQuery(sql: string): (management: Management, log: Log) => Promise<Result> {
  const query = parse(sql);
  const { from, where, offset, limit = Infinity } = query;
  const domain = DOMAINS.get(from.toLowerCase().replace(/s$/, ''));
  if (domain === undefined) {
    throw new MessagingError('input', `bad query: cannot select from '${from}'; ${suggest(from, [...DOMAINS.keys()])}`);
  }
  const named = new Set(identifiers(query));
  const unknown = [...named].find((name) => !domain.attributes.includes(name));
  if (unknown !== undefined) {
    const quoted = sql.includes(`"${unknown}"`);
    const hint = quoted ? 'text goes in single quotes' : suggest(unknown, domain.attributes);
    throw new MessagingError('input', `bad query: '${unknown}' is not an attribute of ${from}; ${hint}`);
  }
  const everything = domain.attributes.map((name): Column => ({ name, expression: { kind: 'identifier', name } }));
  const columns = query.columns === '*' ? everything : query.columns;
  const order = query.orderBy.map(({ by, descending }) => {
    const expression = typeof by === 'number' ? columns[by - 1]?.expression : by;
    if (expression === undefined) throw new MessagingError('input', `bad query: there is no column ${by} to order by`);
    return { expression, descending };
  });

  return async (management, log) => {
    const all = await domain.load(management, new Set([...named, ...identifiers(columns)]));
    for (const name of all.length > 0 ? named : []) {
      if (all.every((row) => row(name) === undefined)) log.warn(`this broker does not measure ${name}, so it is null`);
    }
    const keyed = all
      .filter((row) => where === undefined || matches(where, (name) => scalar(row(name))))
      .map((row) => ({ row, keys: order.map(({ expression }) => scalar(cellOf(expression, row))) }));
    keyed.sort((a, b) => {
      const steps = order.map(({ descending }, at) =>
        compareValues(a.keys[at] ?? null, b.keys[at] ?? null, descending),
      );
      return steps.find((step) => step !== 0) ?? 0;
    });
    const page = keyed.slice(offset, offset + limit);
    return {
      columns: columns.map(({ name }) => name),
      rows: page.map(({ row }) => columns.map(({ expression }) => cellOf(expression, row))),
    };
  };
}
