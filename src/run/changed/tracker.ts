import { commandOf, keyOf, relationOf, rowsRevisionOf } from "../../ledger/objects.ts";
import type { CatalogObject } from "../../ledger/records.ts";
import type { Lake } from "../../materialize/external/lake.ts";
import type { NodeRun } from "../../materialize/node-run.ts";
import type { ProjectNode } from "../../project/manifest.ts";
import { digest } from "../../stores/hash.ts";
import type { Catalog } from "../../tables/catalog.ts";
import type { ProjectRelations } from "../../tables/survey-catalog.ts";
import { syncCatalog } from "../../tables/sync-catalog.ts";
import { hasWork, isUnchanged, type NodeResult } from "../results.ts";
import type { Workspace } from "../workspace.ts";
import { CannotFingerprint, type Fingerprint, NO_FINGERPRINT, writeLastRun } from "./fingerprint.ts";
import type { ObjectAt } from "./inputs.ts";
import { InputReader } from "./inputs.ts";
import type { Judge } from "./judge.ts";

/**
 * Follows a build, and leaves in the ledger the fingerprint of each run. That is written with a later entry, so a kill
 * may lose it, which costs a rebuild.
 */
export class Tracker {
  private readonly catalog: Catalog;
  private readonly inputs: InputReader;
  private readonly objectAt: ObjectAt = (relation) => this.catalog.working.objectAt(relation);
  private readonly taken = new Map<string, Fingerprint | undefined>();
  private judge: Judge | undefined;

  constructor(
    private readonly workspace: Workspace,
    private readonly lake: Lake,
    /** By node. */
    private readonly refusals: ReadonlyMap<string, unknown>,
  ) {
    this.catalog = lake.catalog;
    this.inputs = new InputReader(workspace, lake, this.objectAt);
  }

  /** To be called after the `on-run-start` hooks, which may change any table or file. */
  async start(relations: ProjectRelations): Promise<void> {
    const { flags, warn } = this.workspace.invocation;
    if (flags.changed) {
      const { Judge } = await import("./judge.ts");
      const troubleWith = ({ node }: CatalogObject): "refused" | undefined =>
        this.refusals.has(node) ? "refused" : undefined;
      this.judge = new Judge(this.workspace, this.lake, { objectAt: this.objectAt, troubleWith }, this.inputs);
      await syncCatalog(this.catalog, relations, { warn });
    }
  }

  async verdictOn(node: ProjectNode): Promise<{ isUnchanged: boolean; reason?: string }> {
    if (!this.judge || !hasWork(node)) {
      return { isUnchanged: false };
    }
    const reason = await this.judge.reasonToRun(node);
    return { isUnchanged: reason === undefined, reason };
  }

  /** Takes the fingerprint before `work` reads anything, so that a file which changes meanwhile counts as changed next time. */
  async around<Result>(
    run: NodeRun<ProjectNode>,
    work: (run: NodeRun<ProjectNode>) => Promise<Result>,
  ): Promise<Result> {
    const { node, connection, invocation } = run;
    const access = { connection, readsRows: false };
    if (invocation.flags.empty) {
      return work(run);
    }
    if (node.resourceType === "seed" || node.resourceType === "unit_test") {
      this.taken.set(node.uniqueId, await unlessInDoubt(() => this.inputs.ofNextRun(node, access)));
      return work(run);
    }
    // A model that is built whole is next compared in the form that adds to its table. That form is rendered at once,
    // as it may depend on the clock, unless it has to ask for the table's columns.
    const addsToTable = this.inputs.addsToTable(node);
    const isFirstLoad = addsToTable && (invocation.flags.fullRefresh || !this.objectOf(node));
    let code = addsToTable ? await unlessInDoubt(() => this.inputs.incrementalCode(node, undefined)) : undefined;
    let taken: Fingerprint | undefined;
    const beforeRead = async (sql: string): Promise<void> => {
      taken = await unlessInDoubt(() => this.inputs.ofSql(node, sql));
    };
    const result = await work({ ...run, beforeRead });
    code ??= isFirstLoad ? await unlessInDoubt(() => this.inputs.incrementalCode(node, access)) : undefined;
    this.taken.set(node.uniqueId, taken && { ...taken, code: code ?? taken.code });
    return result;
  }

  /** For a node that has run well, though its work in the background may yet fail. */
  record({ node, status }: NodeResult): void {
    const object = this.objectOf(node);
    if (status === "success" && object && commandOf(object) === this.catalog.command) {
      const value = this.lastRun(node, digest(rowsRevisionOf(object)));
      this.catalog.ledger.commitLater({
        type: "fingerprint",
        key: keyOf(object.relation),
        revision: object.revision,
        value,
      });
    }
    if (object?.sameRowsAs !== undefined) {
      this.judge?.noteSameRows(node);
    }
    if (this.judge && status === "success") {
      this.inputs.forgetFiles();
    }
  }

  /** What goes with the result of a test that has passed, or of a node that was let off. */
  fingerprintOfResult(result: NodeResult): string | undefined {
    if (isUnchanged(result)) {
      return this.catalog.ledger.resultOf(result.node.uniqueId)?.fingerprint;
    }
    return result.status === "pass" ? this.lastRun(result.node, "") : undefined;
  }

  private lastRun({ uniqueId }: ProjectNode, revision: string): string {
    return writeLastRun({ ...(this.taken.get(uniqueId) ?? NO_FINGERPRINT), format: 2, revision });
  }

  private objectOf(node: ProjectNode): CatalogObject | undefined {
    return "materialized" in node ? this.objectAt(relationOf(node, this.catalog.database.name)) : undefined;
  }
}

async function unlessInDoubt<Result>(work: () => Promise<Result>): Promise<Result | undefined> {
  try {
    return await work();
  } catch (error) {
    if (error instanceof CannotFingerprint) {
      return undefined;
    }
    throw error;
  }
}
