import { setTimeout as sleep } from "node:timers/promises";
import type { DuckDBConnection, DuckDBMaterializedResult } from "@duckdb/node-api";
import { quoteIdentifier } from "../sql/quote.ts";
import { Cancelled } from "./database.ts";
import { canonicalName, type Extensions } from "./extensions.ts";
import { type Failure, missingExtensionOf, readFailure, toSqlError } from "./failure.ts";
import { secretSql } from "./option-sql.ts";
import type { DatabaseOptions } from "./options.ts";
import type { RemoteUse } from "./remote-use.ts";
import type { NamedSecret } from "./s3-secrets.ts";
import type { Statement } from "./statements.ts";

/** What the sessions of one database share. */
export interface Shared {
  readonly options: DatabaseOptions;
  readonly extensions: Extensions;
  readonly remoteUse: RemoteUse;
  readonly statementListeners: ((statement: string) => void)[];
  adviseOn(failure: Failure, sql: string): Promise<string | undefined>;
}

const BEGINS = /^(begin|start)\b/i;
const COMMITS = /^(commit|end)\b/i;
const ROLLS_BACK = /^(rollback|abort)\b/i;
const LEAVES_STATE = /^(set|reset|use|pragma|prepare|create\s+(or\s+replace\s+)?(local\s+)?temp(orary)?)\b/i;
const EXTENSION_COMMAND = /^(install|load)\s+['"]?(\w+)['"]?(?:\s+from\s+(?:(\w+)|'([^']+)'))?\s*$/i;
/** DuckDB forgets an interrupt that arrives before the statement has started, so it is repeated. */
export const INTERRUPT_MILLISECONDS = 20;
/** How many extensions one statement may turn out to need. */
const MOST_EXTENSIONS = 6;
const NOTHING = "select true as Success where false";

/** One connection of DuckDB, which runs one statement at a time and keeps track of its transaction. */
export class Session {
  inTransaction = false;
  /** Holds settings or temporary objects that the next borrower must not meet. */
  hasState = false;
  isWatched = true;
  private cancelled = false;
  private interrupter?: NodeJS.Timeout;
  private mayBeAborted = false;
  /** A transaction sees the secrets as they were when it began. */
  private visibleSecrets: readonly NamedSecret[] = [];
  private readonly ownSecrets = new Set<string>();

  constructor(
    private readonly native: DuckDBConnection,
    private readonly shared: Shared,
  ) {}

  get isCancelled(): boolean {
    return this.cancelled;
  }

  /** `sql` is the whole text, for errors. */
  async execute(statement: Statement, sql: string): Promise<DuckDBMaterializedResult> {
    const text = await this.prepare(statement, sql);
    for (const listener of this.isWatched ? this.shared.statementListeners : []) {
      listener(text);
    }
    for (let attempt = 1; ; attempt++) {
      await this.awaitExtensions();
      const secretsBefore = this.shared.extensions.secrets;
      try {
        const running = this.native.run(text);
        this.shared.extensions.watch(running);
        const result = await running;
        await this.track(statement, true);
        return result;
      } catch (error) {
        const failure = readFailure(error, text);
        await this.track(statement, false);
        this.throwIfCancelled();
        if (!(await this.mend(failure, attempt, secretsBefore))) {
          throw toSqlError(failure, sql, statement.start, await this.shared.adviseOn(failure, text));
        }
      }
    }
  }

  /** Refuses text with a syntax error anywhere in it, before any of it has run. */
  async checkSyntax(sql: string): Promise<void> {
    await this.native.extractStatements(sql).catch((error: unknown) => {
      const failure = readFailure(error, sql);
      if (failure.kind === "Parser") {
        throw toSqlError(failure, sql, 0);
      }
    });
  }

  cancel(): void {
    this.cancelled = true;
    this.native.interrupt();
    this.interrupter ??= setInterval(() => this.native.interrupt(), INTERRUPT_MILLISECONDS).unref();
  }

  /** Works on a cancelled session too. */
  async rollBack(): Promise<void> {
    clearInterval(this.interrupter);
    if (this.inTransaction) {
      await this.native.run("rollback").catch(() => {
        this.hasState = true;
      });
      await this.endTransaction();
    }
  }

  close(): void {
    clearInterval(this.interrupter);
    this.native.closeSync();
  }

  /** Does what must come before a statement, and gives the text to send. */
  private async prepare(statement: Statement, sql: string): Promise<string> {
    this.throwIfCancelled();
    const { extensions, remoteUse } = this.shared;
    const [, verb, name, alias, url] = EXTENSION_COMMAND.exec(statement.text) ?? [];
    if (verb !== undefined && name !== undefined) {
      if (alias ?? url) {
        extensions.declare({ name, repo: alias ?? url });
      }
      await extensions.require(canonicalName(name));
      return NOTHING;
    }
    if (this.inTransaction && this.mayBeAborted && COMMITS.test(statement.opening)) {
      await this.refuseAbortedCommit(sql);
    }
    if (this.inTransaction && !extensions.has("httpfs")) {
      await remoteUse.prepareFor(statement.text);
    }
    return statement.text;
  }

  /** DuckDB answers the commit of an aborted transaction with success, and rolls back. */
  private async refuseAbortedCommit(sql: string): Promise<void> {
    if (await this.isAborted()) {
      await this.rollBack();
      const message = "an earlier error aborted the transaction, so nothing of it was committed";
      throw toSqlError({ kind: "TransactionContext", message }, sql, 0);
    }
  }

  private async isAborted(): Promise<boolean> {
    return this.inTransaction && !(await this.native.run(NOTHING).catch(() => false));
  }

  private async awaitExtensions(): Promise<void> {
    const { extensions } = this.shared;
    if (!extensions.isSettled) {
      await extensions.settle();
    }
    if (this.inTransaction && this.visibleSecrets !== extensions.secrets) {
      await this.copySecrets();
    }
    this.throwIfCancelled();
  }

  /** Of secrets with the same scope DuckDB takes the first by name, so these start with a character that sorts early. */
  private async copySecrets(): Promise<void> {
    this.visibleSecrets = this.shared.extensions.secrets;
    for (const { name, fields } of this.visibleSecrets) {
      const copy = [...this.ownSecrets].find((own) => own.endsWith(` ${name}`)) ?? `!${crypto.randomUUID()} ${name}`;
      this.ownSecrets.add(copy);
      // This fails only in an aborted transaction, which the statement itself will report.
      await this.native.run(secretSql(copy, fields)).catch(() => undefined);
    }
  }

  private async track({ text, opening }: Statement, succeeded: boolean): Promise<void> {
    this.hasState ||= LEAVES_STATE.test(opening);
    this.shared.remoteUse.notice(text);
    if (!succeeded) {
      this.mayBeAborted = this.inTransaction;
    } else if (BEGINS.test(opening)) {
      this.inTransaction = true;
      this.visibleSecrets = this.shared.extensions.secrets;
    }
    if (COMMITS.test(opening) || ROLLS_BACK.test(opening)) {
      // A commit that fails has rolled back, unless it was never parsed.
      if (!succeeded) {
        await this.native.run("rollback").catch(() => undefined);
      }
      await this.endTransaction();
    }
  }

  private async endTransaction(): Promise<void> {
    this.inTransaction = false;
    this.mayBeAborted = false;
    for (const name of this.ownSecrets) {
      await this.native.run(`drop temporary secret if exists ${quoteIdentifier(name)}`);
    }
    this.ownSecrets.clear();
  }

  /** True if the statement should be sent again. */
  private async mend(failure: Failure, attempt: number, secretsBefore: readonly NamedSecret[]): Promise<boolean> {
    const { extensions, options } = this.shared;
    const missing = missingExtensionOf(failure);
    if (missing !== undefined && attempt <= MOST_EXTENSIONS) {
      await extensions.require(missing);
      return !(await this.isAborted());
    }
    if (this.inTransaction) {
      return false;
    }
    if (failure.kind === "HTTP" && secretsBefore !== extensions.secrets && attempt === 1) {
      return true;
    }
    if (options.retries?.kinds.includes(failure.kind) && attempt < options.retries.queryAttempts) {
      await sleep(1000 * 2 ** (attempt - 1));
      return true;
    }
    return false;
  }

  private throwIfCancelled(): void {
    if (this.cancelled) {
      throw new Cancelled();
    }
  }
}
