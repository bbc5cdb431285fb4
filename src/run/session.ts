import { randomUUID } from "node:crypto";
import { setImmediate } from "node:timers/promises";
import { messageOf, TxError } from "../diagnostics/diagnostic.ts";
import { Cancelled, CatalogLocked, type Database } from "../engine/database.ts";
import { catalogNameOf } from "../engine/instance.ts";
import { openDatabase } from "../engine/open.ts";
import type { DatabaseOptions } from "../engine/options.ts";
import type { Data, DataRecord } from "../jinja/index.ts";
import { Ledger } from "../ledger/ledger.ts";
import { type CatalogSettings, catalogSettings } from "../ledger/settings.ts";
import type { Environment, Flags, Invocation } from "../project/invocation.ts";
import { loadProject } from "../project/load.ts";
import type { Project } from "../project/project.ts";
import { isRemote } from "../stores/address.ts";
import type { ObjectStore } from "../stores/object-store.ts";
import { openStore } from "../stores/open.ts";
import type { StoreOptions } from "../stores/store-options.ts";
import { Catalog } from "../tables/catalog.ts";
import { scrubCatalogFile } from "../tables/storage/catalog/store.ts";
import type { Emit } from "./events.ts";
import { Warnings } from "./warnings.ts";

export interface SessionOptions {
  readonly command: string;
  readonly workingDirectory: string;
  readonly environment: Environment;
  readonly vars: DataRecord;
  readonly flags: Flags;
  readonly warnErrorOptions?: Data;
  readonly retried?: Invocation["retried"];
  /** Whether to write the JSON artifacts. */
  readonly writeJson: boolean;
  /** The command's arguments under dbt's names, for `run_results.json` and so for `retry`. */
  readonly arguments: Readonly<Record<string, unknown>>;
  readonly emit: Emit;
  /** Aborting it cancels the running queries. */
  readonly signal?: AbortSignal;
  readonly expectQueries?: (count: number) => void;
}

/** What one command works with. Each part is opened at its first use, and `close` closes them all. */
export class Session {
  readonly invocation: Invocation;
  readonly emit: Emit;
  private readonly warnings: Warnings;
  private readonly closers: (() => unknown)[] = [];
  private scrubsCatalog = false;
  private readonly opened: {
    project?: Project;
    settings?: CatalogSettings;
    store?: ObjectStore;
    catalogName?: string;
    database?: Promise<Database>;
    ledger?: Promise<Ledger>;
    catalog?: Promise<Catalog>;
  } = {};

  constructor(readonly options: SessionOptions) {
    const { command, workingDirectory, environment, vars, flags, emit } = options;
    this.emit = emit;
    this.warnings = new Warnings(emit);
    this.warnings.configure(flags.warnError, options.warnErrorOptions);
    this.invocation = {
      id: randomUUID(),
      startedAt: new Date(),
      command,
      workingDirectory,
      environment,
      vars,
      flags: { ...flags },
      retried: options.retried,
      warn: this.warnings.warn,
      countsAsError: this.warnings.countsAsError,
      log: (level, message) => emit({ type: "log", level, message }),
    };
  }

  get isInterrupted(): boolean {
    return this.options.signal?.aborted ?? false;
  }

  get project(): Project {
    this.opened.project ??= this.adoptFlags(loadProject(this.invocation));
    return this.opened.project;
  }

  /** Undefined if the command has not come so far. */
  get loadedProject(): Project | undefined {
    return this.opened.project;
  }

  get settings(): CatalogSettings {
    this.opened.settings ??= catalogSettings(this.project, this.invocation.workingDirectory);
    return this.opened.settings;
  }

  get store(): ObjectStore {
    this.opened.store ??= this.openOtherStore(this.project.profile.storage);
    return this.opened.store;
  }

  /** The name of the working catalog, known without opening it. */
  get catalogName(): string {
    this.opened.catalogName ??= catalogNameOf(this.project.profile.path);
    return this.opened.catalogName;
  }

  openOtherStore(options: StoreOptions): ObjectStore {
    const store = openStore(options);
    this.closers.push(() => store.close());
    return store;
  }

  /** The working catalog, whose file stays locked until `close`. */
  database(): Promise<Database> {
    this.opened.database ??= this.openOther({}).catch((error: unknown) => {
      throw error instanceof CatalogLocked ? this.explainLock(error) : error;
    });
    return this.opened.database;
  }

  /** Lets DuckDB open on another thread while this one parses. A failure shows when the database is asked for. */
  async startOpeningDatabase(): Promise<void> {
    const { storage, threads } = this.project.profile;
    // Host names are looked up on Node's pool too, and a connection that waits there behind long queries times out.
    if (!storage.s3?.length && !isRemote(this.settings.home.ledger)) {
      this.options.expectQueries?.(threads);
    }
    this.database().catch(() => undefined);
    await setImmediate();
  }

  /** A DuckDB with the profile's settings and secrets, except as `changes` say. */
  async openOther(changes: Partial<DatabaseOptions>): Promise<Database> {
    const database = await openDatabase({ ...this.project.profile.connection, ...changes });
    const cancel = (): void => database.cancel();
    this.options.signal?.addEventListener("abort", cancel);
    this.closers.push(() => {
      this.options.signal?.removeEventListener("abort", cancel);
      return database.close();
    });
    return database;
  }

  ledger(): Promise<Ledger> {
    this.opened.ledger ??= Ledger.open(this.store, this.settings.home, this.settings.tenant);
    return this.opened.ledger;
  }

  catalog(): Promise<Catalog> {
    this.opened.catalog ??= this.openCatalog();
    return this.opened.catalog;
  }

  throwIfInterrupted(): void {
    if (this.isInterrupted) {
      throw new Cancelled();
    }
  }

  /** If the ledger asks for that, the catalog file is then rewritten without the traces of deleted rows. */
  scrubCatalogAtClose(): void {
    this.scrubsCatalog = true;
  }

  /** Runs when the session closes, after the database has. */
  onClose(close: () => unknown): void {
    this.closers.push(close);
  }

  async close(): Promise<void> {
    await Promise.allSettled([this.opened.database, this.opened.ledger, this.opened.catalog]);
    await (this.scrubsCatalog ? this.scrubCatalog() : undefined);
    for (const close of this.closers.splice(0)) {
      await close();
    }
  }

  private async scrubCatalog(): Promise<void> {
    const { working } = await this.catalog();
    try {
      await (working.needsScrub ? scrubCatalogFile(working, this.store) : undefined);
    } catch (error) {
      const message = `the catalog file could not be rid of deleted rows: ${messageOf(error)}`;
      this.emit({ type: "warning", diagnostic: { message, hint: "the next command tries again" } });
    }
  }

  private async openCatalog(): Promise<Catalog> {
    const [database, ledger] = await Promise.all([this.database(), this.ledger()]);
    const catalog = await Catalog.open(this.settings, ledger, database, this.invocation.id);
    this.closers.push(() => catalog.working.file?.close());
    return catalog;
  }

  /** `flags:` in the project file gives defaults to flags that the command line leaves out. */
  private adoptFlags(project: Project): Project {
    const { flags } = this.invocation;
    const own = project.flags;
    const defaults: Flags = {
      failFast: flags.failFast ?? own.fail_fast === true,
      warnError: flags.warnError ?? own.warn_error === true,
      indirectSelection:
        flags.indirectSelection ??
        (["eager", "cautious", "buildable", "empty"] as const).find((mode) => mode === own.indirect_selection),
    };
    Object.assign(flags, defaults);
    this.warnings.configure(flags.warnError, own.warn_error_options);
    return project;
  }

  private explainLock(error: CatalogLocked): TxError {
    const snapshot = this.settings.destinations[0]?.to;
    const advice =
      snapshot === undefined ? "" : `; point readers at the snapshot, ${snapshot}, which never blocks a build`;
    return new TxError(error.message, { hint: `wait for that process or close it${advice}` });
  }
}
