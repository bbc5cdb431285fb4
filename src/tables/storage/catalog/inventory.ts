import type { Connection } from "../../../engine/database.ts";
import { keyOf } from "../../../ledger/objects.ts";
import type { RelationName } from "../../../ledger/records.ts";
import { quoteText, subquery } from "../../../sql/quote.ts";
import { isSymbol, isWord, tokenize } from "../../../sql/tokens.ts";

export interface InventoryEntry {
  readonly relation: RelationName;
  readonly kind: "table" | "view";
  /** Its CREATE statement as DuckDB prints it. */
  readonly sql: string;
  readonly comment?: string;
}

/** By key. */
export type Inventory = ReadonlyMap<string, InventoryEntry>;

/** The tables and views of one catalog. It binds no view, and so reads no file. */
export async function takeInventory(connection: Connection, catalogName: string, only?: "table"): Promise<Inventory> {
  const inCatalog = `database_name = ${quoteText(catalogName)}`;
  const tables = `select schema_name, table_name, 'table', sql, comment from duckdb_tables() where ${inCatalog}`;
  const views = `select schema_name, view_name, 'view', sql, comment from duckdb_views() where ${inCatalog} and not internal`;
  const { rows } = await connection.query(only ? tables : `${tables} union all ${views}`);
  const entries = rows.map(
    ([schema, name, kind, sql, comment]): InventoryEntry => ({
      relation: { schema: String(schema), name: String(name) },
      kind: kind === "table" ? "table" : "view",
      sql: String(sql),
      comment: comment?.toString(),
    }),
  );
  return new Map(entries.map((each) => [keyOf(each.relation), each]));
}

/** The query of `CREATE VIEW name [(columns)] AS query;`. */
export function queryOf(definition: string): string {
  let columnsStart: number | undefined;
  for (const token of tokenize(definition)) {
    if (isSymbol(token, "(")) {
      columnsStart ??= token.start;
    } else if (isWord(token, "as")) {
      const query = definition.slice(token.end).replace(/;\s*$/, "");
      const columns = columnsStart === undefined ? undefined : definition.slice(columnsStart, token.start);
      return columns === undefined ? query : `select * from ${subquery(query)} as named ${columns}`;
    }
  }
  return definition;
}
