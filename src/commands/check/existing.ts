/** What earlier builds and other tools have left in real catalogs, of which a check needs only the shapes. */

import { TxError } from "../../diagnostics/diagnostic.ts";
import { Cancelled, type Column, type Connection } from "../../engine/database.ts";
import { catalogNameOf } from "../../engine/instance.ts";
import type { Attachment, DatabaseOptions } from "../../engine/options.ts";
import type { RelationName } from "../../ledger/records.ts";
import { IN_MEMORY } from "../../ledger/settings.ts";
import { unquoted } from "../../materialize/relation/names.ts";
import type { Session } from "../../run/session.ts";
import { quoteIdentifier, quoteName, quoteText } from "../../sql/quote.ts";
import { findSnapshot } from "../query/snapshot.ts";

export interface Shapes {
  readonly tables: readonly { readonly relation: RelationName; readonly columns: readonly Column[] }[];
  /** The statements that make its macros. */
  readonly macros: readonly string[];
}

export function aliasOf({ alias, path }: Attachment): string {
  return alias === undefined ? catalogNameOf(path.replace(/^(ducklake:|sqlite:|duckdb:)+/i, "")) : unquoted(alias);
}

/** From the working catalog, or from the snapshot while a build has that locked. Undefined if there is neither. */
export async function shapesOfTarget(session: Session): Promise<Shapes | undefined> {
  const { path, database } = session.project.profile;
  const fromSnapshot = async (): Promise<Shapes | undefined> =>
    shapesOfAttachment(session, { path: await findSnapshot(session), alias: database, options: { type: "duckdb" } });
  const own = { path, readOnly: true, attach: [] };
  const fromCatalog = path === IN_MEMORY ? undefined : await peek(session, own, catalogNameOf(path), database);
  return fromCatalog ?? fromSnapshot().catch((error: unknown) => outOfReach(session, error));
}

export function shapesOfAttachment(session: Session, attachment: Attachment): Promise<Shapes | undefined> {
  const attach = [{ ...attachment, options: { ...attachment.options, read_only: true } }];
  return peek(session, { path: IN_MEMORY, attach }, aliasOf(attachment), aliasOf(attachment));
}

/** Closes the catalog at once, since even a reader keeps a build from opening it. */
async function peek(
  session: Session,
  options: Partial<DatabaseOptions>,
  name: string,
  scratchName: string,
): Promise<Shapes | undefined> {
  try {
    const database = await session.openOther({ ...options, retries: undefined });
    const read = async (connection: Connection): Promise<Shapes> => ({
      tables: await readTables(connection, name, scratchName),
      macros: await readMacros(connection, name, scratchName),
    });
    return await database.withConnection(read).finally(() => database.close());
  } catch (error) {
    return outOfReach(session, error);
  }
}

async function readTables(connection: Connection, name: string, database: string): Promise<Shapes["tables"]> {
  const { rows } = await connection.query(
    `select schema_name, table_name, list(column_name order by column_index), list(data_type order by column_index)
     from duckdb_columns() where database_name = ${quoteText(name)} and not internal group by all`,
  );
  return rows.map(([schema, table, names, types]) => ({
    relation: { database, schema: String(schema), name: String(table) },
    columns: textsOf(names).map((column, index) => ({ name: column, type: textsOf(types)[index] ?? "" })),
  }));
}

async function readMacros(connection: Connection, name: string, database: string): Promise<string[]> {
  const { rows } = await connection.query(
    `select schema_name, function_name, parameters, function_type = 'table_macro', macro_definition
     from duckdb_functions() where database_name = ${quoteText(name)} and macro_definition is not null
     order by function_oid`,
  );
  return rows.map(([schema, macro, parameters, isTable, body]) => {
    // DuckDB does not list defaults, so any parameter may be left out.
    const optional = textsOf(parameters).map((parameter) => `${quoteIdentifier(parameter)} := null`);
    const signature = `${quoteName(database, String(schema), String(macro))}(${optional.join(", ")})`;
    return `create schema if not exists ${quoteName(database, String(schema))};
      create macro if not exists ${signature} as ${isTable ? "table " : ""}${String(body)}`;
  });
}

function textsOf(list: unknown): string[] {
  return Array.isArray(list) ? list.map(String) : [];
}

function outOfReach({ invocation }: Session, error: unknown): undefined {
  if (error instanceof Cancelled || !(error instanceof TxError)) {
    throw error;
  }
  invocation.log("debug", error.message);
  return undefined;
}
