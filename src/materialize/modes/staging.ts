import type { Connection } from "../../engine/database.ts";
import { quoteIdentifier, subquery } from "../../sql/quote.ts";
import { conformed } from "../../tables/storage/exact-cast.ts";
import { findColumn } from "../../tables/storage/files/column-types.ts";
import type { ChangeRequest } from "./change-request.ts";
import type { Load } from "./load.ts";

/** Temporary tables are their connection's own, and a connection runs one model at a time, so fixed names do. */
export const STAGED = "temp.main.__tx_staged";
export const MATCHES = "temp.main.__tx_matches";

/** The names by which users' conditions mean the table and the new rows. */
export const DEST = "DBT_INTERNAL_DEST";
export const SOURCE = "DBT_INTERNAL_SOURCE";

const connectionsWithTables = new WeakSet<Connection>();

export async function stage(connection: Connection, name: string, query: string): Promise<void> {
  connectionsWithTables.add(connection);
  await connection.run(`create or replace temp table ${name} as ${query}`);
}

/** Runs the model's query into `STAGED`: the table's columns, and those that the table ignores, for conditions to use. */
export function stageRows({ request, columns }: Load, ...further: readonly string[]): Promise<void> {
  const ignored = request.columns.filter(({ name }) => findColumn(columns, name) === undefined);
  const selected = [
    conformed(request.columns, columns),
    ...ignored.map(({ name }) => quoteIdentifier(name)),
    ...further,
  ];
  return stage(request.tools.connection, STAGED, `select ${selected.join(", ")} from ${subquery(request.sql)}`);
}

/** Frees what `planChange` staged. Call it once the change is written, or has failed. */
export async function dropStaged({ tools: { connection } }: Pick<ChangeRequest, "tools">): Promise<void> {
  if (connectionsWithTables.delete(connection)) {
    // A cancelled connection or an aborted transaction refuses this, and the error that led there says more.
    await connection.run(`drop table if exists ${STAGED}; drop table if exists ${MATCHES}`).catch(() => undefined);
  }
}

export function columnOf(relation: string, { name }: { readonly name: string }): string {
  return `${relation}.${quoteIdentifier(name)}`;
}
