import { parse } from '../generated/selector.js';
import { errorAt, parseWith, type Span } from '../support/syntax.js';
import type { Column, Expression, Ordering, Query } from './types.js';

interface WrittenOrdering {
  readonly expression: Expression;
  readonly descending: boolean;
  readonly span: Span;
}

interface WrittenQuery extends Pick<Query, 'columns' | 'from'> {
  readonly where: Expression | null;
  readonly orderBy: readonly WrittenOrdering[] | null;
  readonly limit: number | null;
  readonly offset: number | null;
}

function canBeTrue(expression: Expression): boolean {
  if (expression.kind === 'literal') return typeof expression.value === 'boolean' || expression.value === null;
  return expression.kind !== 'arithmetic' && expression.kind !== 'sign';
}

/** Reads a JMS selector. An empty one matches every message. */
export function parseSelector(text: string): Expression {
  const expression = parseWith<Expression>(parse, text, { what: 'selector', startRule: 'StartSelector' });
  if (canBeTrue(expression)) return expression;
  throw errorAt("bad selector: expected a condition, such as colour = 'red'", text, { start: 0, end: text.length });
}

function nameColumn({ name, expression }: Column): Column {
  return { name: expression.kind === 'identifier' && name.startsWith('"') ? expression.name : name, expression };
}

function resolveOrdering(text: string, columns: Query['columns'], ordering: WrittenOrdering): Ordering {
  const { expression, descending, span } = ordering;
  if (expression.kind === 'literal' && typeof expression.value === 'bigint') {
    const position = Number(expression.value);
    if (position >= 1 && (columns === '*' || position <= columns.length)) return { by: position, descending };
    throw errorAt(`bad query: there is no column ${position} to order by`, text, span);
  }
  const named = expression.kind === 'identifier' && columns !== '*';
  const index = named ? columns.findIndex(({ name }) => name === expression.name) : -1;
  return { by: index < 0 ? expression : index + 1, descending };
}

/** Reads `select ... from ... [where ...] [order by ...] [limit N] [offset N]`. */
export function parseQuery(text: string): Query {
  const query = parseWith<WrittenQuery>(parse, text, { what: 'query', startRule: 'StartQuery' });
  const columns = query.columns === '*' ? query.columns : query.columns.map(nameColumn);
  return {
    columns,
    from: query.from,
    where: query.where ?? undefined,
    orderBy: (query.orderBy ?? []).map((ordering) => resolveOrdering(text, columns, ordering)),
    limit: query.limit ?? undefined,
    offset: query.offset ?? 0,
  };
}
