import { describe, expect, it } from 'vitest';
import { evaluate, matches } from '../../src/selector/evaluate.js';
import { parseQuery } from '../../src/selector/parse.js';
import { errorOf } from '../address/faults.js';

describe('a query', () => {
  it('needs only columns and a source', () => {
    expect(parseQuery('SELECT * FROM queue;')).toEqual({ columns: '*', from: 'queue', orderBy: [], offset: 0 });
  });

  it('has every clause', () => {
    const query = parseQuery(`select "a b", depth * 2 , depth / 2 as half from queue where depth != 0
      order by 2 desc, half asc, other limit 10 offset 5`);
    expect(query.columns.map(({ name }) => name)).toEqual(['a b', 'depth * 2', 'half']);
    expect(query.columns.map(({ expression }) => evaluate(expression, () => 5))).toEqual([5, 10, 2]);
    expect([0, 1].map((depth) => matches(query.where, () => depth))).toEqual([false, true]);
    expect(query.orderBy).toEqual([
      { by: 2, descending: true },
      { by: 3, descending: false },
      { by: { kind: 'identifier', name: 'other' }, descending: false },
    ]);
    expect(query).toMatchObject({ limit: 10, offset: 5 });
  });

  it.each([
    ['select from queue', "expected '*'"],
    ['select name', 'FROM'],
    ['select name from queue limit -1', 'a whole number'],
    ['select name from queue order by 2', 'no column 2'],
    ['select * from queue order by 0', 'no column 0'],
  ])('%j is refused', (text, message) => {
    expect(errorOf(() => parseQuery(text))).toContain(message);
  });
});
