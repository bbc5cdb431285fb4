import { TxError } from "../../diagnostics/diagnostic.ts";
import { Cancelled } from "../../engine/database.ts";
import { descendsFrom, isExternalObject, keyOf } from "../../ledger/objects.ts";
import type { RelationName } from "../../ledger/records.ts";
import { isNeighbour } from "../../ledger/running.ts";
import { IN_MEMORY } from "../../ledger/settings.ts";
import { wantsFullRefresh } from "../../materialize/config.ts";
import type { Lake } from "../../materialize/external/lake.ts";
import type { StoragePlan } from "../../materialize/external/storage-plan.ts";
import type { RelationNode } from "../../project/manifest.ts";
import type { ProjectScope } from "../../publish/scope.ts";
import { inParallel } from "../../stores/in-parallel.ts";
import type { Catalog } from "../../tables/catalog.ts";
import { isExposed } from "../../tables/expose.ts";
import { TableRefused } from "../../tables/refusals.ts";
import type { Settled } from "../../tables/settle.ts";
import { settle } from "../../tables/settle.ts";
import { createSchemaSql, createViewSql, fullName } from "../../tables/storage/catalog/statements.ts";
import { storageTools } from "../../tables/storage/table-storage.ts";
import type { ProjectRelation, ProjectRelations } from "../../tables/survey-catalog.ts";
import { syncCatalog } from "../../tables/sync-catalog.ts";
import type { Workspace } from "../workspace.ts";
import { nodesOf } from "../workspace.ts";
import type { ParentVersions } from "./parent-versions.ts";
import { createSchemas } from "./schemas.ts";

/** The project's relations, with what this command is about to do to each. */
export function relationsInCommand(
  workspace: Workspace,
  lake: Lake,
  scope: ProjectScope,
): Map<string, ProjectRelation> {
  const { manifest, selected } = workspace;
  const entries = [...scope.built].map(([key, built]): [string, ProjectRelation] => {
    const node = manifest.nodes.get(built.node);
    const plan = lake.knownPlan(built.node);
    const subject = plan ? { ...built, keepsRows: plan.keepsRows } : built;
    return [
      key,
      node && "materialized" in node && selected.has(built.node) ? withUse(workspace, node, subject, plan) : subject,
    ];
  });
  return new Map(entries);
}

function withUse(
  { invocation, project }: Workspace,
  node: RelationNode,
  subject: ProjectRelation,
  plan?: StoragePlan,
): ProjectRelation {
  // In memory dbt starts an incremental table afresh each time, and models may count on that.
  if (subject.keepsRows && !subject.isExternal && project.profile.path === IN_MEMORY && !subject.relation.database) {
    return { ...subject, keepsRows: false, use: "replace" };
  }
  const isFullRefresh =
    typeof node.config.full_refresh === "boolean"
      ? wantsFullRefresh(node, invocation)
      : invocation.flags.fullRefresh && !invocation.retried?.batches.has(node.uniqueId);
  const isForGood = node.resourceType === "snapshot" || plan?.modeIsFromOptions;
  if (subject.keepsRows) {
    return { ...subject, use: isFullRefresh && !isForGood ? "replace" : "add" };
  }
  // Under `--changed` and in `clone` a selected node may be skipped, and must then stand as the ledger has it.
  return { ...subject, use: invocation.flags.changed || invocation.command === "clone" ? "add" : "replace" };
}

/** Brings the ledger, the locations that matter and the working catalog into agreement, before any node runs. */
export async function prepare(
  workspace: Workspace,
  lake: Lake,
  relations: ProjectRelations,
  versions: ParentVersions,
): Promise<void> {
  const { catalog } = lake;
  const parents = new Set(workspace.deferral ? [] : unselectedParents(workspace));
  const plans = lake.knownPlans().filter((plan) => parents.has(plan.node) || needsLook(workspace, catalog, plan));
  const borrowed = await inParallel(plans, async (plan) => {
    const settled = await settleForReading(workspace, catalog, plan, versions);
    return parents.has(plan.node) ? settled?.borrowedRows : undefined;
  });
  await syncCatalog(catalog, relations, { warn: workspace.invocation.warn });
  for (const [index, plan] of plans.entries()) {
    await showInPlace(catalog, plan.relation, borrowed[index]);
  }
  await catalog.working.announce(catalog.command);
  await createSchemas(workspace, catalog);
}

/** The unselected nodes that the selected ones read, directly or through what stores no rows. */
export function unselectedParents(workspace: Workspace): string[] {
  const reached = new Set(workspace.selected);
  for (const id of reached) {
    const [node] = nodesOf(workspace, [id]);
    const passesThrough = node && "materialized" in node && ["ephemeral", "view"].includes(node.materialized);
    for (const parent of workspace.selected.has(id) || passesThrough ? workspace.graph.parents(id) : []) {
      reached.add(parent);
    }
  }
  return [...reached].filter((id) => !workspace.selected.has(id));
}

/** Gives a parent of which the ledger has no version a view of its location, unless the catalog has something there. */
export async function showInPlace(
  { database, working }: Catalog,
  relation: RelationName,
  rows: string | undefined,
): Promise<void> {
  if (rows !== undefined && !working.inventory.has(keyOf(relation))) {
    const statements = [
      createSchemaSql(relation, database.name),
      createViewSql(fullName(relation, database.name), rows),
    ];
    await database.withConnection((connection) => connection.run(statements.join(";\n")));
  }
}

/** A selected model observes its own location when it runs, which under `--changed` it may not. */
export function needsLook({ selected, invocation, deferral }: Workspace, catalog: Catalog, plan: StoragePlan): boolean {
  const { working } = catalog;
  const key = keyOf(plan.relation);
  const head = catalog.headAt(plan.relation);
  const isSelected = selected.has(plan.node);
  if (!isExternalObject(head) || head.dropped) {
    // A command that defers takes what it lacks from elsewhere.
    return head === undefined && !isSelected && !deferral && !invocation.flags.defer;
  }
  const mark = working.markAt(key);
  const isOwnView =
    working.ownershipOf(key) === "this ledger" && (mark?.digest ?? working.digestAt(key)) === working.digestAt(key);
  const isKnownView = isOwnView && (!plan.keepsRows || working.has(head) || descendsFrom(head, mark?.revision ?? ""));
  const hasOtherView = working.inventory.get(key)?.kind === "view" && !isKnownView;
  if (isSelected) {
    return invocation.flags.changed === true || (hasOtherView && plan.keepsRows && !invocation.flags.fullRefresh);
  }
  // A command on another host may be dead though it seems alive, and two copies at once do no harm.
  const maker = catalog.livingMakerOf(head);
  return hasOtherView || (!isExposed(head) && !(maker && isNeighbour(maker)));
}

/** A table that cannot be looked after fails the nodes that read it, if any, and no others. */
async function settleForReading(
  { invocation, selected }: Workspace,
  catalog: Catalog,
  plan: StoragePlan,
  versions: ParentVersions,
): Promise<Settled | undefined> {
  try {
    return await catalog.database.withConnection((connection) =>
      settle(catalog, plan, "read", storageTools(catalog.store, connection, invocation)),
    );
  } catch (error) {
    if (error instanceof Cancelled || !(error instanceof TxError)) {
      throw error;
    }
    if (error instanceof TableRefused) {
      versions.refusals.set(plan.node, error);
    }
    const where = error instanceof TableRefused ? "" : `\`${plan.table.name}\` at ${plan.table.location}: `;
    if (!selected.has(plan.node)) {
      invocation.warn({ message: where + error.message, hint: error.hint });
    }
    return undefined;
  }
}
