import { TxError } from "../../diagnostics/diagnostic.ts";
import { planExecution } from "../../graph/plan.ts";
import { selectNodes } from "../../graph/select.ts";
import type { ResourceType } from "../../graph/selection/resource-types.ts";
import type { Intent } from "../../ledger/records.ts";
import type {} from "../../materialize/external/lake.ts";
import { Lake } from "../../materialize/external/lake.ts";
import type { ProjectScope } from "../../publish/scope.ts";
import { projectScope } from "../../publish/scope.ts";
import type { Catalog } from "../../tables/catalog.ts";
import { storeUnstoredTables } from "../../tables/catalog-objects.ts";
import { syncCatalog } from "../../tables/sync-catalog.ts";
import { ArtifactWriter } from "../artifacts/writer.ts";
import { dropUnreadStandIns } from "../defer/leftovers.ts";
import { ledgerWarnings } from "../ledger-warnings.ts";
import { endsCommand, hasFailures, isUnchanged, type NodeResult } from "../results.ts";
import type { Session } from "../session.ts";
import { openWorkspace, type Workspace, warnOfNothingToDo } from "../workspace.ts";
import { conclude } from "./conclude.ts";
import { intentOf } from "./intent.ts";
import { NodeRunner } from "./node-runner.ts";
import { prepare, relationsInCommand } from "./prepare.ts";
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
  const { graph, manifest, selected, invocation, compiler } = workspace;
  const plan = planExecution(graph, manifest, selected, { testsGate: command === "build" });
  const artifacts = new ArtifactWriter(session);
  const isFullBuild = !only && selectsEveryModel(workspace, command);
  if (selected.size === 0) {
    warnOfNothingToDo(workspace);
  }
  if (invocation.flags.dryRun) {
    await (await import("../dry-run.ts")).dryRun(workspace, plan, isFullBuild);
    return [];
  }
  const lake = new Lake(await session.catalog(), manifest);
  const { ledger } = lake.catalog;
  const scope = projectScope(workspace, session.catalogName);
  await lake.survey(compiler, selected);
  if (invocation.flags.changed) {
    const results = await (await import("../changed/idle.ts")).finishIfIdle(
      { workspace, lake, scope, plan },
      artifacts,
    );
    if (results) {
      return results;
    }
  }
  for (const diagnostic of ledgerWarnings(lake.catalog)) {
    session.emit({ type: "warning", diagnostic });
  }
  const plannedFor = ledger.id;
  return during(workspace, lake, intentOf(workspace, plan, only !== undefined || isNarrowed(workspace)), async () => {
    // Another host may have started the ledger at the same moment, and the folders of versions are named after it.
    await (ledger.id === plannedFor ? undefined : lake.survey(compiler, selected));
    const results = await runPlan({ workspace, lake, scope, plan }, artifacts).catch(async (error: unknown) => {
      await storeWhatWasBuilt(lake.catalog, scope);
      throw error;
    });
    await dropUnreadStandIns(lake.catalog);
    const hasOtherChanges = ledger.lastPublication !== undefined && results.some(changesUnknownObjects);
    await conclude(session, workspace, { scope, policy: invocation.flags.publish, hasOtherChanges, isFullBuild });
    return results;
  });
}

/** A command that is planned, and has its catalog open. */
export interface PlannedBuild {
  readonly workspace: Workspace;
  readonly lake: Lake;
  readonly scope: ProjectScope;
  readonly plan: ReadonlyMap<string, readonly string[]>;
}

async function runPlan(
  { workspace, lake, scope, plan }: PlannedBuild,
  artifacts: ArtifactWriter,
): Promise<NodeResult[]> {
  const relations = relationsInCommand(workspace, lake, scope);
  const runner = new NodeRunner(workspace, lake, artifacts, plan, relations);
  await prepare(workspace, lake, relations, runner.parents);
  const run = (): Promise<NodeResult[]> => runWithHooks(workspace, artifacts, runner, plan.size);
  const results = workspace.selected.size === 0 ? [] : await artifacts.compiling(plan.size, run);
  for (const [model, sql] of workspace.compiler.inlinedModels()) {
    artifacts.writeCompiled(model, sql);
  }
  artifacts.writeResults(workspace, results);
  artifacts.rememberResults(
    workspace,
    results.filter((result) => !isUnchanged(result)),
  );
  artifacts.writeManifest(workspace);
  workspace.session.throwIfInterrupted();
  return results;
}

/** A job that is stopped may never see its catalog file again. The error that ended it says more than one here. */
async function storeWhatWasBuilt(catalog: Catalog, scope: ProjectScope): Promise<void> {
  try {
    await syncCatalog(catalog, scope.built, { warn: () => undefined });
    await catalog.working.seal();
    await storeUnstoredTables(catalog);
  } catch (error) {
    if (!(error instanceof TxError)) {
      throw error;
    }
  }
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

async function during<Result>(
  workspace: Workspace,
  lake: Lake,
  intent: Intent,
  work: () => Promise<Result>,
): Promise<Result> {
  const { deferral } = workspace;
  if (!deferral) {
    return lake.catalog.during(work, intent);
  }
  const { refuseSharedPlaces, withStandIns } = await import("../defer-to.ts");
  refuseSharedPlaces(workspace, lake, deferral);
  return lake.catalog.during(() => withStandIns(lake.catalog, deferral, work), intent);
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

function isNarrowed({ invocation: { flags } }: Workspace): boolean {
  const { select, exclude, selector, resourceType, excludeResourceType } = flags;
  return [select, exclude, selector, resourceType, excludeResourceType].some((flag) => flag !== undefined);
}

function selectsEveryModel({ invocation, manifest, selected }: Workspace, command: BuildCommand): boolean {
  const { select, exclude, selector } = invocation.flags;
  const isChosen = select !== undefined || exclude !== undefined || selector !== undefined;
  const models = [...manifest.nodes.values()].filter(({ resourceType }) => resourceType === "model");
  return (
    (command === "build" || command === "run") && !isChosen && models.every(({ uniqueId }) => selected.has(uniqueId))
  );
}
