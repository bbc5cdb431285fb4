import { quoteText } from "../sql/quote.ts";
import { readCaCertificates } from "../stores/s3/certificates.ts";
import { storeOptionsOf } from "../stores/s3/settings.ts";
import { SqlError } from "./database.ts";
import { missingExtensionOf } from "./failure.ts";
import { installExtension } from "./install.ts";
import { secretSql } from "./option-sql.ts";
import type { Extension } from "./options.ts";
import { type NamedSecret, S3Secrets } from "./s3-secrets.ts";
import type { Setup } from "./setup.ts";
import { trustAuthority } from "./trusted-authority.ts";

const BUILT_IN = ["parquet", "json", "icu", "autocomplete", "core_functions"];
const ALIASES: Readonly<Record<string, string>> = {
  http: "httpfs",
  https: "httpfs",
  s3: "httpfs",
  sqlite: "sqlite_scanner",
  sqlite3: "sqlite_scanner",
  postgres: "postgres_scanner",
  mysql: "mysql_scanner",
};
/** These reach S3 by ways of their own, and would do so without the profile's secrets. */
const S3_CLIENTS = ["delta", "ducklake", "iceberg", "aws"];
/** A statement that has run for so long is bound, and will open no remote file that it could not have named before. */
const BINDING_MILLISECONDS = 500;

export function canonicalName(name: string): string {
  return /[./\\]/.test(name) ? name : (ALIASES[name.toLowerCase()] ?? name.toLowerCase());
}

/** Loads extensions on demand. DuckDB's own autoloading is off, as it would reach S3 before the secrets are made. */
export class Extensions {
  private readonly loaded = new Set(BUILT_IN);
  private readonly failures = new Map<string, unknown>();
  private readonly waiting = new Map<string, string[]>();
  private readonly repositories = new Map<string, string | undefined>();
  private readonly s3: S3Secrets;
  private readonly running = new Set<Promise<unknown>>();
  private restoreTrust?: () => void;
  /** The work under way. No statement may start until it is done. */
  private busy?: Promise<unknown>;
  /** The secrets for S3 that are in place. A new array whenever they change. */
  secrets: readonly NamedSecret[] = [];

  constructor(private readonly setup: Setup) {
    this.s3 = new S3Secrets(setup.options);
  }

  has(name: string): boolean {
    return this.loaded.has(name);
  }

  declare({ name, repo }: Extension): void {
    this.repositories.set(canonicalName(name), repo);
  }

  isDeclared(name: string): boolean {
    return this.repositories.has(name);
  }

  /** Runs a statement as soon as the extension has loaded. */
  defer(name: string, sql: string): void {
    this.waiting.set(name, [...(this.waiting.get(name) ?? []), sql]);
  }

  async require(name: string): Promise<void> {
    if (!this.loaded.has(name)) {
      await this.inTurn(() => this.load(name));
    }
  }

  /** False while an extension is loading or keys are due; `settle` waits for that to end. */
  get isSettled(): boolean {
    return this.busy === undefined && Date.now() < this.s3.renewAt;
  }

  async settle(): Promise<void> {
    await this.inTurn(async () => {
      if (Date.now() >= this.s3.renewAt) {
        await this.makeSecrets();
      }
    });
    while (this.busy !== undefined) {
      await this.busy;
    }
  }

  /** Notes a statement that started before httpfs was there. */
  watch(statement: Promise<unknown>): void {
    if (!this.s3.isEmpty && !this.loaded.has("httpfs")) {
      const forget = (): boolean => this.running.delete(statement);
      this.running.add(statement);
      statement.then(forget, forget);
    }
  }

  async close(): Promise<void> {
    await this.busy;
    this.restoreTrust?.();
  }

  private inTurn(work: () => Promise<void>): Promise<void> {
    const done = (this.busy ?? Promise.resolve()).then(work);
    const release = (): void => {
      if (this.busy === busy) {
        this.busy = undefined;
      }
    };
    const busy = done.then(release, release);
    this.busy = busy;
    return done;
  }

  private async load(name: string): Promise<void> {
    if (this.failures.has(name)) {
      throw this.failures.get(name);
    }
    if (this.loaded.has(name)) {
      return;
    }
    try {
      await (name === "httpfs" ? this.loadHttpfs() : this.loadOther(name));
      this.loaded.add(name);
    } catch (error) {
      this.failures.set(name, error);
      throw error;
    }
  }

  private async loadOther(name: string): Promise<void> {
    if (S3_CLIENTS.includes(name) && !this.s3.isEmpty) {
      await this.load("httpfs");
    }
    if (name === "iceberg") {
      await this.load("avro");
    }
    if (name === "delta") {
      this.trustPrivateAuthority();
    }
    await this.loadFile(name);
  }

  private async loadHttpfs(): Promise<void> {
    this.checkedCaCertFile();
    const secrets = await this.s3.resolve();
    await this.letRunningStatementsBind();
    try {
      await this.loadFile("httpfs");
      await this.makeSecrets(secrets);
    } catch (error) {
      // Loaded but without its secrets, httpfs would send the next statement's requests to AWS.
      await this.setup.run("set global disabled_filesystems = 'S3FileSystem'").catch(() => undefined);
      throw error;
    }
  }

  private async loadFile(name: string): Promise<void> {
    const sql = `load ${quoteText(name)}`;
    try {
      await this.setup.run(sql);
    } catch (error) {
      const missing = error instanceof SqlError ? missingExtensionOf(error) : undefined;
      if (missing === undefined || /[./\\]/.test(name)) {
        throw error;
      }
      await installExtension(this.setup, { name: missing, repo: this.repositories.get(missing) });
      await (missing === name ? this.setup.run(sql) : this.loadFile(name));
    }
    for (const statement of this.waiting.get(name)?.splice(0) ?? []) {
      await this.setup.run(statement);
    }
  }

  private async makeSecrets(resolved?: readonly NamedSecret[]): Promise<void> {
    const secrets = resolved ?? (await this.s3.resolve());
    for (const { name, fields } of secrets) {
      await this.setup.run(secretSql(name, fields));
    }
    this.secrets = secrets;
  }

  private async letRunningStatementsBind(): Promise<void> {
    let timer: NodeJS.Timeout | undefined;
    const patience = new Promise((resolve) => {
      timer = setTimeout(resolve, BINDING_MILLISECONDS);
    });
    await Promise.race([Promise.allSettled(this.running), patience]);
    clearTimeout(timer);
  }

  private checkedCaCertFile(): string | undefined {
    const { caCertFile } = storeOptionsOf(this.setup.options);
    if (caCertFile !== undefined) {
      readCaCertificates(caCertFile);
    }
    return caCertFile;
  }

  private trustPrivateAuthority(): void {
    const file = this.checkedCaCertFile();
    this.restoreTrust = file === undefined ? undefined : trustAuthority(file);
  }
}
