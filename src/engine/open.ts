import { TxError } from "../diagnostics/diagnostic.ts";
import { configure } from "./configure.ts";
import { Cancelled, type Connection, type Database } from "./database.ts";
import { Extensions } from "./extensions.ts";
import { readFailure } from "./failure.ts";
import { catalogNameOf, type Instance, openInstance } from "./instance.ts";
import { Loan } from "./loan.ts";
import { rememberSecretsOf } from "./option-sql.ts";
import type { DatabaseOptions } from "./options.ts";
import { RemoteUse } from "./remote-use.ts";
import type { DuckDB } from "./results.ts";
import { adviseOnS3 } from "./s3-advice.ts";
import { Session, type Shared } from "./session.ts";
import { Setup } from "./setup.ts";

export async function openDatabase(options: DatabaseOptions): Promise<Database> {
  rememberSecretsOf(options);
  const duckdb = await import("@duckdb/node-api");
  const instance = await openInstance(duckdb, options);
  let database: PooledDatabase | undefined;
  try {
    database = new PooledDatabase(duckdb, instance, options);
    await database.start();
    return database;
  } catch (error) {
    await (database ?? instance).close();
    throw error;
  }
}

class PooledDatabase implements Database {
  readonly name: string;
  private readonly setup: Setup;
  private readonly shared: Shared;
  private sessionSql = "";
  private readonly idle: Session[] = [];
  private readonly lent = new Map<Session, Loan>();
  private readonly connecting = new Set<Promise<unknown>>();
  private readonly cancelListeners = new Set<() => void>();
  private cancellations = 0;
  private closing?: Promise<void>;

  constructor(
    private readonly duckdb: DuckDB,
    private readonly instance: Instance,
    options: DatabaseOptions,
  ) {
    this.name = catalogNameOf(options.path);
    this.setup = new Setup(instance.native, options);
    const extensions = new Extensions(this.setup);
    this.shared = {
      options,
      extensions,
      remoteUse: new RemoteUse(this.setup, extensions),
      statementListeners: [],
      adviseOn: (failure, sql) => adviseOnS3(options, failure, sql),
    };
  }

  get loans(): number {
    return this.lent.size;
  }

  async start(): Promise<void> {
    this.sessionSql = (await configure(this.setup, this.shared.extensions)).join(";\n");
    this.idle.push(await this.connect());
  }

  async withConnection<Result>(
    work: (connection: Connection) => Promise<Result>,
    { isWatched } = { isWatched: true },
  ): Promise<Result> {
    if (this.closing !== undefined) {
      throw new Cancelled();
    }
    const cancellations = this.cancellations;
    const session = this.idle.pop() ?? (await this.connect());
    session.isWatched = isWatched;
    const loan = new Loan(this.duckdb, session);
    this.lent.set(session, loan);
    if (cancellations !== this.cancellations) {
      session.cancel();
    }
    try {
      return await work(loan);
    } finally {
      await loan.end();
      this.takeBack(session);
    }
  }

  cancel(): void {
    this.cancellations++;
    for (const session of this.lent.keys()) {
      session.cancel();
    }
    for (const listener of this.cancelListeners) {
      listener();
    }
  }

  onCancel(listener: () => void): () => void {
    this.cancelListeners.add(listener);
    return () => this.cancelListeners.delete(listener);
  }

  onStatement(listener: (statement: string) => void): void {
    this.shared.statementListeners.push(listener);
  }

  close(): Promise<void> {
    this.closing ??= this.shutDown();
    return this.closing;
  }

  private takeBack(session: Session): void {
    if (!this.lent.delete(session)) {
      return;
    }
    if (session.hasState || session.isCancelled) {
      session.close();
    } else {
      this.idle.push(session);
    }
  }

  private async connect(): Promise<Session> {
    const connecting = this.newSession();
    this.connecting.add(connecting);
    try {
      return await connecting;
    } finally {
      this.connecting.delete(connecting);
    }
  }

  private async newSession(): Promise<Session> {
    const native = await this.instance.native.connect();
    try {
      await native.run(this.sessionSql);
    } catch (error) {
      native.closeSync();
      throw new TxError(
        `DuckDB refused one of the profile's \`settings\`: ${readFailure(error, this.sessionSql).message}`,
      );
    }
    if (this.closing !== undefined) {
      native.closeSync();
      throw new Cancelled();
    }
    return new Session(native, this.shared);
  }

  private async shutDown(): Promise<void> {
    this.cancel();
    await Promise.allSettled(this.connecting);
    for (const [session, loan] of this.lent) {
      await loan.end();
      this.takeBack(session);
    }
    for (const session of this.idle.splice(0)) {
      session.close();
    }
    await this.shared.extensions.close();
    await this.setup.close();
    this.instance.close();
  }
}
