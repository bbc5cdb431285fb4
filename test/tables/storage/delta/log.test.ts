import { describe, expect, test } from "vitest";
import { commitNumberOf, deltaStorage } from "../../../../src/tables/storage/delta/storage.ts";
import { useLakes } from "./lake.ts";

const openLake = useLakes();

const lake = await openLake();

async function appendMany(model, count) {
  for (let id = 0; id < count; id++) {
    await model.load("append", `select ${id} as id, ${id % 2} as p`);
  }
}

const rowsUpTo = (count) => `select range as id, range % 2 as p from range(${count})`;

/** Opens the table, and gives the names of the log's entries that were read. */
async function entriesRead(model) {
  const { store, connection } = model.tools;
  const read = [];
  const spy = (target, method, note) =>
    new Proxy(target, {
      get:
        (_, name) =>
        (...args) => {
          read.push(...(name === method ? note(args[0]) : []));
          return target[name](...args);
        },
    });
  const tools = {
    ...model.tools,
    store: spy(store, "get", (address) => [address.split("/").at(-1)]),
    connection: spy(connection, "query", (sql) => sql.match(/\d+\.checkpoint\.parquet/g) ?? []),
  };
  await deltaStorage.observe(model.table, undefined, tools);
  return read.map((name) => name.replace(/^0+/, ""));
}

describe.each(["disk", "s3"])("on %s", async (where) => {
  const place = await openLake(where);

  test("every tenth commit gets a checkpoint that stands in for the commits before it", async () => {
    const model = place.model({ partitionBy: ["p"] });
    await appendMany(model, 9);
    await model.load("delete+insert", "select 0 as id, 0 as p", { unique_key: "id" });
    await model.load("append", "select 9 as id, 1 as p");
    await model.load("append", "select 10 as id, 0 as p");
    const pointer = JSON.parse(await place.tools.store.get(`${model.location}/_delta_log/_last_checkpoint`));
    expect(pointer).toEqual({ version: 10, size: 13, numOfAddFiles: 10 });
    await place.tools.store.delete(Array.from({ length: 10 }, (_, version) => model.entry(version)));
    const copy = await model.copy();
    await copy.expectRows(rowsUpTo(11));
    expect((await copy.current()).files).toEqual((await model.current()).files);
    await copy.expectNoRowHidden();
    expect(place.warnings).toEqual([]);
  });

  test("a table that was deleted and made anew is noticed", async () => {
    const [model, other] = [place.model(), place.model()];
    await model.load("append", "select 'old' as age");
    await appendMany(other, 2);
    const stale = await model.current();
    await place.tools.store.delete((await model.paths()).map((path) => `${model.location}/${path}`));
    for (const path of await other.paths()) {
      await place.tools.store.copy(`${other.location}/${path}`, `${model.location}/${path}`);
    }
    await expect(model.loadOnto(stale, "append", "select 'new' as age")).rejects.toThrow("another writer");
    await model.expectRows(rowsUpTo(2));
  });
});

test("opening 1,000 commits reads one checkpoint and a few entries, and opening again only what is new", async () => {
  const model = lake.model();
  await appendMany(model, 1);
  for (let version = 1; version < 1000; version++) {
    await model.putCommit(version, [{ commitInfo: {} }]);
  }
  for (const id of [1, 2, 3]) {
    await model.load("append", `select ${id} as id, ${id % 2} as p`);
  }
  const copy = await model.copy();
  expect(await entriesRead(copy)).toEqual(["_last_checkpoint", "1000.checkpoint.parquet", "1001.json", "1002.json"]);
  await copy.putCommit(1003, [{ commitInfo: {} }]);
  expect(await entriesRead(copy)).toEqual(["1002.json", "1003.json"]);
  await copy.expectRows(rowsUpTo(4));
});

test.each([
  ["a torn `_last_checkpoint`", "_last_checkpoint", '{"vers'],
  ["a `_last_checkpoint` that leads nowhere", "_last_checkpoint", '{"version":50,"size":1}'],
  ["a torn checkpoint", "00000000000000000010.checkpoint.parquet", "PAR1"],
])("%s is passed over", async (_, name, contents) => {
  const model = lake.model();
  await appendMany(model, 12);
  await lake.tools.store.put(`${model.location}/_delta_log/${name}`, contents);
  expect((await (await model.copy()).current()).files).toEqual((await model.current()).files);
});

test("a location may look like a pattern or a partition", async () => {
  const model = lake.model({ location: `${lake.root}/add=1/it's [a]*`, partitionBy: ["p"] });
  await appendMany(model, 11);
  await lake.tools.store.delete([model.entry(0)]);
  const version = await (await model.copy()).current();
  expect(await model.textOf(deltaStorage.readSql(version))).toEqual(await model.textOf(rowsUpTo(11)));
});

test("a gap in the log is an error, not an older table", async () => {
  const model = lake.model();
  await appendMany(model, 3);
  await lake.tools.store.delete([model.entry(1)]);
  await expect((await model.copy()).current()).rejects.toThrow("commit 1 is missing");
});

test("a checkpoint that fails is a warning, and its commit stands", async () => {
  const own = await openLake();
  const model = own.model();
  await appendMany(model, 10);
  await own.tools.store.put(`${model.location}/_delta_log/_last_checkpoint/in-the-way`, "");
  const { version } = await model.load("append", "select 10 as id, 0 as p");
  expect(commitNumberOf(version)).toBe(10);
  expect(own.warnings).toMatchObject([{ message: expect.stringContaining("its checkpoint could not be written") }]);
});

test("no rows make a table, but no further commit", async () => {
  const model = lake.model({ partitionBy: ["p"] });
  const first = await model.load("append", rowsUpTo(0));
  for (const mode of ["append", "merge", "delete+insert", "insert_overwrite"]) {
    expect((await model.load(mode, rowsUpTo(0), { unique_key: "id" })).version.id).toBe(first.version.id);
  }
  expect(await model.paths()).toEqual(["_delta_log/00000000000000000000.json"]);
  await model.expectRows(rowsUpTo(0));
});

test("an overwrite changes columns and partitions, and the earlier version stays readable", async () => {
  const model = lake.model({ partitionBy: ["p"] });
  const { version } = await model.load("overwrite", rowsUpTo(3));
  const changed = lake.model({ location: model.location, partitionBy: ["q"] });
  await changed.load("overwrite", "select 'a' as id, 1 as q");
  await changed.expectRows("select 'a' as id, 1 as q");
  expect(await model.textOf(deltaStorage.readSql(version))).toEqual(await model.textOf(rowsUpTo(3)));
  expect(await model.outside("result = DeltaTable(location, version=0).to_pyarrow_dataset().count_rows()")).toBe(3);
});

test("a dropped column's values do not come back with its name", async () => {
  const model = lake.model();
  const config = { on_schema_change: "sync_all_columns" };
  await model.load("append", "select 1 as id, 'old' as note");
  await model.load("append", "select 2 as id", config);
  await model.load("append", "select 3 as id, 'new' as note", config);
  await model.expectRows("from (values (1, null), (2, null), (3, 'new')) t(id, note)");
  await model.expectNoRowHidden();
});

test("a query that fails leaves the location as it was", async () => {
  const model = lake.model({ partitionBy: ["p"] });
  await appendMany(model, 1);
  const before = await model.paths();
  const sql = "select if(range < 200000, range, error('late')) as id, range % 2 as p from range(300000)";
  await expect(model.load("append", sql)).rejects.toThrow("late");
  expect(await model.paths()).toEqual(before);
});
