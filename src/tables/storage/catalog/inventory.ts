import type { Connection } from "../../../engine/database.ts";
import { keyOf, type RelationName } from "../../../ledger/objects.ts";
import { quoteText } from "../../../sql/quote.ts";

export interface Standing {
  readonly relation: RelationName;
  readonly kind: "table" | "view";
  /** For a view, its CREATE statement as DuckDB prints it. */
  readonly sql: string;
  readonly comment?: string;
}

/** By key. */
export type Inventory = ReadonlyMap<string, Standing>;

/** The tables and views of one catalog. It binds no view, and so reads no file. */
export async function takeInventory(connection: Connection, catalogName: string): Promise<Inventory> {
  const inCatalog = `database_name = ${quoteText(catalogName)}`;
  const { rows } = await connection.query(`
    select schema_name, table_name, 'table', '', comment from duckdb_tables() where ${inCatalog}
    union all
    select schema_name, view_name, 'view', sql, comment from duckdb_views() where ${inCatalog} and not internal`);
  const standing = rows.map(
    ([schema, name, kind, sql, comment]): Standing => ({
      relation: { schema: String(schema), name: String(name) },
      kind: kind === "table" ? "table" : "view",
      sql: String(sql),
      comment: comment?.toString(),
    }),
  );
  return new Map(standing.map((each) => [keyOf(each.relation), each]));
}
