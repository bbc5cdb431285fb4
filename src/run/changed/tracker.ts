import { type CatalogObject, relationOf } from "../../ledger/objects.ts";
import type { Lake } from "../../materialize/external/lake.ts";
import type { NodeRun } from "../../materialize/node-run.ts";
import type { ProjectNode } from "../../project/manifest.ts";
import type { Catalog } from "../../tables/catalog.ts";
import { hasWork, isFailure, type NodeResult } from "../results.ts";
import type { Workspace } from "../workspace.ts";
import { Doubt, digest, type Fingerprint, type LastRun, NO_FINGERPRINT, writeLastRun } from "./fingerprint.ts";
import { InputReader, type Standing } from "./inputs.ts";
import type { Judge } from "./judge.ts";
import { sealsOf } from "./tampering.ts";

/**
 * Follows a build, and leaves in the ledger what each node ran on. The records ride in entries that are written anyway.
 * One that a kill loses costs a rebuild, since the record before it names an older revision.
 */
export class Tracker {
  private readonly catalog: Catalog;
  private readonly inputs: InputReader;
  private readonly standing: Standing = (relation) => this.catalog.working.objectAt(relation);
  private readonly taken = new Map<string, Fingerprint | undefined>();
  private readonly unsealed = new Map<string, { readonly object: CatalogObject; readonly run: LastRun }>();
  private judge: Judge | undefined;

  constructor(
    private readonly workspace: Workspace,
    private readonly lake: Lake,
  ) {
    this.catalog = lake.catalog;
    this.inputs = new InputReader(workspace, lake, this.standing);
  }

  /** To be called after the `on-run-start` hooks, which may change any table or file. */
  async start(): Promise<void> {
    if (this.workspace.invocation.flags.changed) {
      const { Judge } = await import("./judge.ts");
      this.judge = new Judge(this.workspace, this.lake, this.standing, this.inputs);
      await this.catalog.working.look();
      await this.judge.tamperedRevisions();
    }
  }

  async verdictOn(node: ProjectNode): Promise<{ isUnchanged: boolean; reason?: string }> {
    if (!this.judge || !hasWork(node)) {
      return { isUnchanged: false };
    }
    const reason = await this.judge.reasonToRun(node);
    return { isUnchanged: reason === undefined, reason };
  }

  /**
   * Takes the fingerprint before `work` reads anything, so that a file which changes meanwhile counts as changed next
   * time. `copies`: settles once the locations of the node's ancestors are written.
   */
  async around<Result>(
    run: NodeRun<ProjectNode>,
    copies: Promise<unknown> | undefined,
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
      taken = await unlessInDoubt(() => this.inputs.ofSql(node, sql, copies));
    };
    const result = await work({ ...run, beforeRead });
    code ??= isFirstLoad ? await unlessInDoubt(() => this.inputs.incrementalCode(node, access)) : undefined;
    this.taken.set(node.uniqueId, taken && { ...taken, code: code ?? taken.code });
    return result;
  }

  /** For a node that has run well, though its work in the background may yet fail. */
  record({ node, status }: NodeResult): void {
    const object = this.objectOf(node);
    if (status === "pass" || (status === "success" && object)) {
      const fingerprint = this.taken.get(node.uniqueId) ?? NO_FINGERPRINT;
      const run = { ...fingerprint, revision: object ? digest(object.revision) : "", seal: "" };
      this.write(node.uniqueId, writeLastRun(run));
      if (object?.content.kind === "table" || object?.content.kind === "view") {
        this.unsealed.set(node.uniqueId, { object, run });
      }
    }
    this.taken.delete(node.uniqueId);
  }

  /** For a node's final result. */
  settle({ node, status }: NodeResult): void {
    if (isFailure(status) || status === "warn") {
      this.unsealed.delete(node.uniqueId);
      this.write(node.uniqueId, undefined);
    }
    if (this.judge && status === "success") {
      this.inputs.forgetFiles();
    }
  }

  /** To be called after the last hook, which may still change a table. */
  async finish(): Promise<void> {
    for (const node of this.catalog.ledger.state.fingerprints.keys()) {
      if (!this.workspace.manifest.nodes.has(node)) {
        this.write(node, undefined);
      }
    }
    const unsealed = [...this.unsealed.values()];
    if (unsealed.length === 0) {
      return;
    }
    await this.catalog.working.look();
    const seals = await sealsOf(
      this.catalog,
      unsealed.map(({ object }) => object),
    );
    for (const { object, run } of unsealed) {
      this.write(object.node, writeLastRun({ ...run, seal: seals.get(object.revision) ?? "" }));
    }
  }

  private objectOf(node: ProjectNode): CatalogObject | undefined {
    return "materialized" in node ? this.standing(relationOf(node, this.catalog.database.name)) : undefined;
  }

  private write(node: string, value: string | undefined): void {
    this.catalog.ledger.commitLater({ type: "fingerprint", node, value });
  }
}

async function unlessInDoubt<Result>(work: () => Promise<Result>): Promise<Result | undefined> {
  try {
    return await work();
  } catch (error) {
    if (error instanceof Doubt) {
      return undefined;
    }
    throw error;
  }
}
