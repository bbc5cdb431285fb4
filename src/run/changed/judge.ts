import { type CatalogObject, keyOf, relationOf } from "../../ledger/objects.ts";
import type { Head } from "../../ledger/state.ts";
import type { Lake } from "../../materialize/external/lake.ts";
import type { ProjectNode, RelationNode } from "../../project/manifest.ts";
import type { Catalog } from "../../tables/catalog.ts";
import { parentsOf, subjectOf } from "../parents.ts";
import type { Workspace } from "../workspace.ts";
import { Doubt, digest, type LastRun, readLastRun } from "./fingerprint.ts";
import { InputReader, type Inputs, type Standing } from "./inputs.ts";
import type { Access } from "./rendering.ts";
import { type LocationState, locationState, sealsOf } from "./tampering.ts";

const LOCATION_REASONS: Readonly<Record<LocationState, string | undefined>> = {
  intact: undefined,
  moved: "its location or format changed",
  gone: "its files are gone",
  changed: "another tool changed its location",
};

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
  private readonly locations = new Map<string, Promise<LocationState>>();
  private tampered: Promise<ReadonlySet<string>> | undefined;
  private unsureFunctions: Promise<ReadonlyMap<string, boolean>> | undefined;

  constructor(
    private readonly workspace: Workspace,
    private readonly lake: Lake,
    private readonly standing: Standing,
    private readonly inputs = new InputReader(workspace, lake, standing),
  ) {
    this.catalog = lake.catalog;
  }

  /** Undefined if the node can be skipped. To be asked after its parents. */
  async reasonToRun(node: ProjectNode): Promise<string | undefined> {
    const reason = await this.findReason(node).catch((error: unknown) => {
      if (error instanceof Doubt) {
        return `it ${error.message}`;
      }
      throw error;
    });
    if (reason !== undefined) {
      this.running.add(node.uniqueId);
    }
    return reason;
  }

  /** Looks once, which must be before any node runs. */
  tamperedRevisions(): Promise<ReadonlySet<string>> {
    this.tampered ??= this.findTampered();
    return this.tampered;
  }

  private overridingReason(node: ProjectNode): string | undefined {
    const { flags } = this.workspace.invocation;
    if (flags.fullRefresh || flags.empty) {
      return flags.empty ? "--empty is given" : "--full-refresh is given";
    }
    if (flags.defer && flags.favorState && !this.workspace.deferral) {
      return "--favor-state is given";
    }
    const hold = this.catalog.ledger.state.holds
      .get(node.uniqueId)
      ?.find(({ command }) => command !== this.catalog.command);
    if (hold) {
      return hold.kind === "failed" ? "it failed when it last ran" : "an earlier command did not get to it";
    }
    return undefined;
  }

  private async findReason(node: ProjectNode): Promise<string | undefined> {
    const overriding = this.overridingReason(node);
    const last = readLastRun(this.catalog.ledger.state.fingerprints.get(node.uniqueId));
    if (overriding !== undefined || !last) {
      return overriding ?? ("materialized" in node ? "no earlier run is on record" : "no pass is on record");
    }
    const fault = "materialized" in node ? await this.faultOfRelation(node, last) : undefined;
    const moved = parentsOf(this.workspace, subjectOf(this.workspace, node)).find(({ uniqueId }) =>
      this.running.has(uniqueId),
    );
    return fault ?? (moved ? `its parent \`${moved.name}\` changed` : this.changeOfInputs(node, last));
  }

  private async faultOfRelation(node: RelationNode, last: LastRun): Promise<string | undefined> {
    const relation = relationOf(node, this.workspace.session.catalogName);
    const head = this.catalog.headAt(relation);
    if (!head || head.dropped || this.standing(relation)?.revision !== head.revision) {
      return "its relation is gone";
    }
    if (this.catalog.ledger.state.pins.has(keyOf(relation))) {
      return "a rollback pinned it";
    }
    if (digest(head.revision) !== last.revision) {
      return "its table changed since it last ran";
    }
    if (head.content.kind === "external") {
      return LOCATION_REASONS[await this.locationOf(head)];
    }
    return (await this.tamperedRevisions()).has(head.revision) ? "another tool changed its relation" : undefined;
  }

  private async changeOfInputs(node: ProjectNode, last: LastRun): Promise<string | undefined> {
    const { database } = this.catalog;
    // Few templates ask anything, so a connection is borrowed only for a question.
    const connection: Access["connection"] = {
      query: (sql, limit) => database.withConnection((lent) => lent.query(sql, limit)),
      describe: (sql) => database.withConnection((lent) => lent.describe(sql)),
    };
    const now = await this.inputs.ofNextRun(node, { connection, readsRows: true });
    await this.refuseUnsureCalls(now);
    const changes: [boolean, string][] = [
      [last.code === "", "its last run had no fingerprint"],
      [now.code !== last.code, node.resourceType === "seed" ? "its file changed" : "its SQL changed"],
      [now.config !== last.config, "its config or the profile's settings changed"],
      [now.files !== last.files, "a source file changed"],
      [now.parents !== last.parents, "a parent changed"],
    ];
    return changes.find(([isSo]) => isSo)?.[1] ?? this.tamperedParent(now.objects);
  }

  private async tamperedParent(objects: Iterable<CatalogObject>): Promise<string | undefined> {
    for (const { node, relation, revision, content } of objects) {
      const head = this.catalog.headAt(relation);
      const isTampered =
        content.kind === "external"
          ? head?.revision === revision && (await this.locationOf(head)) === "changed"
          : (await this.tamperedRevisions()).has(revision);
      if (isTampered) {
        return `another tool changed its parent \`${this.workspace.manifest.nodes.get(node)?.name}\``;
      }
    }
    return undefined;
  }

  private async refuseUnsureCalls({ calls }: Inputs): Promise<void> {
    for (const name of [...calls].filter((each) => !PLAIN_CALLS.has(each))) {
      this.unsureFunctions ??= this.listUnsureFunctions();
      const isMacro = (await this.unsureFunctions).get(name);
      if (isMacro !== undefined) {
        throw new Doubt(isMacro ? `calls ${name}(), a macro in the catalog` : `uses ${name}()`);
      }
    }
  }

  /** By name, whether it is a macro of the user's. Table functions that models made are followed as parents. */
  private async listUnsureFunctions(): Promise<Map<string, boolean>> {
    const { database, ledger } = this.catalog;
    const { rows } = await database.withConnection((connection) => connection.query(UNSURE_FUNCTIONS));
    const unsure = new Map(rows.map(([name, isMacro]) => [String(name), isMacro === true]));
    for (const { relation } of [...ledger.state.heads.values()].filter(({ content }) => content.kind === "function")) {
      unsure.delete(relation.name.toLowerCase());
    }
    return unsure;
  }

  private locationOf(head: Head): Promise<LocationState> {
    const table = this.lake.knownPlan(head.node)?.table;
    if (!table) {
      throw new Doubt("depends on a location that is not known beforehand");
    }
    const state = this.locations.get(head.revision) ?? locationState(this.catalog, head, table);
    this.locations.set(head.revision, state);
    return state;
  }

  private async findTampered(): Promise<Set<string>> {
    const { ledger, working } = this.catalog;
    const recorded = new Map<CatalogObject, string>();
    for (const head of ledger.state.heads.values()) {
      const last = readLastRun(ledger.state.fingerprints.get(head.node));
      if (last?.seal && last.revision === digest(head.revision) && working.has(head)) {
        recorded.set(head, last.seal);
      }
    }
    const seals = await sealsOf(this.catalog, [...recorded.keys()]);
    return new Set([...recorded].flatMap(([{ revision }, seal]) => (seals.get(revision) === seal ? [] : [revision])));
  }
}
