import type { Ledger } from "../../ledger/ledger.ts";
import { keyOf, storedOf, versionOf } from "../../ledger/objects.ts";
import type { StoragePlan } from "../../materialize/external/storage-plan.ts";
import type { RelationNode } from "../../project/manifest.ts";
import type { Workspace } from "../../run/workspace.ts";
import { exposeHead } from "../../tables/expose.ts";
import { takeLocation } from "../../tables/holders.ts";
import { headAtPlace, lookAt, refusalIn } from "../../tables/look.ts";
import { adopt, settle } from "../../tables/settle.ts";
import { storageOf } from "../../tables/storage/storages.ts";
import { adoptRelation, syncCatalog } from "../../tables/sync-catalog.ts";
import type { TableChanger } from "./change-table.ts";

/** The models whose locations stayed behind when the ledger was moved or copied. */
export function inheritedModels({ manifest }: Workspace, ledger: Ledger): RelationNode[] {
  const heads = ledger.liveHeads().filter((head) => ledger.originalOf(versionOf(head)?.location ?? "") !== undefined);
  return heads.flatMap(({ node }) => manifest.nodes.get(node) ?? []).filter((node) => "materialized" in node);
}

/** Makes a table's place this target's own, and goes on from what is there. Gives a few words for what that is. */
export async function adoptTable(table: TableChanger): Promise<string> {
  const { catalog, subject, plan, tools } = table;
  const { working } = catalog;
  const key = keyOf(subject.relation);
  await syncCatalog(catalog, new Map([[key, subject]]), { warn: tools.warn, keys: [key] });
  await (plan && takeLocation(catalog, plan.table.location));
  const isInDispute = working.faults.has(key) || working.ownershipOf(key) === "another target";
  const entry = working.inventory.get(key);
  if (isInDispute && entry && (entry.kind === "table" || working.faults.has(key))) {
    const isFork =
      catalog.headAt(subject.relation)?.content.kind === "table" && !storedOf(catalog.headAt(subject.relation));
    await adoptRelation(catalog, subject, isFork);
    return `${key} in the catalog`;
  }
  if (plan) {
    return adoptLocation(table, plan);
  }
  return isInDispute ? startAnew(table) : `${key} in the catalog, as it has all along`;
}

async function adoptLocation(table: TableChanger, plan: StoragePlan): Promise<string> {
  const { catalog, tools } = table;
  const { location, format } = plan.table;
  const look = await lookAt(catalog, plan, "read", tools);
  const isInPlace = headAtPlace(catalog.headAt(plan.relation), plan.table) !== undefined;
  if (!refusalIn(look) && (isInPlace || look.observation.found === "nothing")) {
    await settle(catalog, plan, "read", tools);
    return location;
  }
  // What the ledger knows of the place is no help: its version is lost, or is of another history.
  const observation = await storageOf(format).observe(plan.table, undefined, tools);
  if (observation.found === "nothing") {
    return startAnew(table);
  }
  await adopt(catalog, { ...look, observation }, { ...tools, inform: () => undefined }, {});
  await exposeHead(catalog, plan, tools);
  return location;
}

async function startAnew({ catalog, relation }: TableChanger): Promise<string> {
  await catalog.commit([{ type: "drop", keys: [keyOf(relation)], reason: "relation" }]);
  catalog.working.noteDiscarded(relation);
  return "nothing, so its next run is a full load";
}
