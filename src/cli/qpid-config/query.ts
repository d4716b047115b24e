import { prepareQuery, type Result } from '../../topology/query.js';
import type { Action, Call } from './call.js';
import { cell, table } from './table.js';

async function run({ args: [sql = ''], flags, log, manage }: Call): Promise<Result> {
  // Only a broker that is managed over HTTP has an engine of its own, whose SQL is larger than ours.
  const mayHaveEngine = flags.managementUrl !== undefined || Boolean(process.env.QPID_MANAGEMENT_URL);
  const early = mayHaveEngine ? undefined : prepareQuery(sql);
  const { management } = await manage();
  return management.query ? management.query(sql) : (early ?? prepareQuery(sql))(management, log);
}

/** JSON cannot hold two columns of one name. */
function distinct(columns: readonly string[]): string[] {
  return columns.map((name, at) => (columns.indexOf(name) === at ? name : `${name}_${at + 1}`));
}

export const query: Action = async (call) => {
  const { columns, rows } = await run(call);
  const keys = distinct(columns);
  const numeric = columns.map((_, at) => rows.some((row) => ['number', 'bigint'].includes(typeof row[at])));
  const cells = call.flags.json ? [] : [columns, ...rows].map((row) => row.map(cell));
  return {
    lines: await table(cells, { right: (column) => numeric[column] ?? false }),
    json: rows.map((row) => Object.fromEntries(keys.map((key, at) => [key, row[at] ?? null]))),
  };
};
