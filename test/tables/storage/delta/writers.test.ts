import { fork } from "node:child_process";
import { once } from "node:events";
import { symlinkSync } from "node:fs";
import { fileURLToPath } from "node:url";
import { buildSync } from "esbuild";
import { describe, expect, onTestFinished, test } from "vitest";
import { commitNumberOf } from "../../../../src/tables/storage/delta/storage.ts";
import { WriteConflict } from "../../../../src/tables/storage/table-storage.ts";
import { startFaultyProxy } from "../../../support/faulty-proxy.ts";
import { s3Bucket } from "../../../support/s3-server.ts";
import { scratchFolder } from "../../../support/scratch.ts";
import { testEnvironment } from "../../../support/tools.ts";
import { useLakes } from "./lake.ts";

const openLake = useLakes();

const lake = await openLake();
const row = (id) => `select ${id} as id, 0 as p`;
const rows = (...ids) => ids.map(row).join(" union all ");

function bundleAppender() {
  const here = (path) => fileURLToPath(new URL(path, import.meta.url));
  const folder = scratchFolder();
  symlinkSync(here("../../../../node_modules"), `${folder}/node_modules`);
  const outfile = `${folder}/appender.mjs`;
  buildSync({
    entryPoints: [here("appender.ts")],
    outfile,
    bundle: true,
    platform: "node",
    format: "esm",
    packages: "external",
  });
  return outfile;
}

test.each(["disk", "s3"])("four processes that create and append to one table on %s lose nothing", async (where) => {
  const place = await openLake(where);
  const model = place.model();
  const script = bundleAppender();
  const secrets = place.bucket ? [place.bucket.secret] : [];
  const children = [0, 1, 2, 3].map((writer) =>
    fork(script, [JSON.stringify({ table: model.table, secrets, writer, count: 8 })], {
      env: testEnvironment,
      execArgv: [],
    }),
  );
  onTestFinished(() => children.map((child) => child.kill()));
  const exits = Promise.all(children.map(async (child) => (await once(child, "exit"))[0]));
  await Promise.race([exits, Promise.all(children.map((child) => once(child, "message")))]);
  for (const child of children) {
    child.send("start");
  }
  expect(await exits).toEqual([0, 0, 0, 0]);
  await model.expectRows("from range(4) a(writer), range(8) b(batch)");
  expect(commitNumberOf(await model.current())).toBe(31);
  expect((await model.paths()).filter((path) => path.startsWith("part-"))).toHaveLength(32);
});

describe("when another writer has committed since the base", () => {
  /** The rival commits at the last moment: after the write has checked the log, and before its put. */
  async function race(rival, mode, sql, config = { unique_key: "id" }) {
    const other = lake.model({ partitionBy: ["p"] });
    await other.load("append", row(0));
    const model = lake.model(other.table);
    const { store } = lake.tools;
    const pending = [() => rival(other)];
    const putIfAbsent = async (address, contents) => {
      await pending.pop()?.();
      return store.putIfAbsent(address, contents);
    };
    const get = (_, name) => (name === "putIfAbsent" ? putIfAbsent : store[name].bind(store));
    model.tools = { ...lake.tools, store: new Proxy(store, { get }) };
    return { model, outcome: await model.load(mode, sql, config).catch((error) => error) };
  }

  const appendOne = (model) => model.load("append", row(1));
  const dataFiles = async (model) => (await model.paths()).filter((path) => path.startsWith("p=")).length;

  test("an append commits on top, and its version has the other's files", async () => {
    const { model, outcome } = await race(appendOne, "append", row(2));
    expect([commitNumberOf(outcome.version), outcome.version.files.length, outcome.rows]).toEqual([2, 3, 1]);
    await model.expectRows(rows(0, 1, 2));
  });

  test("an overwrite removes the other's files too", async () => {
    const { model } = await race(appendOne, "overwrite", row(2));
    await model.expectRows(row(2));
  });

  test.each(["merge", "delete+insert", "insert_overwrite"])("a %s is a conflict, and leaves no file", async (mode) => {
    const { model, outcome } = await race(appendOne, mode, rows(0, 1));
    expect(outcome).toBeInstanceOf(WriteConflict);
    expect(await dataFiles(model)).toBe(2);
    await model.expectRows(rows(0, 1));
  });

  test("an append keeps a column that the other added", async () => {
    const widen = (model) => model.load("append", `${row(1)}, 'a' as note`, { on_schema_change: "append_new_columns" });
    const { model } = await race(widen, "append", row(2));
    await model.expectRows(`${row(1)}, 'a' as note union all by name (${rows(0, 2)})`);
  });

  test("an append is a conflict if the other changed a type", async () => {
    const { model, outcome } = await race((other) => other.load("overwrite", row("'a'")), "append", row(2));
    expect(outcome).toBeInstanceOf(WriteConflict);
    await model.expectRows(row("'a'"));
  });

  test("an append is refused if the other added a constraint", async () => {
    const constrain = (model) => model.outside('DeltaTable(location).alter.add_constraint({"small": "id < 2"})');
    const { model, outcome } = await race(constrain, "append", row(2));
    expect(outcome.message).toContain("CHECK constraints");
    expect(await dataFiles(model)).toBe(1);
  });

  test("a first load does not replace the rows of another that created the table", async () => {
    const model = lake.model();
    await model.load("append", row(0));
    await expect(model.loadOnto(undefined, "append", row(1))).rejects.toBeInstanceOf(WriteConflict);
    await model.expectRows(row(0));
    await lake.model({ ...model.table, keepsRows: false }).loadOnto(undefined, "overwrite", row(2));
    await model.expectRows(row(2));
  });
});

describe("through a faulty proxy", () => {
  async function behindProxy(rules) {
    const proxy = await startFaultyProxy(await s3Bucket(), rules);
    onTestFinished(() => proxy.close());
    return (await openLake(proxy)).model();
  }

  test("a commit whose reply is lost is made once", async () => {
    const rule = { fault: "drop-reply", method: "PUT", url: /_delta_log\/0+1\.json/, times: 1 };
    const model = await behindProxy([rule]);
    await model.load("append", row(0));
    const { version } = await model.load("append", row(1));
    expect([rule.times, commitNumberOf(version)]).toEqual([0, 1]);
    await model.expectRows(rows(0, 1));
  });

  test("a commit whose fate stays unknown keeps its files", async () => {
    const url = /_delta_log\/0+1\.json/;
    const lost = { fault: "drop-reply", method: "PUT", url, times: 1 };
    const rules = [lost, { fault: { status: 403, code: "AccessDenied" }, url }];
    const model = await behindProxy(rules);
    await model.load("append", row(0));
    await expect(model.load("append", row(1))).rejects.toThrow();
    rules.length = 0;
    await model.expectRows(rows(0, 1));
  });

  test("a server that ignores If-None-Match gets no commit", async () => {
    const model = await behindProxy([{ fault: "ignore-conditions" }]);
    await expect(model.load("append", row(0))).rejects.toThrow(/If-None-Match|conditional/);
    expect(await model.current()).toBeUndefined();
  });
});
