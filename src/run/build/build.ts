import { planExecution } from "../../graph/plan.ts";
import { selectNodes } from "../../graph/select.ts";
import type { ResourceType } from "../../graph/selection/resource-types.ts";
import type { Lake } from "../../materialize/external/lake.ts";
import type { Catalog } from "../../tables/catalog.ts";
import { ArtifactWriter } from "../artifacts/writer.ts";
import { dropUnreadStandIns } from "../defer/leftovers.ts";
import { endsCommand, hasFailures, isUnchanged, type NodeResult } from "../results.ts";
import type { Session } from "../session.ts";
import { openWorkspace, type Workspace, warnOfNothingToDo } from "../workspace.ts";
import { conclude } from "./conclude.ts";
import { NodeRunner } from "./node-runner.ts";
import { findParents, finishCopies, followParents, unselectedParents } from "./outside-tables.ts";
import { catchUp, createSchemas, surelyRebuilt } from "./prepare.ts";
import { runProjectHooks } from "./run-hooks.ts";

const RESOURCE_TYPES = {
  build: ["model", "seed", "snapshot", "test", "unit_test", "exposure", "saved_query"],
  run: ["model"],
  test: ["test", "unit_test"],
  seed: ["seed"],
  snapshot: ["snapshot"],
  clone: ["model", "seed", "snapshot"],
} as const satisfies Record<string, readonly ResourceType[]>;

export type BuildCommand = keyof typeof RESOURCE_TYPES;

export function isBuildCommand(name: string): name is BuildCommand {
  return Object.hasOwn(RESOURCE_TYPES, name);
}

/** Runs the selected nodes, or `only` these, and then moves the snapshot. */
export async function build(
  session: Session,
  command: BuildCommand,
  only?: ReadonlySet<string>,
): Promise<NodeResult[]> {
  await (session.invocation.flags.dryRun ? undefined : session.startOpeningDatabase());
  const workspace = await openForBuild(session, command, only);
  const { graph, manifest, selected, invocation } = workspace;
  const plan = planExecution(graph, manifest, selected, { testsGate: command === "build" });
  const artifacts = new ArtifactWriter(session);
  if (selected.size === 0) {
    warnOfNothingToDo(workspace);
  }
  if (invocation.flags.dryRun) {
    await (await import("../changed/dry-run.ts")).dryRun(workspace, plan);
    return [];
  }
  const catalog = await session.catalog();
  const runner = new NodeRunner(workspace, catalog, artifacts, plan);
  await runner.lake.survey(manifest, workspace.compiler, selected);
  if (invocation.flags.changed) {
    const results = await (await import("../changed/idle.ts")).finishIfIdle(workspace, runner.lake, plan, artifacts);
    if (results) {
      return results;
    }
  }
  return during(workspace, runner.lake, async () => {
    await prepare(workspace, catalog, runner);
    const results =
      selected.size === 0
        ? []
        : await artifacts.compiling(plan.size, () => runWithHooks(workspace, artifacts, runner, plan.size));
    for (const [model, sql] of workspace.compiler.inlinedModels()) {
      artifacts.writeCompiled(model, sql);
    }
    artifacts.writeResults(workspace, results);
    artifacts.rememberResults(
      workspace,
      results.filter((result) => !isUnchanged(result)),
    );
    artifacts.writeManifest(workspace);
    session.throwIfInterrupted();
    await runner.tracker.finish();
    // `--fail-fast` cuts a command short as an interruption does, and may leave new rows untested.
    await (runner.hasFailedFast ? undefined : runner.holds.releaseSkipped());
    await dropUnreadStandIns(catalog);
    await conclude(session, workspace, {
      policy: invocation.flags.publish,
      hasOtherChanges: catalog.ledger.state.publications.length > 0 && results.some(changesUnknownObjects),
      isFullBuild: !only && selectsEveryModel(workspace, command),
    });
    return results;
  });
}

async function openForBuild(session: Session, command: BuildCommand, only?: ReadonlySet<string>): Promise<Workspace> {
  const workspace = openWorkspace(session, RESOURCE_TYPES[command], only);
  const target = session.invocation.flags.deferTo;
  if (target === undefined) {
    return workspace;
  }
  // What the retried command built stays this target's own.
  const own = only ? new Set([...only, ...selectNodes(workspace, RESOURCE_TYPES[command])]) : workspace.selected;
  return (await import("../defer-to.ts")).deferTo(workspace, target, own);
}

async function during<Result>(workspace: Workspace, lake: Lake, work: () => Promise<Result>): Promise<Result> {
  return workspace.deferral
    ? (await import("../defer-to.ts")).duringDeferral(workspace, lake, workspace.deferral, work)
    : lake.catalog.during(work);
}

async function prepare(workspace: Workspace, catalog: Catalog, { lake }: NodeRunner): Promise<void> {
  const parents = workspace.deferral ? [] : unselectedParents(workspace, lake);
  await finishCopies(workspace, lake);
  await followParents(workspace, lake, parents);
  await findParents(workspace, lake, parents);
  await catchUp(workspace, catalog, surelyRebuilt(workspace));
  await catalog.working.saveMarker(catalog.command);
  await createSchemas(workspace, catalog);
}

async function runWithHooks(
  workspace: Workspace,
  artifacts: ArtifactWriter,
  runner: NodeRunner,
  nodes: number,
): Promise<NodeResult[]> {
  const { session, project, invocation } = workspace;
  session.emit({ type: "run started", nodes, threads: project.profile.threads, target: project.profile.targetName });
  const runsHooks = invocation.command !== "clone";
  const opening = runsHooks ? await runProjectHooks(workspace, artifacts, "on-run-start") : [];
  const isRefused = opening.some(endsCommand);
  const skipsAll = isRefused || (project.flags.skip_nodes_if_on_run_start_fails === true && hasFailures(opening));
  const results = [...opening, ...(await runner.runAll(skipsAll))];
  if (runsHooks && !isRefused) {
    results.push(...(await runProjectHooks(workspace, artifacts, "on-run-end", results)));
  }
  session.emit({ type: "run finished", results, milliseconds: Date.now() - invocation.startedAt.getTime() });
  return results;
}

/** Hooks and stored failures may write tables that the ledger does not follow. */
function changesUnknownObjects({ node, status, compiledSql }: NodeResult): boolean {
  return node.resourceType === "operation"
    ? Boolean(compiledSql?.trim())
    : node.config.store_failures === true && status !== "skipped";
}

function selectsEveryModel({ invocation, manifest, selected }: Workspace, command: BuildCommand): boolean {
  const { select, exclude, selector } = invocation.flags;
  const isNarrowed = select !== undefined || exclude !== undefined || selector !== undefined;
  const models = [...manifest.nodes.values()].filter(({ resourceType }) => resourceType === "model");
  return (
    (command === "build" || command === "run") && !isNarrowed && models.every(({ uniqueId }) => selected.has(uniqueId))
  );
}
