import { rmSync, utimesSync } from "node:fs";
import { describe, expect, onTestFinished, test, vi } from "vitest";
import { commitNumberOf, deltaStorage } from "../../../../src/tables/storage/delta/storage.ts";
import { history } from "../../../../src/tables/storage/delta/upkeep/history.ts";
import { optimize } from "../../../../src/tables/storage/delta/upkeep/optimize.ts";
import { restore } from "../../../../src/tables/storage/delta/upkeep/restore.ts";
import { vacuum } from "../../../../src/tables/storage/delta/upkeep/vacuum.ts";
import { versionAt } from "../../../../src/tables/storage/delta/upkeep/version-at.ts";
import { changesSql } from "../../../../src/tables/storage/version-changes.ts";
import { useLakes } from "./lake.ts";

const openLake = useLakes();

const lake = await openLake();
const { tools } = lake;
const DAY = 86_400_000;
const values = (text) => `from (values ${text}) t(id, v)`;
const addressesOf = (version) => version.files.map(({ path }) => `${version.root}/${path}`);
const vacuumed = async (model, options = {}) =>
  (await vacuum(model.table, { dryRun: false, protectedFiles: new Set(), ...options }, model.tools)).files;

function setClock(time) {
  vi.useFakeTimers({ toFake: ["Date"], now: time });
  onTestFinished(() => vi.useRealTimers());
}

test("history lists the commits of tx and of other tools, newest first", async () => {
  const model = lake.model();
  await expect(history(model.table, tools)).rejects.toThrow("has no Delta table");
  await model.outside('write_deltalake(location, pa.table({"id": [1, 2], "v": ["a", "b"]}), mode="append")');
  await model.load("merge", values("(2, 'c'), (3, 'd')"), { unique_key: "id" });
  await model.putCommit(2, [{ commitInfo: { timestamp: "noon", operation: 7 } }]);
  expect(await history(model.table, tools)).toMatchObject([
    { version: 2, operation: "unknown", timestamp: expect.any(Number) },
    { version: 1, operation: "merge", engine: "tx", filesAdded: 1, filesRemoved: 1, rowsAdded: 3, rowsRemoved: 2 },
    { version: 0, operation: "write (append)", engine: expect.stringContaining("delta-rs"), rowsAdded: 2 },
  ]);
  expect(await history(model.table, tools, 1)).toHaveLength(1);
});

test("an earlier version is found by number or time, until it is vacuumed or its log is gone", async () => {
  const model = lake.model();
  for (let id = 0; id < 12; id++) {
    setClock(id * DAY);
    await model.load("overwrite", `select ${id} as id`);
  }
  const read = async (at) => model.textOf(deltaStorage.readSql(await versionAt(model.table, at, tools)));
  expect([await read(3), await read(10), await read(new Date(4.5 * DAY))]).toEqual([
    ["{'id': 3}"],
    ["{'id': 10}"],
    ["{'id': 4}"],
  ]);
  await expect(read(12)).rejects.toThrow("has no version 12; its newest is 11");
  await expect(read(new Date(-1))).rejects.toThrow("no version as old as");
  await vacuumed(model);
  await expect(read(3)).rejects.toThrow("its files were vacuumed");
  await expect(restore(model.table, 3, tools)).rejects.toThrow("its files were vacuumed");
  expect(await read(4)).toEqual(["{'id': 4}"]);
  await tools.store.delete([model.entry(0)]);
  await expect(read(9)).rejects.toThrow("cleaned out of the log");
});

describe("changes", () => {
  const rowsOf = async (sql) =>
    (await tools.connection.query(`from (${sql}) order by all`)).rows.map((row) => row.join(" "));

  test("keys tell updates, and files that both versions have are not read", async () => {
    const model = lake.model();
    const shared = await model.load("append", values("(9, 'z')"));
    const from = await model.load("append", values("(1, 'a'), (2, 'b'), (2, 'c'), (3, 'c')"));
    const to = await model.load("delete+insert", values("(2, 'x'), (3, 'c'), (4, 'd')"), { unique_key: "id" });
    await model.expectRows(values("(9, 'z'), (1, 'a'), (2, 'x'), (3, 'c'), (4, 'd')"));
    rmSync(addressesOf(shared.version)[0]);
    const changes = changesSql(from.version, to.version, ["ID"]);
    expect(await rowsOf(`select _change_type, id from (${changes})`)).toEqual([
      "delete 2",
      "insert 4",
      "update_postimage 2",
      "update_preimage 2",
    ]);
    expect(await rowsOf(changesSql(to.version, from.version))).toEqual([
      "delete 2 x",
      "delete 4 d",
      "insert 2 b",
      "insert 2 c",
    ]);
    expect(await rowsOf(changesSql(to.version, to.version, ["id"]))).toEqual([]);
    expect(() => changesSql(from.version, to.version, ["idd"])).toThrow("`idd` is not a column");
  });

  test("duplicates are counted, also across a change of columns", async () => {
    const model = lake.model();
    const from = await model.load("overwrite", values("(1, null), (1, null), (1, null), (2, 'b')"));
    const to = await model.load("overwrite", "select unnest([1, 3, 3])::bigint as id");
    expect(await rowsOf(changesSql(from.version, to.version))).toEqual([
      "delete 1 ",
      "delete 1 ",
      "delete 2 b",
      "insert 3 ",
      "insert 3 ",
    ]);
  });
});

describe.each(["disk", "s3"])("on %s", async (where) => {
  const place = await openLake(where);

  test("optimize joins each partition's small files and changes no row", async () => {
    const model = place.model({ partitionBy: ["v"] });
    const batches = ["(1, 'a%20b'), (2, null)", "(3, 'a%20b'), (4, null)", "(5, 'alone')"];
    for (const batch of batches) {
      await model.load("append", values(batch));
    }
    const before = await model.current();
    const { version, ...counts } = await optimize(model.table, {}, place.tools);
    expect(counts).toEqual({ filesRemoved: 4, filesAdded: 2 });
    const flags = (await model.actions(3)).flatMap((action) => (action.add ?? action.remove)?.dataChange ?? []);
    expect(flags).toEqual(Array(6).fill(false));
    expect(await model.textOf(changesSql(before, version))).toEqual([]);
    expect((await optimize(model.table, {}, place.tools)).version.id).toBe(version.id);
    expect(await vacuumed(model, { retainMilliseconds: 0 })).toHaveLength(4);
    await model.expectRows(values(batches.join(", ")));
    await model.expectNoRowHidden();
  });

  test("restore brings back rows, columns and partitions, as a new version", async () => {
    const model = place.model({ partitionBy: ["v"] });
    await model.load("overwrite", values("(1, 'a b'), (2, 'c')"));
    await place.model({ location: model.location }).load("overwrite", "select timestamp '2020-01-01' as other");
    const { version, ...counts } = await restore(model.table, 0, place.tools);
    expect([commitNumberOf(version), counts]).toEqual([2, { filesRestored: 2, filesRemoved: 1 }]);
    expect(await vacuumed(model, { retainMilliseconds: 0 })).toHaveLength(1);
    await model.expectRows(values("(1, 'a b'), (2, 'c')"));
  });
});

test("optimize with sort columns makes files whose ranges do not overlap", async () => {
  const model = lake.model();
  const sql = "select range as id, hash(range) >> 1 as v from range(3000) order by v";
  const { version: before } = await model.load("append", sql);
  const { version } = await optimize(
    model.table,
    { sortBy: ["ID"], targetFileBytes: before.files[0].size / 2.5 },
    tools,
  );
  expect(version.files.map(({ statistics: { id } }) => `${id.min}-${id.max}`)).toEqual([
    "0-999",
    "1000-1999",
    "2000-2999",
  ]);
  await model.expectRows(sql);
  await expect(optimize(model.table, { sortBy: ["idd"] }, tools)).rejects.toThrow("cannot sort by `idd`");
});

test.each([
  ["append", "(1, 'a'), (2, 'b'), (3, 'c')"],
  ["overwrite", "(3, 'c')"],
])("optimize keeps the rows of an %s that commits first", async (mode, expected) => {
  const model = lake.model();
  await model.load("append", values("(1, 'a')"));
  await model.load("append", values("(2, 'b')"));
  const putIfAbsent = tools.store.putIfAbsent.bind(tools.store);
  const spy = vi.spyOn(tools.store, "putIfAbsent").mockImplementationOnce(async (...entry) => {
    await model.load(mode, values("(3, 'c')"));
    return putIfAbsent(...entry);
  });
  onTestFinished(() => spy.mockRestore());
  await optimize(model.table, {}, tools);
  await model.expectRows(values(expected));
});

describe("vacuum", () => {
  test("waits a week, spares protected files, and in a dry run deletes nothing", async () => {
    const model = lake.model();
    const [protectedFile, old] = [
      await model.load("overwrite", "select 0 as id"),
      await model.load("overwrite", "select 1 as id"),
    ].flatMap(({ version }) => addressesOf(version));
    await model.load("overwrite", "select 2 as id");
    const protectedFiles = new Set([protectedFile]);
    setClock(Date.now() + 6 * DAY);
    expect(await vacuumed(model)).toEqual([]);
    setClock(Date.now() + 2 * DAY);
    expect(await vacuumed(model, { protectedFiles, dryRun: true })).toEqual([old]);
    expect(await vacuumed(model, { protectedFiles })).toEqual([old]);
    expect(await vacuumed(model)).toEqual([protectedFile]);
    await model.expectRows("select 2 as id");
  });

  test("goes by when a file left the table, also after a checkpoint has dropped its tombstone", async () => {
    const model = lake.model();
    const first = addressesOf((await model.load("overwrite", "select 0 as id")).version);
    setClock(Date.now() + 100 * DAY);
    await model.load("overwrite", "select 1 as id");
    setClock(Date.now() + 10 * DAY);
    for (let id = 2; id <= 10; id++) {
      await model.load("append", `select ${id} as id`);
    }
    const copy = await model.copy();
    expect(await vacuumed(copy, { retainMilliseconds: 30 * DAY })).toEqual([]);
    expect(await vacuumed(copy)).toEqual([first[0].replace(model.location, copy.location)]);
  });

  test("takes what a killed write left, but no file of a running write or of anyone else", async () => {
    const model = lake.model();
    await model.load("overwrite", "select 0 as id");
    const others = [
      "notes.txt",
      "part-1.parquet",
      "inner/part-1.delta.parquet",
      "p=2/part-1.delta.parquet",
      "p=2/_delta_log/x",
    ];
    for (const path of [...others, "p=1/part-killed.delta.parquet"]) {
      await tools.store.put(`${model.location}/${path}`, "");
      utimesSync(`${model.location}/${path}`, 0, 0);
    }
    await tools.store.put(`${model.location}/part-running.delta.parquet`, "");
    expect(await vacuumed(model, { retainMilliseconds: 0 })).toEqual([
      `${model.location}/p=1/part-killed.delta.parquet`,
    ]);
  });
});
