import { isExternalObject, keyOf, relationOf, rowsRevisionOf, versionOf } from "../../ledger/objects.ts";
import type { CatalogObject, Head } from "../../ledger/records.ts";
import type { Lake } from "../../materialize/external/lake.ts";
import { keepsRows } from "../../materialize/external/storage-plan.ts";
import type { ProjectNode, RelationNode } from "../../project/manifest.ts";
import { digest } from "../../stores/hash.ts";
import type { Catalog } from "../../tables/catalog.ts";
import { nameOfNode } from "../../tables/refusals.ts";
import { parentsOf, subjectOf } from "../parents.ts";
import type { Workspace } from "../workspace.ts";
import { CannotFingerprint, type LastRun, lastRunOf } from "./fingerprint.ts";
import type { NodeInputs, ObjectAt } from "./inputs.ts";
import { InputReader } from "./inputs.ts";
import type { Access } from "./rendering.ts";

/** What a build finds once it has brought the catalog and the locations into agreement with the ledger. */
export interface Outlook {
  readonly objectAt: ObjectAt;
  /** Why the head cannot be taken as it is: it is about to be refused, or to give way to another tool's changes. */
  readonly troubleWith: (object: CatalogObject) => "refused" | "changed" | undefined;
}

/** Listing DuckDB's functions is slow, and is spared where only these words come before a bracket. */
const PLAIN_CALLS = new Set(
  `select from join where as in on and or not by over filter using exists values cast coalesce all then else when case
   having count sum min max avg round range unnest read_parquet read_csv`.split(/\s+/),
);
const UNSURE_FUNCTIONS = `select lower(function_name), bool_or(not internal) from duckdb_functions()
  where not internal or (stability <> 'CONSISTENT' and function_name <> 'error') group by 1`;

/** Decides for `--changed` whether nodes have to run. It changes nothing. */
export class Judge {
  /** The ids of the nodes that it has not let off. */
  private readonly running = new Set<string>();
  private readonly catalog: Catalog;
  private firstFormatInputs: InputReader | undefined;
  private unsureFunctions: Promise<ReadonlyMap<string, boolean>> | undefined;

  constructor(
    private readonly workspace: Workspace,
    private readonly lake: Lake,
    private readonly outlook: Outlook,
    private readonly inputs = new InputReader(workspace, lake, outlook.objectAt),
  ) {
    this.catalog = lake.catalog;
  }

  /** Undefined if the node can be skipped. To be asked after its parents. */
  async reasonToRun(node: ProjectNode): Promise<string | undefined> {
    const reason = await this.findReason(node).catch((error: unknown) => {
      if (error instanceof CannotFingerprint) {
        return `it ${error.message}`;
      }
      throw error;
    });
    if (reason !== undefined) {
      this.running.add(node.uniqueId);
    }
    return reason;
  }

  /** For a node that has run and changed no row, which is no reason for its children to run. */
  noteSameRows(node: ProjectNode): void {
    this.running.delete(node.uniqueId);
  }

  private overridingReason(node: ProjectNode): string | undefined {
    const { flags } = this.workspace.invocation;
    if (flags.fullRefresh || flags.empty) {
      return flags.empty ? "--empty is given" : "--full-refresh is given";
    }
    if (flags.defer && flags.favorState && !this.workspace.deferral) {
      return "--favor-state is given";
    }
    const status = this.catalog.ledger.resultOf(node.uniqueId)?.status ?? "passed";
    return {
      passed: undefined,
      failed: "it failed when it last ran",
      interrupted: "an earlier command did not get to it",
    }[status];
  }

  private async findReason(node: ProjectNode): Promise<string | undefined> {
    const overriding = this.overridingReason(node);
    const last = lastRunOf(this.catalog.ledger, node, this.workspace.session.catalogName);
    if (overriding !== undefined || !last) {
      return overriding ?? ("materialized" in node ? "no earlier run is on record" : "no pass is on record");
    }
    const fault = "materialized" in node ? this.faultOfRelation(node, last) : undefined;
    const moved = parentsOf(this.workspace, subjectOf(this.workspace, node)).find(({ uniqueId }) =>
      this.running.has(uniqueId),
    );
    return fault ?? (moved ? `its parent \`${moved.name}\` changed` : this.changeOfInputs(node, last));
  }

  private faultOfRelation(node: RelationNode, last: LastRun): string | undefined {
    const relation = relationOf(node, this.workspace.session.catalogName);
    const head = this.catalog.headAt(relation);
    const trouble = head && this.outlook.troubleWith(head);
    if (!head || head.dropped || trouble === "refused" || this.outlook.objectAt(relation)?.revision !== head.revision) {
      return "its relation is gone";
    }
    if (this.catalog.ledger.pins().has(keyOf(relation))) {
      return "a rollback pinned it";
    }
    const table = this.lake.knownPlan(node.uniqueId)?.table;
    const version = versionOf(head);
    if (version && !table) {
      throw new CannotFingerprint("depends on a location that is not known beforehand");
    }
    if (version?.location !== table?.location || version?.format !== table?.format) {
      return "its location or format changed";
    }
    return this.changeOfRows(node, head, last);
  }

  private changeOfRows(node: RelationNode, head: Head, last: LastRun): string | undefined {
    const isAsLeft = digest(rowsRevisionOf(head)) === last.revision;
    if (this.outlook.troubleWith(head) === "changed" || (!isAsLeft && head.step.operation === "adopt")) {
      // To run a model that keeps its rows on the same inputs would load its last batch again.
      return keepsRows(node)
        ? undefined
        : `another tool changed its ${isExternalObject(head) ? "location" : "relation"}`;
    }
    return isAsLeft ? undefined : "its table changed since it last ran";
  }

  /** A model that reads its own table has more to do for as long as each run changes that. */
  private hasChangedItself(node: ProjectNode): boolean {
    const head =
      "materialized" in node ? this.catalog.headAt(relationOf(node, this.workspace.session.catalogName)) : undefined;
    return (
      head !== undefined && (head.rowsSince >= (head.made?.serial ?? 0) || this.outlook.troubleWith(head) === "changed")
    );
  }

  private readerFor({ format }: LastRun): InputReader {
    if (format === 2) {
      return this.inputs;
    }
    this.firstFormatInputs ??= new InputReader(this.workspace, this.lake, this.outlook.objectAt, format);
    this.firstFormatInputs.forgetFiles();
    return this.firstFormatInputs;
  }

  private async changeOfInputs(node: ProjectNode, last: LastRun): Promise<string | undefined> {
    const { database } = this.catalog;
    // Few templates ask anything, so a connection is borrowed only for a question.
    const connection: Access["connection"] = {
      query: (sql, limit) => database.withConnection((lent) => lent.query(sql, limit)),
      describe: (sql) => database.withConnection((lent) => lent.describe(sql)),
    };
    const now = await this.readerFor(last).ofNextRun(node, { connection, readsRows: true });
    await this.refuseUnsureCalls(now);
    const changes: [boolean, string][] = [
      [last.code === "", "its last run had no fingerprint"],
      [now.code !== last.code, node.resourceType === "seed" ? "its file changed" : "its SQL changed"],
      [now.config !== last.config, "its config or the profile's settings changed"],
      [now.files !== last.files, "a source file changed"],
      [now.parents !== last.parents, "a parent changed"],
      [now.readsItself && this.hasChangedItself(node), "it reads its own table, which has changed since it read it"],
    ];
    const parent = [...now.objects].find((object) => this.outlook.troubleWith(object) === "changed");
    return (
      changes.find(([isSo]) => isSo)?.[1] ??
      (parent && `another tool changed its parent \`${nameOfNode(parent.node)}\``)
    );
  }

  private async refuseUnsureCalls({ calls }: NodeInputs): Promise<void> {
    for (const name of [...calls].filter((each) => !PLAIN_CALLS.has(each))) {
      this.unsureFunctions ??= this.listUnsureFunctions();
      const isMacro = (await this.unsureFunctions).get(name);
      if (isMacro !== undefined) {
        throw new CannotFingerprint(isMacro ? `calls ${name}(), a macro in the catalog` : `uses ${name}()`);
      }
    }
  }

  /** By name, whether it is a macro of the user's. Table functions that models made are followed as parents. */
  private async listUnsureFunctions(): Promise<Map<string, boolean>> {
    const { database, ledger } = this.catalog;
    const { rows } = await database.withConnection((connection) => connection.query(UNSURE_FUNCTIONS));
    const unsure = new Map(rows.map(([name, isMacro]) => [String(name), isMacro === true]));
    for (const { relation } of ledger.heads().filter(({ content }) => content.kind === "function")) {
      unsure.delete(relation.name.toLowerCase());
    }
    return unsure;
  }
}
