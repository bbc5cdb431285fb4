import { ephemeralAtFault } from "../../compile/ephemeral.ts";
import { commandOf, keyOf, relationOf } from "../../ledger/objects.ts";
import { runClone } from "../../materialize/clone.ts";
import { hasContract } from "../../materialize/contract.ts";
import type { Lake } from "../../materialize/external/lake.ts";
import { isExternal } from "../../materialize/external/storage-plan.ts";
import { runModel } from "../../materialize/model.ts";
import type { NodeRun, Outcome } from "../../materialize/node-run.ts";
import { runSeed } from "../../materialize/seed/seed.ts";
import { runSnapshot } from "../../materialize/snapshot/snapshot.ts";
import { runDataTest } from "../../materialize/tests/data-test.ts";
import { runUnitTest } from "../../materialize/tests/unit-test.ts";
import type { ProjectNode } from "../../project/manifest.ts";
import type { Catalog } from "../../tables/catalog.ts";
import type { RunRecord } from "../../tables/commit.ts";
import type { ProjectRelations } from "../../tables/survey-catalog.ts";
import type { ArtifactWriter } from "../artifacts/writer.ts";
import { Attempt } from "../attempt.ts";
import { Tracker } from "../changed/tracker.ts";
import { hasWork, isFailure, isUnchanged, type NodeResult, skippedResult, UNCHANGED } from "../results.ts";
import { type Schedule, walk } from "../schedule.ts";
import { Workers } from "../workers.ts";
import type { Workspace } from "../workspace.ts";
import { runInCatalog } from "./catalog-node.ts";
import { ParentVersions } from "./parent-versions.ts";

type Plan = ReadonlyMap<string, readonly string[]>;

/** How many nodes may have begun besides those that hold a worker. */
const NODES_AHEAD = 2;

/** Runs the nodes of a plan, and keeps the ledger in step with what they make. */
export class NodeRunner {
  readonly parents: ParentVersions;
  private readonly catalog: Catalog;
  private readonly tracker: Tracker;
  private readonly results: NodeResult[] = [];
  /** By node, its own work that goes on in the background and that of its ancestors, while there is any. */
  private readonly unsettled = new Map<string, Promise<unknown>>();
  /** By node, what it read, until it is reported. */
  private readonly records = new Map<string, RunRecord>();
  private hasFailedFast = false;

  constructor(
    private readonly workspace: Workspace,
    private readonly lake: Lake,
    private readonly artifacts: ArtifactWriter,
    private readonly plan: Plan,
    private readonly relations: ProjectRelations,
  ) {
    this.catalog = lake.catalog;
    this.parents = new ParentVersions(workspace, lake.catalog);
    this.tracker = new Tracker(workspace, lake, this.parents.refusals);
  }

  async runAll(skipsAll: boolean): Promise<NodeResult[]> {
    const { session, project, invocation } = this.workspace;
    const { threads } = project.profile;
    const workers = new Workers(threads);
    const isLevelByLevel = threads === 1 || invocation.flags.failFast === true;
    await this.tracker.start(this.relations);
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
    await this.catalog.ledger.gatheringDuring(() => walk(schedule));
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
      const record = this.parents.recordOf(node);
      this.records.set(node.uniqueId, record);
      const verdict = await this.tracker.verdictOn(node);
      if (verdict.isUnchanged) {
        this.reportInOrder(attempt.ended({ status: "skipped", message: UNCHANGED }), node.uniqueId, upstream);
        return true;
      }
      attempt.reason = verdict.reason;
      outcome = await this.execute(attempt, record);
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
  private async execute({ node, onCompiled, worker }: Attempt, record: RunRecord): Promise<Outcome | undefined> {
    const { manifest, invocation, compiler } = this.workspace;
    const { database } = this.catalog;
    const outcome = await database.withConnection((connection) => {
      const shared = { manifest, invocation, compiler, catalogName: database.name, lake: this.lake };
      const run = { ...shared, node, connection, onCompiled, worker, record };
      const work = (): Promise<Outcome | undefined> =>
        this.tracker.around(run, (tracked) => dispatch(tracked, this.workspace));
      const subject = "materialized" in node ? this.relations.get(keyOf(relationOf(node, database.name))) : undefined;
      return subject && "materialized" in node && !isWrittenToFiles(run)
        ? runInCatalog({ ...run, node }, subject, work)
        : work();
    });
    if ("materialized" in node) {
      this.parents.noteRun(node, record);
    }
    return outcome;
  }

  /** Such a node is rendered and bound while others still run, so that no worker waits for this thread. */
  private takesWorkerItself(node: ProjectNode): boolean {
    const isOverwritten = this.lake.knownPlan(node.uniqueId)?.table.keepsRows === false;
    const isPlainModel = node.resourceType === "model" && isOverwritten && !hasContract(node);
    const hasHooks = "preHooks" in node && node.preHooks.length + node.postHooks.length > 0;
    const mayUseSpark = node.config.engine === "spark" || node.config.engine === "auto";
    const isPlain = (isPlainModel && !hasHooks && !mayUseSpark) || node.resourceType === "test";
    return isPlain && !this.workspace.invocation.flags.changed;
  }

  /** A version's commit says itself that its node has run, so most results need no more. */
  private recordResult(result: NodeResult, status: NodeResult["status"]): void {
    const { ledger, working, command, database } = this.catalog;
    const { node } = result;
    const read = this.records.get(node.uniqueId)?.read ?? {};
    this.records.delete(node.uniqueId);
    if (isFailure(status)) {
      // A kill must not forget the failure. If this entry cannot be written, the next has it.
      ledger.commitLater({ type: "result", node: node.uniqueId, status: "failed", read });
      this.catalog.commit([]).catch(() => undefined);
      return;
    }
    const object = "materialized" in node ? working.objectAt(relationOf(node, database.name)) : undefined;
    const isInCommit =
      status === "success" && object && commandOf(object) === command && !ledger.resultOf(node.uniqueId);
    if (hasWork(node) && !isInCommit && (status !== "skipped" || isUnchanged(result))) {
      const fingerprint = this.tracker.fingerprintOfResult(result);
      ledger.commitLater({ type: "result", node: node.uniqueId, status: "passed", read, fingerprint });
    }
  }

  private report(result: NodeResult): void {
    const { session, invocation } = this.workspace;
    this.results.push(result);
    // A skip that has a diagnostic stands for the failure of an ephemeral parent, which has no result of its own.
    const status = result.status === "skipped" && result.diagnostic ? "error" : result.status;
    this.recordResult(result, status);
    session.emit({ type: "node finished", result });
    if (invocation.flags.failFast && isFailure(status) && !this.hasFailedFast) {
      this.hasFailedFast = true;
      this.catalog.database.cancel();
    }
  }
}

/** A project's own materialization, and `clone`, make something in the catalog even for an external model. */
function isWrittenToFiles({ node, compiler, invocation }: NodeRun<ProjectNode>): boolean {
  return (
    isExternal(node) && invocation.command !== "clone" && compiler.materializationMacro(node.materialized) === undefined
  );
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
