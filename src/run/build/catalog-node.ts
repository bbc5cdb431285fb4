import { keyOf } from "../../ledger/objects.ts";
import { isNamedAtRunTime } from "../../materialize/naming.ts";
import type { NodeRun, Outcome } from "../../materialize/node-run.ts";
import type { Manifest, RelationNode } from "../../project/manifest.ts";
import { commitCatalogObject } from "../../tables/catalog-objects.ts";
import { runOnTable } from "../../tables/commit.ts";
import { migrate } from "../../tables/migrate.ts";
import type { TablePlan } from "../../tables/plan.ts";
import { storageTools } from "../../tables/storage/table-storage.ts";
import type { ProjectRelation } from "../../tables/survey-catalog.ts";
import { requireHead } from "../../tables/sync-catalog.ts";

/** Runs a node that lives inside a catalog, on the head's rows if it keeps them, and commits what it has made. */
export async function runInCatalog(
  run: NodeRun<RelationNode>,
  subject: ProjectRelation,
  work: () => Promise<Outcome | undefined>,
): Promise<Outcome | undefined> {
  const { catalog } = run.lake;
  const { node, relation, keepsRows, use } = subject;
  const tools = storageTools(catalog.store, run.connection, run.invocation);
  await (keepsRows ? catalog.ledger.refresh() : undefined);
  await requireHead(catalog, subject, tools);
  if (use === "add") {
    await migrate(catalog, catalogPlanOf(run.node, subject, run.manifest), tools);
  }
  const from = catalog.headAt(relation);
  const digestBefore = catalog.working.tableDigestAt(keyOf(relation));
  const outcome = await work();
  if (!outcome?.made) {
    return outcome;
  }
  const isOnRealRows = use === "add" && from?.content.kind === "table" && from.dropped !== "relation" && !from.isEmpty;
  // Only `--changed` is worth reading a table for: it then lets the children off.
  const mayBeSame = isOnRealRows && run.invocation.flags.changed === true && digestBefore !== undefined;
  await (mayBeSame ? catalog.working.takeDigests([relation]) : undefined);
  const { done } = await commitCatalogObject(catalog, {
    node,
    relation,
    keepsRows,
    from,
    content: outcome.made,
    operation: isOnRealRows ? "load" : "overwrite",
    run: runOnTable(run.record, from, isOnRealRows),
    hasSameRows: mayBeSame && catalog.working.tableDigestAt(keyOf(relation)) === digestBefore,
  });
  return { ...outcome, settled: done };
}

export function catalogPlanOf(
  node: RelationNode,
  { relation, keepsRows }: ProjectRelation,
  manifest: Manifest,
): TablePlan {
  return { node: node.uniqueId, relation, keepsRows, isNamedAtRunTime: () => isNamedAtRunTime(node, manifest) };
}
