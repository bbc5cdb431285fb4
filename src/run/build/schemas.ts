import { relationOf } from "../../ledger/objects.ts";
import type { RelationNode } from "../../project/manifest.ts";
import type { Catalog } from "../../tables/catalog.ts";
import { createSchemaSql } from "../../tables/storage/catalog/statements.ts";
import type { Workspace } from "../workspace.ts";
import { nodesOf } from "../workspace.ts";

export async function createSchemas(workspace: Workspace, catalog: Catalog): Promise<void> {
  const { database } = catalog;
  const nodes = nodesOf(workspace, workspace.selected).filter((node) => "materialized" in node);
  const placed = nodes.filter((node) => node.materialized !== "ephemeral");
  const macro = workspace.manifest.replacementOf("create_schema");
  if (macro !== undefined) {
    return createSchemasByMacro(workspace, catalog, macro, placed);
  }
  const relations = placed.map((node) => relationOf(node, database.name));
  const statements = new Set(relations.map((relation) => createSchemaSql(relation, database.name)));
  for (const sql of statements) {
    await database.withConnection((connection) => connection.run(sql));
  }
}

/** As in dbt, the project's macro is called once for each schema that is missing. */
function createSchemasByMacro(
  { compiler }: Workspace,
  { database }: Catalog,
  macro: string,
  nodes: readonly RelationNode[],
): Promise<void> {
  const call = `{% if not adapter.check_schema_exists(relation.database, relation.schema) %}
    {% do ${macro}(relation.without_identifier()) %}{% endif %}`;
  const schemas = new Map(nodes.map((node) => [`${node.database}.${node.schema}`, compiler.relation(node)]));
  return database.withConnection(async (connection) => {
    for (const relation of schemas.values()) {
      await compiler.operationContext({ connect: async () => connection, values: { relation } }).render(call);
      await connection.commit();
    }
  });
}
