import { TxError } from "../diagnostics/diagnostic.ts";
import type { Database } from "../engine/database.ts";
import type { Change } from "../ledger/changes.ts";
import type { Decide, Ledger, Urgency } from "../ledger/ledger.ts";
import { type CatalogObject, type Content, commandOf, keyOf, type RelationName } from "../ledger/objects.ts";
import { isAlive, killedNeighbours, SIGN_OF_LIFE_INTERVAL, thisProcess } from "../ledger/running.ts";
import type { CatalogSettings } from "../ledger/settings.ts";
import type { Head, RunningCommand } from "../ledger/state.ts";
import type { ObjectStore } from "../stores/object-store.ts";
import { removeScratchOf } from "./storage/catalog/scratch.ts";
import { portableContent } from "./storage/catalog/statements.ts";
import { WorkingCatalog } from "./storage/catalog/working-catalog.ts";

/** One command's access to the ledger and the working catalog. */
export class Catalog {
  private revisionCount = 0;

  private constructor(
    readonly settings: CatalogSettings,
    readonly ledger: Ledger,
    readonly working: WorkingCatalog,
    /** The command's id. */
    readonly command: string,
  ) {}

  static async open(settings: CatalogSettings, ledger: Ledger, database: Database, command: string): Promise<Catalog> {
    return new Catalog(settings, ledger, await WorkingCatalog.open(database, settings, ledger), command);
  }

  get store(): ObjectStore {
    return this.ledger.store;
  }

  get database(): Database {
    return this.working.database;
  }

  headAt(relation: RelationName): Head | undefined {
    return this.ledger.state.heads.get(keyOf(relation));
  }

  /** The command that made this object, if that is another one, and seems to be running still. */
  livingMakerOf(object: CatalogObject): RunningCommand | undefined {
    const maker = commandOf(object) === this.command ? undefined : this.ledger.state.running.get(commandOf(object));
    return maker && isAlive(maker) ? maker : undefined;
  }

  /** Everything that writes must happen within this: it tells `gc` and retention, on any host, what they must spare. */
  async during<Result>(work: () => Promise<Result>): Promise<Result> {
    const start: Change = { type: "start", command: this.command, process: thisProcess() };
    await Promise.all([this.ledger.commit([start]), removeScratchOf(killedNeighbours(this.ledger.state))]);
    // A missed sign of life is made up for by the next, and a ledger that stays unwritable fails the next commit.
    const signOfLife = (): Promise<void> => this.commit([start]).catch(() => undefined);
    const heartbeat = setInterval(signOfLife, SIGN_OF_LIFE_INTERVAL).unref();
    const finish = (): Promise<void> => {
      clearInterval(heartbeat);
      this.ledger.commitLater({ type: "finish", command: this.command });
      return this.ledger.checkpoint();
    };
    const result = await work().catch(async (error: unknown) => {
      // The first error is the one to report. A command that cannot say that it has finished counts as killed.
      await finish().catch(() => undefined);
      throw error;
    });
    await finish();
    return result;
  }

  /** Commits, unless another command, such as `gc`, has given this one up for dead. */
  commit(decide: Decide | readonly Change[], urgency?: Urgency): Promise<void> {
    return this.ledger.commit((state) => {
      if (!state.running.has(this.command)) {
        throw new TxError("this command was silent for so long that another took it for dead", {
          hint: "run it again; nothing that it had committed is lost",
        });
      }
      return typeof decide === "function" ? decide(state) : decide;
    }, urgency);
  }

  newObject<Kind extends Content>(node: string, relation: RelationName, content: Kind): CatalogObject<Kind> {
    this.revisionCount += 1;
    const revision = `${this.command}.${this.revisionCount}`;
    const portable = relation.database === undefined ? portableContent(content, this.database.name) : content;
    return { node, relation, revision, content: portable };
  }
}
