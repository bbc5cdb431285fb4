import { setTimeout as sleep } from "node:timers/promises";
import { isDeepStrictEqual } from "node:util";
import type { NodeContext } from "../../compile/compiler-types.ts";
import { hasOwnLog, isExternalObject, isSamePlace, versionOf } from "../../ledger/objects.ts";
import type { CatalogObject, ExternalContent } from "../../ledger/records.ts";
import type { Placement, TableVersion } from "../../ledger/table-version.ts";
import type { Catalog } from "../../tables/catalog.ts";
import { addressesOfVersion } from "../../tables/collect/in-use.ts";
import { commit, commitLogged, runOnTable } from "../../tables/commit.ts";
import { exposeHead } from "../../tables/expose.ts";
import { headAtPlace } from "../../tables/look.ts";
import { makeRoom, migrate } from "../../tables/migrate.ts";
import type { WriteUse } from "../../tables/reconcile.ts";
import { settle } from "../../tables/settle.ts";
import { commentSql } from "../../tables/storage/catalog/statements.ts";
import { storageOf } from "../../tables/storage/storages.ts";
import type { StorageTools, TableChange, TableStorage, Written } from "../../tables/storage/table-storage.ts";
import { storageTools, WriteConflict } from "../../tables/storage/table-storage.ts";
import { changesSql } from "../../tables/storage/version-changes.ts";
import { requireHead } from "../../tables/sync-catalog.ts";
import type { Hooks } from "../hooks.ts";
import { runHooks, withHooks } from "../hooks.ts";
import type { NodeRun, Outcome } from "../node-run.ts";
import { commentsOf } from "../persist-docs.ts";
import { relationSql } from "../relation/names.ts";
import { replaceView } from "../relation/replace.ts";
import type { ExternalNode, StoragePlan } from "./storage-plan.ts";
import type { Landed } from "./undo.ts";
import { undoWrite } from "./undo.ts";

const ATTEMPTS = 20;
const LONGEST_PAUSE_MILLISECONDS = 2000;

/** Takes one node's table from the version that stands to a new one: in the files, the ledger, the view and the location. */
export class TableWriter {
  readonly tools: StorageTools;
  private readonly catalog: Catalog;
  private readonly storage: TableStorage;
  private head: CatalogObject | undefined;
  /** The version at the table's place as of the last `read` or `write`, and the location's files then. */
  private current: TableVersion | undefined;
  private placement: Placement | undefined;
  /** The write that a failure of the node would take back. */
  private landed: Landed | undefined;
  /** The last commit. Only a table that is overwritten has gone on without waiting for it. */
  private committed: Promise<void> | undefined;
  private exposure: { readonly version: TableVersion; readonly settled: Promise<void> } | undefined;
  private isOnRealRows = false;

  constructor(
    private readonly run: NodeRun<ExternalNode>,
    readonly plan: StoragePlan,
  ) {
    const { connection, invocation, lake, node } = run;
    this.catalog = lake.catalog;
    this.storage = storageOf(plan.table.format);
    this.tools = storageTools(this.catalog.store, connection, {
      ...invocation,
      warn: (warning) => invocation.warn({ at: node.originalFilePath, ...warning }),
    });
  }

  /** The version whose rows the next write builds on. */
  get base(): TableVersion | undefined {
    const voided = isExternalObject(this.head) ? this.head.content.voided : undefined;
    return this.current?.id === voided ? undefined : this.current;
  }

  /** Finds the version that stands, and has `{{ this }}` show it. */
  async read(use: WriteUse): Promise<void> {
    const { catalog, plan, tools } = this;
    await (plan.keepsRows ? catalog.ledger.refresh() : undefined);
    await requireHead(catalog, { ...plan, isExternal: true, use }, tools);
    await (use === "add" ? migrate(catalog, plan, tools) : undefined);
    const { head, base, placement } = await settle(catalog, plan, use, tools);
    const isRemoved = head?.dropped === "relation";
    this.head = head;
    this.current = base;
    this.placement = placement;
    this.isOnRealRows = use === "add" && this.base !== undefined && !head?.isEmpty;
    if (isExternalObject(head) && !isSamePlace(head.content.version, plan.table)) {
      await this.leave(head.content.version, use);
    } else if (isExternalObject(head) && !isRemoved && !catalog.working.has(head)) {
      await this.show(head);
      await this.run.connection.commit();
    }
  }

  /** Runs `work` between the hooks. As with a table in the catalog, a failure inside the transaction adds no rows. */
  async withHooks<Result>(context: NodeContext, work: () => Promise<Result>, hooks: Hooks): Promise<Result> {
    const { preHooks, postHooks } = hooks;
    const load = async (): Promise<Result> => {
      const result = await work();
      await (postHooks.length > 0 ? this.expose() : undefined);
      return result;
    };
    this.landed = undefined;
    const inside = { preHooks, postHooks: postHooks.filter(({ transaction }) => transaction) };
    const result = await this.undoingOnFailure(withHooks(this.run, context, load, inside));
    await runHooks(this.run.connection, context, postHooks, "outside");
    return result;
  }

  /** Repeats a read and a write for as long as other writers get in between them. */
  async untilCommitted<Result>(use: WriteUse, write: (attempt: number) => Promise<Result>): Promise<Result> {
    for (let attempt = 1; ; attempt++) {
      try {
        const result = await write(attempt);
        // A run that writes nothing has still been made from its parents.
        await (this.committed === undefined && this.current ? this.record(this.current, "none") : undefined);
        return result;
      } catch (error) {
        if (!(error instanceof WriteConflict) || attempt === ATTEMPTS) {
          throw error;
        }
        await sleep(Math.random() * Math.min(LONGEST_PAUSE_MILLISECONDS, 20 * 2 ** attempt));
        await this.read(use);
      }
    }
  }

  /** The write makes the folder too, but this can overlap with other work. */
  async prepareFolder(): Promise<void> {
    await (this.storage.expose && this.catalog.store.makeFolder(this.plan.table.versionsFolder));
  }

  async write(change: TableChange): Promise<Written> {
    const written = await this.storage.write(this.plan.table, this.current, change, this.tools);
    await this.record(written.version, change.operation);
    return written;
  }

  /** Returns once the location has the rows, so that whatever runs next finds them there by any name. */
  async finish({ undoesOnFailure }: { undoesOnFailure: boolean }): Promise<Pick<Outcome, "settled">> {
    await (undoesOnFailure ? this.undoingOnFailure(this.expose()) : this.expose());
    const settled = Promise.all([this.committed, this.exposure?.settled]).then(() => undefined);
    // Whoever runs the node awaits this later; until then a failure must not count as unhandled.
    settled.catch(() => undefined);
    return { settled };
  }

  private async expose(): Promise<void> {
    const { current: version, committed, placement } = this;
    if (version && committed && this.exposure?.version !== version) {
      await new Promise<void>((resolve, reject) => {
        const onCopied = (copied: Placement): void => {
          this.placement = copied;
          resolve();
        };
        const pending = this.plan.keepsRows ? undefined : { version, committed };
        this.exposure = {
          version,
          settled: exposeHead(this.catalog, this.plan, this.tools, { placement, pending, onCopied }),
        };
        this.exposure.settled.then(resolve, reject);
      });
    }
  }

  /** Takes the last write back if `work` fails, so that running the node again does not load its rows twice. */
  private async undoingOnFailure<Result>(work: Promise<Result>): Promise<Result> {
    try {
      return await work;
    } catch (error) {
      await Promise.allSettled([this.committed, this.exposure?.settled]);
      if (this.landed) {
        // The view may have been made in a transaction that is now rolled back.
        this.catalog.working.noteDiscarded(this.plan.relation);
        await (this.plan.keepsRows ? undoWrite(this.catalog, this.plan, this.landed, this.tools) : undefined);
        this.head = this.catalog.headAt(this.plan.relation);
        this.current = versionOf(this.head);
        this.exposure = undefined;
      }
      throw error;
    }
  }

  private async record(version: TableVersion, operation: string): Promise<void> {
    const { catalog, plan, run } = this;
    const { node, relation, keepsRows } = plan;
    const content = { kind: "external", version, comments: commentsOf(run.node, version.columns) } as const;
    const record = runOnTable(run.record, this.head, this.isOnRealRows);
    const move = {
      node,
      relation,
      content,
      keepsRows,
      operation,
      from: this.head,
      run: record,
      hasSameRows: await this.hasSameRows(version),
    };
    const { object, done } = hasOwnLog(version)
      ? commitLogged(catalog, move, () => this.newestInLog())
      : commit(catalog, move);
    const landed = { object, earlier: this.base };
    const isNew = version.id !== this.current?.id;
    // A table's own log has the rows already, whatever becomes of the ledger's entry.
    this.landed = isNew && hasOwnLog(version) ? landed : undefined;
    if (keepsRows) {
      await done.catch((error: unknown) => this.discard(version, error));
    } else if (run.node.postHooks.length === 0) {
      run.worker?.giveBack();
    }
    this.landed = isNew ? landed : undefined;
    this.committed = done;
    this.current = version;
    // Where another host's commit came between, the ledger has the rows under another revision.
    const shown = (keepsRows && hasOwnLog(version) && headAtPlace(catalog.headAt(relation), plan.table)) || object;
    this.head = shown;
    await this.show(shown);
  }

  /** Only `--changed` is worth reading rows for: it then lets the children off. */
  private async hasSameRows(version: TableVersion): Promise<boolean> {
    const before = versionOf(this.head);
    if (
      !this.plan.keepsRows ||
      !before ||
      before.root !== version.root ||
      !isDeepStrictEqual(before.columns, version.columns)
    ) {
      return false;
    }
    const pathsOf = ({ files }: TableVersion): string[] =>
      files
        .filter(({ rows }) => rows !== 0)
        .map(({ path }) => path)
        .sort();
    if (isDeepStrictEqual(pathsOf(before), pathsOf(version))) {
      return true;
    }
    const asks = this.run.invocation.flags.changed === true;
    return asks && (await this.run.connection.query(changesSql(before, version), 1)).rows.length === 0;
  }

  private async newestInLog(): Promise<TableVersion | undefined> {
    const { base } = await this.catalog.database.withConnection((connection) =>
      this.storage.observe(this.plan.table, undefined, { ...this.tools, connection }),
    );
    return base;
  }

  /** After any error but a conflict the entry may have been written, and then the files are needed. */
  private async discard(version: TableVersion, error: unknown): Promise<never> {
    if (error instanceof WriteConflict && hasOwnLog(version)) {
      this.landed = undefined;
    } else if (error instanceof WriteConflict) {
      const earlier = new Set(this.current ? addressesOfVersion(this.current) : []);
      const own = addressesOfVersion(version).filter((address) => !earlier.has(address));
      await this.catalog.store.delete(own, version.root);
    }
    throw error;
  }

  /** For a table that starts anew at another place than its head's. */
  private async leave(earlier: TableVersion, use: WriteUse): Promise<void> {
    const { name, location } = this.plan.table;
    await makeRoom(this.catalog, this.plan, earlier, this.tools);
    if (use === "add" && earlier.location !== location) {
      this.tools.inform(
        `\`${name}\` has no table at ${location}, and starts anew; its earlier rows stay at ${earlier.location}`,
      );
    }
  }

  private async show(object: CatalogObject<ExternalContent>): Promise<void> {
    const { version, comments } = object.content;
    await replaceView(this.run, this.storage.readSql(version));
    if (comments) {
      await this.run.connection.run(commentSql("view", relationSql(this.run.node), comments).join(";\n"));
    }
    this.catalog.working.noteMade(object);
  }
}
