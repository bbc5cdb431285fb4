import { TxError } from "../diagnostics/diagnostic.ts";
import type { Database } from "../engine/database.ts";
import type { Change } from "../ledger/entries.ts";
import type { Decide, Ledger, Urgency } from "../ledger/ledger.ts";
import { commandOf } from "../ledger/objects.ts";
import type { CatalogObject, Head, Intent, RelationName, UnfinishedCommand } from "../ledger/records.ts";
import { isAlive, killedNeighbours, SIGN_OF_LIFE_INTERVAL, thisProcess } from "../ledger/running.ts";
import type { CatalogSettings } from "../ledger/settings.ts";
import { digest } from "../stores/hash.ts";
import type { ObjectStore } from "../stores/object-store.ts";
import { removeScratchOf } from "./storage/catalog/scratch.ts";
import { WorkingCatalog } from "./storage/catalog/working-catalog.ts";

/** What work on a table needs when it does not use the working catalog. */
export interface LakeAccess {
  readonly ledger: Ledger;
  readonly settings: CatalogSettings;
  /** The command's id. */
  readonly command: string;
  /** Digests of the versions that it has written to a table's own log, and that lost to another log's. */
  readonly discardedVersions?: readonly string[];
}

/** One command's access to the ledger and the working catalog. */
export class Catalog implements LakeAccess {
  /** The id of what this command has set out to do. */
  intent: string | undefined;
  readonly discardedVersions: string[] = [];
  private revisionCount = 0;

  private constructor(
    readonly settings: CatalogSettings,
    readonly ledger: Ledger,
    readonly working: WorkingCatalog,
    readonly command: string,
  ) {}

  static async open(
    settings: CatalogSettings,
    ledger: Ledger,
    database: Database,
    command: string,
    path?: string,
  ): Promise<Catalog> {
    return new Catalog(settings, ledger, await WorkingCatalog.open(database, settings, ledger, path), command);
  }

  get store(): ObjectStore {
    return this.ledger.store;
  }

  get database(): Database {
    return this.working.database;
  }

  headAt(relation: RelationName): Head | undefined {
    return this.ledger.headAt(relation);
  }

  /** The command that made this object, if that is another one, and seems to be running still. */
  livingMakerOf(object: CatalogObject): UnfinishedCommand | undefined {
    const id = commandOf(object);
    const maker = id === this.command ? undefined : this.ledger.unfinishedCommands().get(id);
    return maker && isAlive(maker) ? maker : undefined;
  }

  /** Everything that writes must happen within this: it tells the collector, on any host, what it must spare. */
  async during<Result>(work: () => Promise<Result>, intent?: Intent): Promise<Result> {
    const { ledger, command } = this;
    const start: Change = { type: "start", command, process: thisProcess() };
    const id = digest(JSON.stringify(intent ?? null));
    this.intent = intent && id;
    await Promise.all([
      ledger.commit(intent ? [start, { type: "intend", command, id, intent }] : [start]),
      removeScratchOf(killedNeighbours(ledger.unfinishedCommands())),
    ]);
    // A missed sign of life is made up for by the next, and a ledger that stays unwritable fails the next commit.
    const signOfLife = (): Promise<void> => this.commit([start]).catch(() => undefined);
    const heartbeat = setInterval(signOfLife, SIGN_OF_LIFE_INTERVAL).unref();
    const finish = (change: "finish" | "fence"): Promise<void> => {
      clearInterval(heartbeat);
      ledger.commitLater({ type: change, command });
      return ledger.checkpoint();
    };
    const result = await work().catch(async (error: unknown) => {
      // It may have written what the ledger does not know yet, so its intent stays. The first error is the one to report.
      await finish(intent ? "fence" : "finish").catch(() => undefined);
      throw error;
    });
    await finish("finish");
    return result;
  }

  /** Commits, unless another command, such as `gc`, has given this one up for dead. */
  commit(decide: Decide | readonly Change[], urgency?: Urgency): Promise<void> {
    return this.ledger.commit(() => {
      const own = this.ledger.unfinishedCommands().get(this.command);
      if (!own || own.isFenced) {
        throw new TxError("this command was silent for so long that another took it for dead", {
          hint: "run it again; nothing that it had committed is lost",
        });
      }
      return typeof decide === "function" ? decide() : decide;
    }, urgency);
  }

  newRevision(): string {
    this.revisionCount += 1;
    return `${this.command}.${this.revisionCount}`;
  }
}
