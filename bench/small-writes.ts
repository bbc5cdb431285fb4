// Small Delta writes within one process, through tx's table writer alone: no project, ledger or snapshot. Prints seconds.
import { resolve } from "node:path";
import { openDatabase } from "../src/engine/open.ts";
import type { Mode } from "../src/materialize/modes/change-request.ts";
import { dropStaged, planChange } from "../src/materialize/modes/plan-change.ts";
import { openStore } from "../src/stores/open.ts";
import { deltaStorage } from "../src/tables/storage/delta/storage.ts";
import type { ExternalTable, StorageTools } from "../src/tables/storage/table-storage.ts";

const table: ExternalTable = {
  name: "by_tx",
  format: "delta",
  location: resolve("lake/by_tx"),
  versionsFolder: resolve("lake/_tx"),
  partitionBy: [],
  keepsRows: true,
  writeOptions: {},
};

async function write(tools: StorageTools, mode: Mode, start: number, count: number): Promise<void> {
  const sql = `select range as id, range % 97 as amount, 'row ' || range as label from range(${start}, ${start + count})`;
  const base = (await deltaStorage.observe(table, undefined, tools)).base;
  const request = {
    mode,
    config: { unique_key: "id" },
    table,
    base,
    sql,
    columns: await tools.connection.describe(sql),
    tools,
  };
  await deltaStorage.write(table, base, await planChange(request), tools);
  await dropStaged(request);
}

async function measure(tools: StorageTools, work: string | undefined): Promise<number> {
  if (work === "upsert") {
    await write(tools, "append", 0, 100_000);
  }
  const started = performance.now();
  if (work === "upsert") {
    await write(tools, "merge", 50_000, 100_000);
  }
  for (let turn = 0; work === "appends" && turn < 100; turn++) {
    await write(tools, "append", turn * 1000, 1000);
  }
  return (performance.now() - started) / 1000;
}

const database = await openDatabase({ path: ":memory:", workingDirectory: resolve(), environment: process.env });
const tools = { store: openStore({}), warn: console.error, inform: console.error };
console.log(await database.withConnection((connection) => measure({ ...tools, connection }, process.argv[2])));
await database.close();
