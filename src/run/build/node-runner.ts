import { ephemeralAtFault } from "../../compile/ephemeral.ts";
import { TxError } from "../../diagnostics/diagnostic.ts";
import { type CatalogObject, relationOf } from "../../ledger/objects.ts";
import { runClone } from "../../materialize/clone.ts";
import { hasContract } from "../../materialize/contract.ts";
import { Lake } from "../../materialize/external/lake.ts";
import { isExternal } from "../../materialize/external/storage-plan.ts";
import { runModel } from "../../materialize/model.ts";
import type { Made, NodeRun, Outcome } from "../../materialize/node-run.ts";
import { runSeed } from "../../materialize/seed/seed.ts";
import { runSnapshot } from "../../materialize/snapshot/snapshot.ts";
import { runDataTest } from "../../materialize/tests/data-test.ts";
import { runUnitTest } from "../../materialize/tests/unit-test.ts";
import type { ProjectNode, RelationNode } from "../../project/manifest.ts";
import type { Catalog } from "../../tables/catalog.ts";
import type { ArtifactWriter } from "../artifacts/writer.ts";
import { Attempt } from "../attempt.ts";
import { Tracker } from "../changed/tracker.ts";
import { isFailure, type NodeResult, skippedResult, UNCHANGED } from "../results.ts";
import { type Schedule, walk } from "../schedule.ts";
import { Workers } from "../workers.ts";
import { nodesOf, type Workspace } from "../workspace.ts";
import { awaitingCopies } from "./await-copies.ts";
import { accumulates, headToBuildOn, refuseStaleParents } from "./current-rows.ts";
import { HoldKeeper } from "./hold-keeper.ts";

type Plan = ReadonlyMap<string, readonly string[]>;

/** How many nodes may have begun besides those that hold a worker. */
const NODES_AHEAD = 2;

/** Runs the nodes of a plan, and keeps the ledger in step with what they make. */
export class NodeRunner {
  readonly lake: Lake;
  readonly holds: HoldKeeper;
  readonly tracker: Tracker;
  private readonly results: NodeResult[] = [];
  /** By node, its own work that goes on in the background and that of its ancestors, while there is any. */
  private readonly unsettled = new Map<string, Promise<unknown>>();
  hasFailedFast = false;

  constructor(
    private readonly workspace: Workspace,
    private readonly catalog: Catalog,
    private readonly artifacts: ArtifactWriter,
    private readonly plan: Plan,
  ) {
    this.holds = new HoldKeeper(workspace, catalog, plan);
    this.lake = new Lake(catalog, (node) => this.holds.beforeMove(node));
    this.tracker = new Tracker(workspace, this.lake);
  }

  async runAll(skipsAll: boolean): Promise<NodeResult[]> {
    const { session, project, invocation } = this.workspace;
    const { threads } = project.profile;
    const workers = new Workers(threads);
    const isLevelByLevel = threads === 1 || invocation.flags.failFast === true;
    await this.tracker.start();
    const schedule: Schedule = {
      plan: this.plan,
      atOnce: isLevelByLevel ? threads : threads + NODES_AHEAD,
      isLevelByLevel,
      run: (id) => {
        const attempt = new Attempt(session, this.artifacts, this.nodeOf(id), workers);
        return this.runNode(attempt).finally(attempt.worker.giveBack);
      },
      skip: (id) => this.report(skippedResult(this.nodeOf(id))),
      shouldStop: () => skipsAll || this.hasFailedFast || session.isInterrupted,
    };
    const isUrgent = nodesOf(this.workspace, this.plan.keys()).some((node) => this.waitsForCopies(node));
    await (isUrgent ? walk(schedule) : this.catalog.ledger.gatheringDuring(() => walk(schedule)));
    await Promise.all(this.unsettled.values());
    return this.results;
  }

  private nodeOf(id: string): ProjectNode {
    const node = this.workspace.manifest.nodes.get(id);
    if (!node) {
      throw new Error(`the plan names ${id}, which is not in the manifest`);
    }
    return node;
  }

  private async runNode(attempt: Attempt): Promise<boolean> {
    const { node } = attempt;
    const upstream = (this.plan.get(node.uniqueId) ?? []).flatMap((id) => this.unsettled.get(id) ?? []);
    let outcome: Outcome | undefined;
    try {
      await (this.takesWorkerItself(node) ? undefined : attempt.worker.take());
      const verdict = await this.tracker.verdictOn(node);
      if (verdict.isUnchanged) {
        this.reportInOrder(attempt.ended({ status: "skipped", message: UNCHANGED }), node.uniqueId, upstream);
        return true;
      }
      attempt.reason = verdict.reason;
      outcome = await this.execute(attempt, upstream);
    } catch (error) {
      this.reportFailure(this.failureOf(attempt, error), upstream);
      return false;
    }
    const result = attempt.ended(outcome ?? { status: "no-op" });
    if (isFailure(result.status)) {
      // The batches that did succeed may still be on their way. The node has failed either way.
      await outcome?.settled?.catch(() => undefined);
      this.reportFailure(result, upstream);
      return false;
    }
    this.tracker.record(result);
    const settled = outcome?.settled?.then(
      () => result,
      (error: unknown) => attempt.failed(error),
    );
    this.reportInOrder(settled ?? result, node.uniqueId, upstream);
    return true;
  }

  /** As in dbt, a selected ephemeral model that fails to render skips its children. */
  private failureOf(attempt: Attempt, error: unknown): NodeResult {
    const ephemeral = error instanceof Error ? ephemeralAtFault.get(error) : undefined;
    const result = attempt.failed(error);
    return ephemeral !== undefined && this.workspace.selected.has(ephemeral)
      ? { ...result, status: "skipped" }
      : result;
  }

  /** An orchestrator must hear of a model before it hears that its test failed. `--fail-fast` cannot wait for that. */
  private reportFailure(result: NodeResult, upstream: readonly unknown[]): void {
    if (this.workspace.invocation.flags.failFast || upstream.length === 0) {
      this.report(result);
    } else {
      this.reportInOrder(result, result.node.uniqueId, upstream);
    }
  }

  /** A node is done only once its own background work is, and that of its ancestors. */
  private reportInOrder(result: NodeResult | Promise<NodeResult>, id: string, upstream: readonly unknown[]): void {
    const reported = Promise.all([result, ...upstream]).then(([final]) => {
      this.unsettled.delete(id);
      this.report(final);
    });
    this.unsettled.set(id, reported);
  }

  /** Undefined for a node that has nothing to run, such as an exposure. */
  private async execute(attempt: Attempt, upstream: readonly Promise<unknown>[]): Promise<Outcome | undefined> {
    const { node, onCompiled, worker } = attempt;
    const { manifest, invocation, compiler } = this.workspace;
    const { database } = this.catalog;
    const copies = upstream.length > 0 ? Promise.all(upstream) : undefined;
    await (this.waitsForCopies(node) ? copies : undefined);
    refuseStaleParents(this.workspace, this.catalog, node);
    let before: CatalogObject | undefined;
    if ("materialized" in node && !isExternal(node)) {
      before = await headToBuildOn(this.catalog, node, invocation);
      await this.holds.beforeOwnCommit(node.uniqueId);
    }
    const outcome = await database.withConnection((own) => {
      const connection = copies ? awaitingCopies(own, copies) : own;
      const shared = { manifest, invocation, compiler, catalogName: database.name, lake: this.lake };
      return this.tracker.around({ ...shared, node, connection, onCompiled, worker }, copies, (run) =>
        dispatch(run, this.workspace),
      );
    });
    return outcome?.made && "materialized" in node
      ? { ...outcome, settled: this.commitMade(node, outcome.made, before) }
      : outcome;
  }

  /**
   * Hooks, sources and views that this command did not make may read a location in ways that no statement shows.
   * Spark is given the parents' versions from the ledger.
   */
  private waitsForCopies(node: ProjectNode): boolean {
    const hasHooks = "preHooks" in node && node.preHooks.length + node.postHooks.length > 0;
    const mayUseSpark = node.config.engine === "spark" || node.config.engine === "auto";
    const follows = (this.plan.get(node.uniqueId)?.length ?? 0) > 0;
    return hasHooks || mayUseSpark || (follows && node.dependsOn.some((id) => !this.workspace.selected.has(id)));
  }

  /** Such a node is rendered and bound while others still run, so that no worker waits for this thread. */
  private takesWorkerItself(node: ProjectNode): boolean {
    const isOverwritten = this.lake.knownPlan(node.uniqueId)?.table.accumulates === false;
    const isPlainModel = node.resourceType === "model" && isOverwritten && !hasContract(node);
    return (
      (isPlainModel || node.resourceType === "test") &&
      !this.waitsForCopies(node) &&
      !this.workspace.invocation.flags.changed
    );
  }

  private commitMade(node: RelationNode, made: Made, before: CatalogObject | undefined): Promise<void> {
    const { catalog } = this;
    const object = catalog.newObject(node.uniqueId, relationOf(node, catalog.database.name), made);
    catalog.working.noteMade(object);
    return catalog.commit(() => {
      if (accumulates(node) && catalog.headAt(object.relation)?.revision !== before?.revision) {
        throw new TxError(`another host added to \`${node.name}\` at the same time, and its rows stand`, {
          hint: "run it again; with `format: delta` several hosts can write one table at once",
        });
      }
      return [{ type: "head", object }];
    });
  }

  private report(result: NodeResult): void {
    const { session, invocation } = this.workspace;
    this.results.push(result);
    // A skip that has a diagnostic stands for the failure of an ephemeral parent, which has no result of its own.
    const status = result.status === "skipped" && result.diagnostic ? "error" : result.status;
    this.holds.record({ ...result, status });
    this.tracker.settle(result);
    session.emit({ type: "node finished", result });
    if (invocation.flags.failFast && isFailure(status) && !this.hasFailedFast) {
      this.hasFailedFast = true;
      this.catalog.database.cancel();
    }
  }
}

async function dispatch(run: NodeRun<ProjectNode>, { saved }: Workspace): Promise<Outcome | undefined> {
  const { node, invocation } = run;
  if (invocation.command === "clone" && "materialized" in node) {
    return runClone({ ...run, node }, saved?.get(node.uniqueId));
  }
  switch (node.resourceType) {
    case "model":
      return runModel({ ...run, node });
    case "seed":
      return runSeed({ ...run, node });
    case "snapshot":
      return runSnapshot({ ...run, node });
    case "test":
      return runDataTest({ ...run, node });
    case "unit_test":
      return runUnitTest({ ...run, node });
    default:
      return undefined;
  }
}
