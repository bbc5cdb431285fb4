import { isDeepStrictEqual } from "node:util";
import { TxError } from "../../diagnostics/diagnostic.ts";
import type { Connection } from "../../engine/database.ts";
import { keyOf } from "../../ledger/objects.ts";
import type { Lake } from "../../materialize/external/lake.ts";
import type { ProjectNode } from "../../project/manifest.ts";
import { debtsOf } from "../../publish/debts.ts";
import { isDelivered } from "../../publish/deliver.ts";
import { grantChanges, grantsOf } from "../../publish/roles/grants.ts";
import { inParallel } from "../../stores/in-parallel.ts";
import type { Look } from "../../tables/look.ts";
import { lookAt } from "../../tables/look.ts";
import { storageTools } from "../../tables/storage/table-storage.ts";
import { surveyCatalog } from "../../tables/survey-catalog.ts";
import type { ArtifactWriter } from "../artifacts/writer.ts";
import type { PlannedBuild } from "../build/build.ts";
import { needsLook, unselectedParents } from "../build/prepare.ts";
import { hasWork, type NodeResult, skippedResult, UNCHANGED } from "../results.ts";
import { nodesOf, type Workspace } from "../workspace.ts";
import { Judge } from "./judge.ts";

/**
 * Ends a `--changed` build that has nothing to run, restore or publish, having written only artifacts.
 * Gives undefined for any other build.
 */
export async function finishIfIdle(build: PlannedBuild, artifacts: ArtifactWriter): Promise<NodeResult[] | undefined> {
  const { workspace, lake, plan } = build;
  const { session, project, invocation } = workspace;
  const nodes = nodesOf(workspace, plan.keys());
  if (!(await isAtRest(build)) || !(await areUnchanged(workspace, lake, nodes)) || !(await areLocationsAsLeft(build))) {
    return undefined;
  }
  const results = nodes.map(
    (node): NodeResult =>
      hasWork(node) ? skippedResult(node, UNCHANGED) : { ...skippedResult(node), status: "no-op" },
  );
  const { threads, targetName } = project.profile;
  session.emit({ type: "run started", nodes: nodes.length, threads, target: targetName });
  for (const result of results) {
    session.emit({ type: "node finished", result });
  }
  session.emit({ type: "run finished", results, milliseconds: Date.now() - invocation.startedAt.getTime() });
  artifacts.writeResults(workspace, results);
  artifacts.writeManifest(workspace);
  const destinations = session.settings.destinations.map(({ to }) => to);
  session.emit({ type: "snapshot", report: { outcome: "unchanged", blockers: [], destinations } });
  return results;
}

async function areUnchanged(workspace: Workspace, lake: Lake, nodes: readonly ProjectNode[]): Promise<boolean> {
  const judge = new Judge(workspace, lake, {
    objectAt: (relation) => lake.catalog.working.objectAt(relation),
    troubleWith: () => undefined,
  });
  let isIdle = true;
  await inParallel(nodes.filter(hasWork), async (node) => {
    workspace.session.throwIfInterrupted();
    if (isIdle && (await judge.reasonToRun(node)) !== undefined) {
      isIdle = false;
    }
  });
  return isIdle;
}

/** Whether no hook is due, and both readers and the working catalog have all that the ledger has. */
async function isAtRest({ workspace, lake, scope }: PlannedBuild): Promise<boolean> {
  const { manifest, invocation, deferral } = workspace;
  const { catalog } = lake;
  const { ledger, working, settings } = catalog;
  const hasHooks = [...manifest.nodes.values()].some(({ resourceType }) => resourceType === "operation");
  const isPublished = ledger.lastPublication !== undefined && !ledger.hasUnpublishedChanges;
  if (!isPublished || hasHooks || deferral || invocation.flags.publish === "always" || working.needsScrub) {
    return false;
  }
  const delivered = await inParallel(settings.destinations, (each) => isDelivered(catalog, each));
  return (
    delivered.every(Boolean) &&
    grantChanges(ledger, grantsOf(manifest)).length === 0 &&
    debtsOf(ledger, scope.graph).blockers.length === 0 &&
    ledger.liveHeads().every((head) => scope.built.has(keyOf(head.relation)) && working.has(head)) &&
    (await surveyCatalog(catalog, scope.built)).every(({ decision }) => decision === "go on")
  );
}

async function areLocationsAsLeft({ workspace, lake }: PlannedBuild): Promise<boolean> {
  const { catalog } = lake;
  const parents = new Set(unselectedParents(workspace));
  const plans = lake.knownPlans().filter((plan) => parents.has(plan.node) || needsLook(workspace, catalog, plan));

  const verdicts = await inParallel(plans, async (plan) => {
    const look = (lent: Connection): Promise<Look> =>
      lookAt(catalog, plan, "read", storageTools(catalog.store, lent, workspace.invocation));
    const { decision, observation } = await catalog.database.withConnection(look);
    return decision === "go on" && isDeepStrictEqual(observation.placement, catalog.headAt(plan.relation)?.placement);
  }).catch((error: unknown) => (error instanceof TxError ? [false] : Promise.reject(error)));
  return verdicts.every(Boolean);
}
