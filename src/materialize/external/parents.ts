import { keyOf } from "../../ledger/objects.ts";
import type { Catalog } from "../../tables/catalog.ts";
import { createSchemaSql, createViewSql, fullName } from "../../tables/storage/catalog/statements.ts";
import { formatOf } from "../../tables/storage/formats.ts";
import type { FormatTools } from "../../tables/storage/table-format.ts";
import { isPlaced, knownTable } from "./place.ts";
import type { StoragePlan } from "./storage-plan.ts";

/** Gives a parent that neither the ledger nor the catalog knows a view of what another tool left at its location. */
export async function findAtLocation(
  catalog: Catalog,
  { relation, table }: StoragePlan,
  tools: FormatTools,
): Promise<void> {
  if (catalog.headAt(relation) || catalog.working.inventory.has(keyOf(relation))) {
    return;
  }
  const query = await formatOf(table.format).locationSql(table, tools);
  if (query !== undefined) {
    const { name } = catalog.database;
    await tools.connection.run(createSchemaSql(relation, name));
    await tools.connection.run(createViewSql(fullName(relation, name), query));
  }
}

/** Makes what another tool has written to a table's location its head, so that children read it, as they would in dbt. */
export async function followOtherWriters(
  catalog: Catalog,
  { relation, table }: StoragePlan,
  tools: FormatTools,
): Promise<void> {
  const head = catalog.headAt(relation);
  const known = knownTable(head, table);
  if (!head || !known || !isPlaced(known) || head.content.kind !== "external") {
    return;
  }
  const format = formatOf(table.format);
  const version = await format.current(table, known, tools);
  if (version && version.id !== known.head.id) {
    const content = { ...head.content, version, placement: format.placementOf?.(version) };
    const object = catalog.newObject(head.node, relation, content);
    await catalog.commit(() => (catalog.headAt(relation) === head ? [{ type: "head", object, keepsPin: true }] : []));
  }
}
