import type { Column, Connection } from "../engine/database.ts";
import { keyOf } from "../ledger/objects.ts";
import { isEphemeral } from "../project/ephemeral.ts";
import type { ProjectNode, RelationNode, SourceNode, TestNode } from "../project/manifest.ts";
import { quoteLiteral } from "../sql/quote.ts";

export type TableNode = RelationNode | SourceNode;

/** A table or view as DuckDB lists it. */
export interface FoundRelation {
  readonly database: string;
  readonly schema: string;
  readonly name: string;
  readonly type: string;
  readonly comment: string | null;
  readonly columns: (Column & { readonly index: number; readonly comment: string | null })[];
}

export function isTableNode(node: ProjectNode): node is TableNode {
  return node.resourceType === "source" || "materialized" in node;
}

export function relationNameOf(node: TableNode | TestNode): Pick<FoundRelation, "database" | "schema" | "name"> {
  return { database: node.database, schema: node.schema, name: "alias" in node ? node.alias : node.identifier };
}

/** The relations that stand in the database for these nodes, by unique id. A test has one if it stores failures. */
export async function findRelations(
  connection: Connection,
  nodes: readonly (TableNode | TestNode)[],
): Promise<Map<string, FoundRelation>> {
  const databases = [...new Set(nodes.map(({ database }) => database.toLowerCase()))];
  const existing = databases.length === 0 ? undefined : await listRelations(connection, databases);
  const found = new Map<string, FoundRelation>();
  for (const node of nodes) {
    const relation = isEphemeral(node) ? undefined : existing?.get(keyOf(relationNameOf(node)));
    if (relation) {
      found.set(node.uniqueId, relation);
    }
  }
  return found;
}

async function listRelations(connection: Connection, databases: string[]): Promise<Map<string, FoundRelation>> {
  const { rows } = await connection.query(`
    with relations as (
      select database_name, schema_name, table_name, 'BASE TABLE' as type, comment from duckdb_tables()
      union all
      select database_name, schema_name, view_name, 'VIEW', comment from duckdb_views()
    )
    select database_name, schema_name, table_name, type, relations.comment,
      column_name, data_type, column_index, columns.comment
    from relations join duckdb_columns() as columns using (database_name, schema_name, table_name)
    where list_contains(${quoteLiteral(databases)}, lower(database_name)) and column_name is not null
    order by column_index`);
  const relations = new Map<string, FoundRelation>();
  for (const row of rows) {
    const text = (index: number): string => String(row[index]);
    const comment = (index: number): string | null => (row[index] === null ? null : text(index));
    const name = { database: text(0), schema: text(1), name: text(2) };
    const relation = relations.get(keyOf(name)) ?? { ...name, type: text(3), comment: comment(4), columns: [] };
    relation.columns.push({ name: text(5), type: text(6), index: Number(row[7]), comment: comment(8) });
    relations.set(keyOf(name), relation);
  }
  return relations;
}
