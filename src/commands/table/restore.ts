import { TxError } from "../../diagnostics/diagnostic.ts";
import { hasOwnLog, isSamePlace, keyOf } from "../../ledger/objects.ts";
import type { ExternalContent, TableContent } from "../../ledger/records.ts";
import type { TableVersion } from "../../ledger/table-version.ts";
import type { StoragePlan } from "../../materialize/external/storage-plan.ts";
import { tableVersionAt } from "../../run/table-versions.ts";
import { commitCatalogObject, writeCatalogTable } from "../../tables/catalog-objects.ts";
import { nameOfNode } from "../../tables/refusals.ts";
import { settle } from "../../tables/settle.ts";
import { restoreObjects, withRowsOf } from "../../tables/storage/catalog/restore.ts";
import { uniqueName } from "../../tables/storage/data-files.ts";
import { storageOf } from "../../tables/storage/storages.ts";
import type { VersionChoice } from "../../tables/storage/table-upkeep.ts";
import { requireHead, syncCatalog } from "../../tables/sync-catalog.ts";
import type { TableChanger } from "./change-table.ts";
import { commitUpkeep, planInPlace } from "./change-table.ts";

/** `head`: the ledger's newest version, whatever stands in its place. */
export type RestoreGoal = VersionChoice | "head";

/** Commits an earlier version's rows again, and gives the new version's number. What they replace stays in the history. */
export async function restoreTable(table: TableChanger, goal: RestoreGoal): Promise<number | undefined> {
  const { catalog, relation, subject, upkeep, tools } = table;
  const chosen = await contentToRestore(table, goal);
  const operation = `restore to ${goal instanceof Date ? goal.toISOString() : goal}`;
  await syncCatalog(catalog, new Map([[keyOf(relation), { ...subject, keepsRows: true, use: "replace" }]]), {
    warn: tools.warn,
    keys: [keyOf(relation)],
  });
  await requireHead(catalog, { ...subject, use: "replace" }, tools);
  if (table.plan && upkeep && goal !== "head") {
    const plan = planInPlace(table);
    const { head: from } = await settle(catalog, plan, "replace", tools);
    const { version } = await upkeep.restore(plan.table, goal, tools);
    await commitUpkeep(table, plan, version, { operation, from });
    return upkeep.numberOf(version);
  }
  const version =
    chosen &&
    (await (table.plan
      ? restoreToFiles(table, table.plan, chosen, operation)
      : restoreToCatalog(table, chosen, operation)));
  return version && upkeep ? upkeep.numberOf(version) : catalog.headAt(relation)?.step.number;
}

/** Undefined for a version that the table's own log has. */
async function contentToRestore(
  table: TableChanger,
  goal: RestoreGoal,
): Promise<ExternalContent | TableContent | undefined> {
  if (goal === "head") {
    return (await tableVersionAt({ ...table, upkeep: undefined }, undefined)).content;
  }
  return table.upkeep ? undefined : (await tableVersionAt(table, goal)).content;
}

/** A version of the same files is committed as it is. Any other has its rows written anew. */
async function restoreToFiles(
  table: TableChanger,
  plan: StoragePlan,
  content: ExternalContent | TableContent,
  operation: string,
): Promise<TableVersion> {
  const { catalog, relation, tools } = table;
  const { head: from, base, placement } = await settle(catalog, plan, "replace", tools);
  const earlier = content.kind === "external" ? content.version : undefined;
  const isReusable =
    earlier && !hasOwnLog(earlier) && isSamePlace(earlier, plan.table) && earlier.root === plan.table.versionsFolder;
  const version = isReusable
    ? { ...earlier, id: uniqueName(), boundsFile: undefined }
    : await withRowsOf(catalog.ledger, { relation, content }, tools.connection, async (rows) => {
        const change = {
          operation: "overwrite",
          columns: await tools.connection.describe(rows),
          rows,
          removes: "all",
        } as const;
        return (await storageOf(plan.table.format).write(plan.table, base, change, tools)).version;
      });
  await commitUpkeep(table, plan, version, { operation, from, placement });
  return version;
}

/** A stored table comes back with its constraints, as it does on a new host. */
async function restoreToCatalog(
  { catalog, subject, tools }: TableChanger,
  content: ExternalContent | TableContent,
  operation: string,
): Promise<undefined> {
  const { relation } = subject;
  const { connection } = tools;
  if (content.kind === "external") {
    await withRowsOf(catalog.ledger, { relation, content }, connection, (rows) =>
      writeCatalogTable(catalog, relation, rows, connection),
    );
  } else {
    await catalog.working.look();
    const site = { connection, catalogName: catalog.database.name, inventory: catalog.working.inventory };
    const [fault] = await restoreObjects(site, catalog.ledger, [{ ...subject, revision: "", content }]);
    if (fault) {
      throw new TxError(`that version of \`${nameOfNode(subject.node)}\` cannot be fetched: ${fault[1]}`);
    }
  }
  const { done } = await commitCatalogObject(catalog, {
    ...subject,
    content: { kind: "table" },
    operation,
    from: catalog.headAt(relation),
  });
  await done;
  return undefined;
}
