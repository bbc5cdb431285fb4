import { setTimeout as sleep } from "node:timers/promises";
import type { NodeContext } from "../../compile/compiler-types.ts";
import type { Change } from "../../ledger/changes.ts";
import {
  type CatalogObject,
  type Comments,
  type ExternalContent,
  isExternalObject,
  keyOf,
} from "../../ledger/objects.ts";
import type { Head } from "../../ledger/state.ts";
import { joinAddress } from "../../stores/address.ts";
import type { Catalog } from "../../tables/catalog.ts";
import { commentSql } from "../../tables/storage/catalog/statements.ts";
import { formatOf } from "../../tables/storage/formats.ts";
import {
  type FormatTools,
  type TableChange,
  type TableFormat,
  type TableVersion,
  WriteConflict,
  type Written,
} from "../../tables/storage/table-format.ts";
import { type Hooks, runHooks, withHooks } from "../hooks.ts";
import type { NodeRun } from "../node-run.ts";
import { commentsOf } from "../persist-docs.ts";
import { relationSql } from "../relation/names.ts";
import { replaceView } from "../relation/replace.ts";
import { followLog, headConflict } from "./follow-log.ts";
import { knownTable, placeHead } from "./place.ts";
import type { ExternalNode, StoragePlan } from "./storage-plan.ts";
import { type Landed, undoWrite } from "./undo.ts";

const ATTEMPTS = 20;
const LONGEST_PAUSE_MILLISECONDS = 2000;

/** Takes one node's table from the version that stands to a new one: in the files, the ledger, the view and the location. */
export class TableWriter {
  readonly tools: FormatTools;
  /** Settles once the ledger and the location have all that was written. */
  settled: Promise<void> = Promise.resolve();
  private readonly catalog: Catalog;
  private readonly format: TableFormat;
  private head: Head | CatalogObject | undefined;
  /** The table's version as of the last `read` or `write`. */
  private standing: TableVersion | undefined;
  /** The write that a failure of the node would take back. */
  private landed: Landed | undefined;

  constructor(
    private readonly run: NodeRun<ExternalNode>,
    readonly plan: StoragePlan,
  ) {
    const { connection, invocation, lake } = run;
    this.catalog = lake.catalog;
    this.format = formatOf(plan.table.format);
    const inform = (message: string): void => invocation.log("info", message);
    const beforeCommit = (): Promise<void> => {
      lake.beforeCommit(run.node.uniqueId);
      return this.catalog.commit([]);
    };
    this.tools = { connection, store: this.catalog.store, warn: invocation.warn, inform, beforeCommit };
  }

  /** The version whose rows the next write builds on. */
  get base(): TableVersion | undefined {
    const voided = isExternalObject(this.head) ? this.head.content.voided : undefined;
    return this.standing?.id === voided ? undefined : this.standing;
  }

  /** Finds the version that stands, and has `{{ this }}` show it. */
  async read(keepsRows: boolean): Promise<void> {
    const { table, relation } = this.plan;
    if (table.accumulates) {
      await this.catalog.ledger.refresh();
    }
    const head = this.catalog.headAt(relation);
    const known = knownTable(head, table);
    this.head = head;
    this.standing = await this.format.current(table, known, this.tools);
    if (!this.standing) {
      await (keepsRows ? this.carryOver() : undefined);
    } else if (this.standing.id !== known?.head.id) {
      await this.warnOfOtherTarget();
      await this.showUnlessTable(this.standing);
    } else if (table.accumulates && head && !this.catalog.working.has(head)) {
      await this.show(this.standing);
    }
  }

  /** Runs `work` between the hooks. As with a table in the catalog, a failure inside the transaction adds no rows. */
  async withHooks<Result>(context: NodeContext, work: () => Promise<Result>, hooks: Hooks): Promise<Result> {
    const { preHooks, postHooks } = hooks;
    const load = async (): Promise<Result> => {
      const result = await work();
      await this.recordStanding();
      await (postHooks.length > 0 ? this.settled : undefined);
      return result;
    };
    this.landed = undefined;
    const inside = { preHooks, postHooks: postHooks.filter(({ transaction }) => transaction) };
    const result = await this.undoingOnFailure(withHooks(this.run, context, load, inside));
    await runHooks(this.run.connection, context, postHooks, "outside");
    return result;
  }

  /** Takes the last write back if `work` fails, so that running the node again does not load its rows twice. */
  async undoingOnFailure<Result>(work: Promise<Result>): Promise<Result> {
    try {
      return await work;
    } catch (error) {
      if (this.landed && this.plan.table.accumulates) {
        await this.settled.catch(() => undefined);
        await undoWrite(this.catalog, this.plan, this.landed, this.tools);
        this.settled = Promise.resolve();
      }
      throw error;
    }
  }

  /** Repeats a read and a write for as long as other writers get in between them. */
  async untilCommitted<Result>(keepsRows: boolean, write: (attempt: number) => Promise<Result>): Promise<Result> {
    for (let attempt = 1; ; attempt++) {
      try {
        return await write(attempt);
      } catch (error) {
        if (!(error instanceof WriteConflict) || attempt === ATTEMPTS) {
          throw error;
        }
        await sleep(Math.random() * Math.min(LONGEST_PAUSE_MILLISECONDS, 20 * 2 ** attempt));
        await this.read(keepsRows);
      }
    }
  }

  /** The write makes the folder too, but this can overlap with other work. */
  async prepareFolder(): Promise<void> {
    await (this.format.place && this.catalog.store.makeFolder(this.plan.table.versionsFolder));
  }

  async write(change: TableChange): Promise<Written> {
    const written = await this.format.write(this.plan.table, this.standing, change, this.tools);
    await this.record(written.version);
    return written;
  }

  /** A run that writes nothing still makes the head of what a killed command or another tool has left. */
  private async recordStanding(): Promise<void> {
    const { standing, head } = this;
    if (standing && !(isExternalObject(head) && head.content.version.id === standing.id)) {
      await this.record(standing);
    }
  }

  private async record(version: TableVersion): Promise<void> {
    const comments = commentsOf(this.run.node, version.columns);
    const object = this.objectFor(version, comments);
    const landed = version.id === this.standing?.id ? undefined : { object, earlier: this.base };
    this.landed = this.format.hasOwnLog ? landed : undefined;
    // Rows that can be made again need not wait for the ledger, since no other writer can spoil them.
    if (this.plan.table.accumulates) {
      await this.commit(object);
    } else if (this.run.node.postHooks.length === 0) {
      this.run.worker?.giveBack();
    }
    this.landed = landed;
    await this.show(version, comments);
    this.catalog.working.noteMade(object);
    const committed = this.plan.table.accumulates ? this.settled : this.commit(object);
    this.settled = committed.then(() => placeHead(this.catalog, this.plan, this.tools));
    // Whoever runs the node awaits this later; until then a failure must not count as unhandled.
    this.settled.catch(() => undefined);
    this.head = object;
    this.standing = version;
  }

  private objectFor(version: TableVersion, comments?: Comments): CatalogObject<ExternalContent> {
    return this.catalog.newObject(this.run.node.uniqueId, this.plan.relation, { kind: "external", version, comments });
  }

  private commit(object: CatalogObject<ExternalContent>): Promise<void> {
    this.run.lake.beforeCommit(this.run.node.uniqueId);
    const move = { table: this.plan.table, from: this.head, to: object };
    return this.format.hasOwnLog ? followLog(this.catalog, move, this.tools) : this.commitFiles(object);
  }

  private async commitFiles(object: CatalogObject<ExternalContent>): Promise<void> {
    const { standing: base, head, plan } = this;
    const isTakenOver = base !== undefined && !(isExternalObject(head) && head.content.version.id === base.id);
    const objects = isTakenOver ? [this.objectFor(base), object] : [object];
    try {
      await this.catalog.commit(
        () => {
          // If a placement was recorded meanwhile, what looked like another tool's files may be a slow host's older copy.
          const hasMoved = isTakenOver ? this.catalog.headAt(plan.relation) !== head : this.hasHeadMovedFrom(head);
          if (plan.table.accumulates && hasMoved) {
            throw headConflict(plan.table);
          }
          return objects.map((each): Change => ({ type: "head", object: each }));
        },
        plan.table.accumulates ? "now" : "soon",
      );
    } catch (error) {
      // After any other error the entry may have been written, and then the files are needed.
      await (error instanceof WriteConflict ? this.discard(object.content.version) : undefined);
      throw error;
    }
  }

  private hasHeadMovedFrom(head: CatalogObject | undefined): boolean {
    return this.catalog.headAt(this.plan.relation)?.revision !== head?.revision;
  }

  private async discard(version: TableVersion): Promise<void> {
    const earlier = new Set(this.standing?.files.map(({ path }) => path));
    const own = version.files.filter(({ path }) => !earlier.has(path));
    await this.catalog.store.delete(
      own.map(({ path }) => joinAddress(version.root, path)),
      version.root,
    );
  }

  private async show(version: TableVersion, comments?: Comments): Promise<void> {
    await replaceView(this.run, this.format.readSql(version));
    if (comments) {
      await this.run.connection.run(commentSql("view", relationSql(this.run.node), comments).join(";\n"));
    }
  }

  /** A table in the catalog may hold the only copy of its rows, so it goes only once the new version is committed. */
  private async showUnlessTable(version: TableVersion): Promise<void> {
    if (!this.isCatalogTable()) {
      await this.show(version);
    }
  }

  private isCatalogTable(): boolean {
    return this.catalog.working.inventory.get(keyOf(this.plan.relation))?.kind === "table";
  }

  /** Rows that the model gathered in the catalog, or in another format, become its first version. */
  private async carryOver(): Promise<void> {
    const { node, connection } = this.run;
    const earlier = isExternalObject(this.head) ? this.head.content.version : undefined;
    if (earlier?.format === this.plan.table.format) {
      const from =
        earlier.location === this.plan.table.location ? "" : `; its earlier rows stay at ${earlier.location}`;
      this.tools.inform(`\`${node.name}\` has no table at ${this.plan.table.location}, and starts anew${from}`);
    } else if (earlier || this.isCatalogTable()) {
      const rows = earlier ? formatOf(earlier.format).readSql(earlier) : `select * from ${relationSql(node)}`;
      const columns = await connection.describe(rows);
      const written = await this.write({ operation: "overwrite", columns, rows, removes: "all" });
      await connection.commit();
      this.tools.inform(`\`${node.name}\` takes its ${written.rows} rows along to ${this.plan.table.location}`);
    }
  }

  private async warnOfOtherTarget(): Promise<void> {
    const { node, lake, invocation } = this.run;
    const target = await lake.otherTargetAt(this.plan.table.location);
    if (target !== undefined) {
      invocation.warn({
        message: `\`${node.name}\` writes to ${this.plan.table.location}, and so does the target \`${target}\``,
        at: node.originalFilePath,
        hint: "give each target its own `external_root`, or put `target.name` in the location",
      });
    }
  }
}
