import { relationOf } from "../../ledger/objects.ts";
import { IN_MEMORY } from "../../ledger/settings.ts";
import type { Head } from "../../ledger/state.ts";
import type { ProjectNode, RelationNode } from "../../project/manifest.ts";
import type { Catalog } from "../../tables/catalog.ts";
import { createSchemaSql } from "../../tables/storage/catalog/statements.ts";
import { nodesOf, type Workspace } from "../workspace.ts";

/** Brings the working catalog up to date from the ledger, except for tables that are about to be made anew. */
export async function catchUp(workspace: Workspace, catalog: Catalog, rebuilt: ReadonlySet<string>): Promise<void> {
  const isWanted = (head: Head): boolean => {
    const node = rebuilt.has(head.node) ? workspace.manifest.nodes.get(head.node) : undefined;
    if (!node || !("materialized" in node)) {
      return !head.dropped;
    }
    // In memory dbt starts an incremental table afresh each time, and models may count on that.
    const startsAfresh = ["table", "seed"].includes(node.materialized) || catalog.settings.profile.path === IN_MEMORY;
    return head.content.kind === "external" || (head.content.kind === "table" && !startsAfresh);
  };
  const heads = [...catalog.ledger.state.heads.values()].filter(isWanted);
  for (const [key, fault] of await catalog.working.bringUpToDate(heads)) {
    workspace.invocation.log("debug", `${key} could not be brought up to date: ${fault}`);
  }
}

/** Under `--changed` and in `clone` a selected node may be skipped, and must then stand as the ledger has it. */
export function surelyRebuilt(workspace: Workspace): ReadonlySet<string> {
  const { invocation, selected, project } = workspace;
  if (invocation.command === "clone") {
    return new Set();
  }
  if (!invocation.flags.changed) {
    return selected;
  }
  const startsAfresh = (node: ProjectNode): boolean =>
    project.profile.path === IN_MEMORY &&
    "materialized" in node &&
    ["incremental", "snapshot"].includes(node.materialized);
  return new Set(
    nodesOf(workspace, selected)
      .filter(startsAfresh)
      .map(({ uniqueId }) => uniqueId),
  );
}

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
