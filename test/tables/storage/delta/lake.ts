import { spawn } from "node:child_process";
import { createInterface } from "node:readline";
import { fileURLToPath } from "node:url";
import { afterAll, expect } from "vitest";
import { openDatabase } from "../../../../src/engine/open.ts";
import { dropStaged, planChange } from "../../../../src/materialize/modes/plan-change.ts";
import { openStore } from "../../../../src/stores/open.ts";
import { deltaStorage } from "../../../../src/tables/storage/delta/storage.ts";
import { castColumn } from "../../../../src/tables/storage/file-scan.ts";
import { s3Bucket } from "../../../support/s3-server.ts";
import { scratchFolder } from "../../../support/scratch.ts";
import { python, testEnvironment } from "../../../support/tools.ts";

let outside: { stdin: NodeJS.WritableStream; replies: AsyncIterator<string> } | undefined;

/** Runs a script with the names of outside_tools.py, and gives its `result`. One Python serves until this process ends. */
async function runOutside(script, given) {
  if (outside === undefined) {
    const file = fileURLToPath(new URL("outside_tools.py", import.meta.url));
    const child = spawn(python, [file], { env: testEnvironment, stdio: ["pipe", "pipe", "inherit"] });
    outside = { stdin: child.stdin, replies: createInterface(child.stdout)[Symbol.asyncIterator]() };
  }
  outside.stdin.write(`${JSON.stringify({ script, given })}\n`);
  const { result, error } = JSON.parse((await outside.replies.next()).value);
  if (error) {
    throw new Error(error);
  }
  return result;
}

/** Gives a function that opens lakes, which are closed after the calling file's tests. */
export function useLakes() {
  const closers = [];
  afterAll(() => Promise.all(closers.map((close) => close())));
  return (where = "disk") => openLake(where, closers);
}

/** A place for tables, with a DuckDB and a store that reach it. `where` is "disk", "s3" or a bucket. */
async function openLake(where, closers) {
  const named = where === "s3" ? await s3Bucket() : undefined;
  const bucket = typeof where === "object" ? where : named;
  const folder = scratchFolder();
  const secrets = bucket ? [bucket.secret] : [];
  const database = await openDatabase({
    path: ":memory:",
    workingDirectory: folder,
    environment: testEnvironment,
    secrets,
  });
  const store = openStore(bucket?.storage ?? {});
  const connection = await new Promise((lend) => {
    const loan = database.withConnection((lent) => {
      lend(lent);
      return new Promise((release) => {
        closers.push(async () => {
          release();
          await loan;
          await database.close();
          await store.close();
        });
      });
    });
  });
  await connection.run("set TimeZone = 'UTC'");
  const warnings = [];
  const tools = { connection, store, warn: (warning) => warnings.push(warning), inform() {} };
  const lake = { root: bucket?.root ?? folder, bucket, tools, warnings };
  let count = 0;
  return { ...lake, model: (settings = {}) => new Model(lake, { location: `${lake.root}/t${count++}`, ...settings }) };
}

class Model {
  constructor(lake, settings) {
    this.lake = lake;
    this.tools = lake.tools;
    this.location = settings.location;
    const versionsFolder = `${lake.root}/_tx`;
    this.table = {
      name: "t",
      format: "delta",
      versionsFolder,
      partitionBy: [],
      keepsRows: true,
      writeOptions: {},
      ...settings,
    };
  }

  current() {
    return deltaStorage.observe(this.table, undefined, this.tools).then(({ base }) => base);
  }

  async load(mode, sql, config = {}) {
    return this.loadOnto(await this.current(), mode, sql, config);
  }

  async loadOnto(base, mode, sql, config = {}) {
    const { table, tools } = this;
    const columns = await tools.connection.describe(sql);
    try {
      return await deltaStorage.write(
        table,
        base,
        await planChange({ mode, config, table, base, sql, columns, tools }),
        tools,
      );
    } finally {
      await dropStaged({ tools });
    }
  }

  /** Runs Python that sees the table's `location` and `storage`. */
  outside(script, given = {}) {
    const { bucket } = this.lake;
    const place = {
      location: this.location,
      storage: bucket?.storageOptions ?? null,
      secret: bucket?.secretSql ?? null,
    };
    return runOutside(script, { ...place, ...given });
  }

  async textOf(sql) {
    const { rows } = await this.tools.connection.query(`select cast(r as varchar) from (${sql}) r`);
    return rows.flat().sort();
  }

  /** Every reader gives the rows of this query. */
  async expectRows(sql) {
    const version = await this.current();
    const selected = version.columns.map((column) => castColumn(column)).join(", ");
    const names = (await this.tools.connection.describe(sql)).map(({ name }) => name);
    expect(version.columns.map(({ name }) => name)).toEqual(names);
    const expected = await this.textOf(`select ${selected} from (${sql})`);
    const script = "result = read_back(location, storage, secret, read_sql, follow_sql, selected)";
    const read = await this.outside(script, { ...queriesOf(version), selected });
    const sorted = Object.fromEntries(Object.entries(read).map(([reader, rows]) => [reader, rows.sort()]));
    expect(sorted).toEqual({ "delta-rs": expected, delta_scan: expected, "no extension": expected });
  }

  async expectNoRowHidden() {
    const script = "result = hidden_rows(location, storage, secret, read_sql, follow_sql)";
    const { faults, tried } = await this.outside(script, queriesOf(await this.current()));
    expect(faults).toEqual([]);
    expect(tried).toBeGreaterThan(2);
  }

  /** The paths of everything at the location. */
  async paths() {
    return (await this.tools.store.list(this.location)).map(({ address }) => address.slice(this.location.length + 1));
  }

  entry(version, ending = "json") {
    return `${this.location}/_delta_log/${String(version).padStart(20, "0")}.${ending}`;
  }

  async actions(version) {
    const lines = (await this.tools.store.get(this.entry(version))).toString().trim().split("\n");
    return lines.map((line) => JSON.parse(line));
  }

  /** Commits as another tool would. */
  putCommit(version, actions) {
    return this.tools.store.put(this.entry(version), actions.map((action) => JSON.stringify(action)).join("\n"));
  }

  /** The same files at a location that this process has never opened. */
  async copy() {
    const copy = new Model(this.lake, { ...this.table, location: `${this.location}-copy` });
    for (const path of await this.paths()) {
      await this.tools.store.copy(`${this.location}/${path}`, `${copy.location}/${path}`);
    }
    return copy;
  }
}

function queriesOf(version) {
  return { read_sql: deltaStorage.readSql(version), follow_sql: deltaStorage.followSql(version) };
}
