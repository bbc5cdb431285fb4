// Two hosts of one project, on a lake that a third party shares. `log` keeps its rows, and gains one batch per load.
import { cpSync, renameSync, rmSync } from "node:fs";
import { join } from "node:path";
import { openDatabase } from "../../src/engine/open.ts";
import { Ledger } from "../../src/ledger/ledger.ts";
import { openStore } from "../../src/stores/open.ts";
import { withRowsOf } from "../../src/tables/storage/catalog/restore.ts";
import { withReader } from "../support/duckdb-reader.ts";
import { profileWith, TestProject } from "../support/project.ts";
import type { S3Bucket } from "../support/s3-server.ts";
import { scratchFolder } from "../support/scratch.ts";
import { testEnvironment } from "../support/tools.ts";

export const KEPT_SNAPSHOTS = 2;

export const STORAGES = {
  catalog: "materialized='incremental'",
  "catalog by key": "materialized='incremental', unique_key='n'",
  parquet: "materialized='external', mode='append'",
  "parquet elsewhere": "materialized='external', mode='append', location='{lake}/moved/log.parquet'",
  partitions: "materialized='external', mode='append', partition_by=['odd']",
  "merged partitions": "materialized='external', mode='merge', unique_key='n', partition_by=['odd']",
  csv: "materialized='external', mode='append', format='csv'",
  json: "materialized='external', mode='merge', unique_key='n', format='json'",
  delta: "materialized='incremental', format='delta'",
  "merged delta": "materialized='external', mode='merge', unique_key='n', format='delta', partition_by=['odd']",
  ducklake: "materialized='external', mode='append', format='ducklake'",
};
export type Storage = keyof typeof STORAGES;

export const CHILD_KINDS = ["external", "table", "view"] as const;

/** What readers see. Each list is of batches. */
export interface Snapshot {
  log: number[];
  total: number[];
  top: number[];
}

const LIST = "coalesce(list(n order by n), [])";

export class World {
  folder = scratchFolder();
  hostName: "one" | "two" = "one";
  readonly store;
  private database;

  constructor(readonly bucket?: S3Bucket) {
    this.store = openStore(bucket?.storage);
  }

  get lake(): string {
    return this.bucket?.root ?? join(this.folder, "lake");
  }

  get host(): TestProject {
    return this.project(this.hostName);
  }

  get otherHost(): TestProject {
    return this.project(this.hostName === "one" ? "two" : "one");
  }

  project(name: string): TestProject {
    return new TestProject(join(this.folder, name));
  }

  async setUp(): Promise<void> {
    const secrets = this.bucket && [this.bucket.secret];
    const root = this.bucket?.root ?? "../lake";
    const keep = { snapshots: KEPT_SNAPSHOTS, for: 0 };
    const profile = { external_root: root, secrets, tx: { keep, publish: [`${root}/shop.duckdb`] } };
    const project = "name: shop\nprofile: shop\n";
    this.write({
      "dbt_project.yml": project,
      "profiles.yml": profileWith(profile),
      "models/other.sql": "{{ config(materialized='external') }} select {{ var('n', 0) }} as n",
    });
    const neighbour = this.project("neighbour");
    neighbour.write({
      "dbt_project.yml": project,
      "profiles.yml": profileWith({}, { prod: { external_root: root, secrets } }),
      "models/theirs.sql": "{{ config(materialized='external', mode='append') }} select 1 as n",
      "seeds/their_seed.csv": "n\n1\n",
    });
    await neighbour.succeed("build --target prod");
    this.database = await openDatabase({
      path: ":memory:",
      workingDirectory: this.folder,
      environment: testEnvironment,
      secrets,
    });
  }

  async close(): Promise<void> {
    await Promise.all([this.store.close(), this.database?.close()]);
    rmSync(this.folder, { recursive: true, force: true });
  }

  /** Both hosts run the same commit of the project. */
  write(files: Record<string, string | null>): void {
    this.project("one").write(files);
    this.project("two").write(files);
  }

  writeLog(storage: Storage): void {
    const config = STORAGES[storage].replace("{lake}", this.bucket?.root ?? "../lake");
    this.write({
      "models/log.sql": `{{ config(${config}) }} select {{ var('n') }} as n, abs({{ var('n') }}) % 2 as odd, 'x' as note`,
    });
  }

  writeChildren(total: string, top: string): void {
    this.write({
      "models/total.sql": `{{ config(materialized='${total}') }} select n {{ ', missing' if var('fails', false) }} from {{ ref('log') }}`,
      "models/top.sql": `{{ config(materialized='${top}') }} select n from {{ ref('total') }}`,
    });
  }

  /** A batch below zero is bad. Each edit gives the test another name, as editing a generic test does. */
  writeTest(edit: number, forgiven: readonly number[]): void {
    const sql = `from {{ ref('log') }} where n < 0 and n not in (${[0, ...forgiven]})`;
    this.write({ tests: null, [`tests/is_good_${edit}.sql`]: sql });
  }

  move(): void {
    const to = scratchFolder();
    renameSync(this.folder, join(to, "moved"));
    this.folder = join(to, "moved");
  }

  copy(): World {
    const copy = new World();
    cpSync(this.folder, copy.folder, { recursive: true });
    return copy;
  }

  /** By path within the folder, each file's tag. */
  async listing(folder = this.lake): Promise<Record<string, string>> {
    const files = await this.store.list(folder);
    return Object.fromEntries(files.map(({ address, tag }) => [address.slice(folder.length + 1), tag]));
  }

  async copyFiles(from: string, to: string): Promise<void> {
    const paths = Object.keys(await this.listing(from)).filter((path) => !isNeighbours(path));
    await Promise.all(paths.map((path) => this.store.copy(`${from}/${path}`, `${to}/${path}`)));
  }

  async deleteOwnFiles(folder: string): Promise<void> {
    const paths = Object.keys(await this.listing(folder)).filter((path) => !isNeighbours(path));
    await this.store.delete(
      paths.map((path) => `${folder}/${path}`),
      folder,
    );
  }

  async neighboursFiles(): Promise<[string, string][]> {
    return Object.entries(await this.listing()).filter(([path]) => isNeighbours(path));
  }

  ledger(): Promise<Ledger> {
    return Ledger.open(this.store, { ledger: `${this.lake}/_tx/shop/dev`, base: this.lake });
  }

  /** The batches of the ledger's newest version of `log`, read without running a command. */
  async batchesInLedger(): Promise<number[]> {
    const ledger = await this.ledger();
    const head = ledger.headAt({ schema: "main", name: "log" });
    if (!head || (head.content.kind === "table" && !head.content.stored)) {
      return [];
    }
    return this.database.withConnection((connection) =>
      withRowsOf(ledger, head, connection, async (rows) =>
        (await connection.query(`select ${LIST} from (${rows})`)).rows[0][0].map(Number),
      ),
    );
  }

  /** As another tool would. */
  run(sql: string): Promise<number> {
    return this.database.withConnection((connection) => connection.run(sql));
  }

  async snapshot(): Promise<Snapshot | undefined> {
    const file = `${this.lake}/shop.duckdb`;
    if (!(await this.store.stat(file))) {
      return undefined;
    }
    const setUp = `${this.bucket?.secretSql ?? ""}; attach '${file}' as shop (read_only); use shop`;
    const lists = ["log", "total", "top"].map((table) => `${table} := (select ${LIST} from ${table})`);
    const sql = `select to_json(struct_pack(${lists})) as state, (select count(*) from other) as others`;
    const [row] = await withReader(":memory:", { setUp }, (reader) => reader.rows(sql));
    return JSON.parse(row.split(" | ")[0]);
  }
}

function isNeighbours(path: string): boolean {
  return path.startsWith("_tx/shop/prod/") || path.includes("theirs");
}
