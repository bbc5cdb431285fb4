import type { Lake } from "../../materialize/external/lake.ts";
import type { ProjectNode } from "../../project/manifest.ts";
import { isDelivered } from "../../publish/deliver.ts";
import { grantChanges, grantsOf } from "../../publish/roles/grants.ts";
import { projectScope } from "../../publish/scope.ts";
import { inParallel } from "../../stores/in-parallel.ts";
import type { Catalog } from "../../tables/catalog.ts";
import type { ArtifactWriter } from "../artifacts/writer.ts";
import { hasWork, type NodeResult, skippedResult, UNCHANGED } from "../results.ts";
import { nodesOf, type Workspace } from "../workspace.ts";
import { Judge } from "./judge.ts";

/**
 * Ends a `--changed` build that has nothing to run, restore or publish, having written only artifacts.
 * Gives undefined for any other build.
 */
export async function finishIfIdle(
  workspace: Workspace,
  lake: Lake,
  plan: ReadonlyMap<string, unknown>,
  artifacts: ArtifactWriter,
): Promise<NodeResult[] | undefined> {
  const { session, project, invocation } = workspace;
  const nodes = nodesOf(workspace, plan.keys());
  if (!(await isAtRest(workspace, lake.catalog)) || !(await areUnchanged(workspace, lake, nodes))) {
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
  const judge = new Judge(workspace, lake, (relation) => lake.catalog.working.objectAt(relation));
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
async function isAtRest({ manifest, invocation, deferral }: Workspace, catalog: Catalog): Promise<boolean> {
  const { state } = catalog.ledger;
  const last = state.publications.at(-1);
  const hasHooks = [...manifest.nodes.values()].some(({ resourceType }) => resourceType === "operation");
  const isPublished = last !== undefined && state.changedAt <= last.upTo && state.holds.size === 0;
  if (!isPublished || hasHooks || deferral || invocation.flags.publish === "always") {
    return false;
  }
  const delivered = await inParallel(catalog.settings.destinations, (each) => isDelivered(catalog, each));
  const { built } = projectScope(manifest, catalog.database.name);
  return (
    delivered.every(Boolean) &&
    grantChanges(state, grantsOf(manifest)).length === 0 &&
    [...state.heads].every(([key, head]) => head.dropped || (built.has(key) && catalog.working.has(head)))
  );
}
