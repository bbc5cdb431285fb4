import { describe, expect, test } from "vitest";
import { deltaStorage } from "../../../../src/tables/storage/delta/storage.ts";
import { optimize } from "../../../../src/tables/storage/delta/upkeep/optimize.ts";
import { vacuum } from "../../../../src/tables/storage/delta/upkeep/vacuum.ts";
import { useLakes } from "./lake.ts";

const openLake = useLakes();

const lake = await openLake();
const EVERYTHING = { retainMilliseconds: 0, dryRun: false, protectedFiles: new Set() };

const field = (name, type, more = {}) => ({ name, type, nullable: true, metadata: {}, ...more });

/** Starts a log as Spark would write it. */
function createLog(
  model,
  { fields = [field("id", "long")], protocol = {}, configuration = {}, partitionColumns = [], actions = [] },
) {
  const schemaString = JSON.stringify({ type: "struct", fields });
  const format = { provider: "parquet", options: {} };
  return model.putCommit(0, [
    { protocol: { minReaderVersion: 1, minWriterVersion: 2, ...protocol } },
    { metaData: { id: crypto.randomUUID(), format, schemaString, partitionColumns, configuration } },
    ...actions,
  ]);
}

async function addOf(address, path) {
  const { size } = await lake.tools.store.stat(address);
  return { add: { path, partitionValues: {}, size, modificationTime: 1, dataChange: true } };
}

test.each(["disk", "s3"])(
  "a table of delta-rs on %s with only a checkpoint left is merged into and handed back",
  async (where) => {
    const model = (await openLake(where)).model();
    await model.outside(`
    for id, p in enumerate(["a b", "é+:#?", None, "a%20b"]):
        rows = pa.table({"id": [id], "p": pa.array([p], pa.string()), "v": ["old"]})
        write_deltalake(location, rows, mode="append", partition_by=["p"], storage_options=storage)
    DeltaTable(location, storage_options=storage).create_checkpoint()`);
    await model.tools.store.delete([0, 1, 2, 3].map((version) => model.entry(version)));
    await model.load("merge", "select 1::bigint as id, 'a b' as p, 'new' as v", { unique_key: "id" });
    await model.load("insert_overwrite", "select 4::bigint as id, null::varchar as p, 'new' as v");
    await model.outside(`DeltaTable(location, storage_options=storage).delete("id = 0")`);
    await model.expectRows("from (values (1, 'a b', 'new'), (3, 'a%20b', 'old'), (4, null, 'new')) t(id, p, v)");
  },
);

test("a checkpoint in parts is read, and one that lacks a part is not", async () => {
  const model = lake.model();
  await model.outside(`
    for id in range(3):
        write_deltalake(location, pa.table({"id": [id]}), mode="append")
    DeltaTable(location).create_checkpoint()
    log = location + "/_delta_log/"
    whole = pq.read_table(log + f"{2:020}.checkpoint.parquet")
    pq.write_table(whole[:2], log + f"{2:020}.checkpoint.{1:010}.{2:010}.parquet")
    pq.write_table(whole[2:], log + f"{2:020}.checkpoint.{2:010}.{2:010}.parquet")
    pq.write_table(whole[:1], log + f"{2:020}.checkpoint.{1:010}.{3:010}.parquet")
    for name in [f"{2:020}.checkpoint.parquet", f"{0:020}.json", f"{1:020}.json", "_last_checkpoint"]:
        os.remove(log + name)`);
  await model.load("append", "select 3::bigint as id");
  await model.expectRows("select range as id from range(4)");
});

test("statistics that a checkpoint holds only as a struct are used, and written the same way", async () => {
  const model = lake.model();
  await model.outside(`
    settings = {"delta.checkpoint.writeStatsAsStruct": "true", "delta.checkpoint.writeStatsAsJson": "false", "delta.checkpointInterval": "2"}
    rows = pa.table({"id": [999999999999999999], "at": pa.array([1500], pa.timestamp("us", "UTC")), "p": [1]})
    write_deltalake(location, rows, configuration=settings, partition_by=["p"])
    DeltaTable(location).create_checkpoint()`);
  const row = (id) => `select ${id}::bigint as id, timestamptz '1970-01-01 00:00:00.0015+00' as "at", 1::bigint as p`;
  await model.load("append", row(1));
  await model.load("append", row(2));
  const added = `select unnest(add) from '${model.entry(2, "checkpoint.parquet")}'`;
  const names = (await lake.tools.connection.describe(added)).map(({ name }) => name);
  expect(names.filter((name) => /stats|parsed/.test(name))).toEqual(["partitionValues_parsed", "stats_parsed"]);
  const copy = await model.copy();
  const { id, at } = (await copy.current()).files[0].statistics;
  expect(id).toEqual({ min: "999999999999999999", max: "999999999999999999", nulls: 0 });
  expect(at.min <= "1970-01-01 00:00:00.0015" && at.max > "1970-01-01 00:00:00.0015").toBe(true);
  await copy.expectRows([1, 2, "999999999999999999"].map(row).join(" union all "));
  await copy.expectNoRowHidden();
});

test("a merge finds keys that another writer's statistics cut short", async () => {
  const model = lake.model();
  await model.outside(`
    rows = pa.table({"at": pa.array([1999], pa.timestamp("us")), "name": ["x" * 100], "v": [1]})
    write_deltalake(location, rows)`);
  const row = `select timestamp '1970-01-01 00:00:00.001999' as "at", repeat('x', 100) as name, 2::bigint as v`;
  await model.load("merge", row, { unique_key: ["at", "name"] });
  await model.expectRows(row);
});

test("INT96 timestamps keep their instants in any time zone", async () => {
  const own = await openLake();
  const model = own.model();
  await model.outside(`
    os.makedirs(location)
    instant = pa.timestamp("us", "UTC")
    nested = pa.struct([("list", pa.list_(instant)), ("map", pa.map_(pa.string(), instant))])
    rows = pa.table({"id": [1, 2], "t": pa.array([1, 1], instant), "n": pa.array([{"list": [1], "map": [("k", 1)]}, None], nested)})
    pq.write_table(rows, location + "/spark.parquet", use_deprecated_int96_timestamps=True, store_schema=False)`);
  const list = field("list", { type: "array", elementType: "timestamp", containsNull: true });
  const map = field("map", { type: "map", keyType: "string", valueType: "timestamp", valueContainsNull: true });
  const fields = [field("id", "long"), field("t", "timestamp"), field("n", { type: "struct", fields: [list, map] })];
  await createLog(model, { fields, actions: [await addOf(`${model.location}/spark.parquet`, "spark.parquet")] });
  const instant = "timestamptz '1970-01-01 00:00:00.000001+00'";
  const rows = `select 1 as id, ${instant} as t, {'list': [t], 'map': map {'k': t}} as n union all select 2, ${instant}, null`;
  await own.tools.connection.run("set TimeZone = 'Asia/Tokyo'");
  expect(await model.textOf(deltaStorage.readSql(await model.current()))).toEqual(await model.textOf(rows));
  await model.load("merge", `from (${rows}) where id = 2`, { unique_key: "id" });
  await own.tools.connection.run("set TimeZone = 'UTC'");
  await model.expectRows(rows);
});

test("a file outside the table is read, and never deleted", async () => {
  const model = lake.model();
  const address = `${lake.root}/else where.parquet`;
  await lake.tools.connection.run(`copy (select range as id from range(2)) to '${address}'`);
  await createLog(model, { actions: [await addOf(address, `file:${encodeURI(address)}`)] });
  await model.load("merge", "select range as id from range(1, 3)", { unique_key: "id" });
  await model.expectRows("select range as id from range(3)");
  expect((await vacuum(model.table, EVERYTHING, lake.tools)).files).toEqual([]);
});

test("properties, comments, transactions and domains outlive schema changes and checkpoints", async () => {
  const model = lake.model();
  const configuration = { "delta.checkpointInterval": "2", owner: "finance" };
  const fields = [field("id", "long", { nullable: false, metadata: { comment: "the key" } })];
  const domain = (name, removed) => ({ domainMetadata: { domain: name, configuration: "{}", removed } });
  const protocol = { minWriterVersion: 7, writerFeatures: ["domainMetadata", "invariants"] };
  await createLog(model, { fields, configuration, protocol, actions: [domain("kept", false), domain("gone", true)] });
  await lake.tools.store.put(model.entry(1), '{"txn":{"appId":"stream","version":999999999999999999}}');
  await model.load("overwrite", "select 1::bigint as id, 'a' as note");
  await lake.tools.store.delete([model.entry(0), model.entry(1)]);
  const seen = await model.outside(`
    table = DeltaTable(location)
    result = [table.metadata().configuration, json.loads(table.schema().to_json())["fields"][0], str(table.transaction_version("stream"))]`);
  expect(seen).toEqual([configuration, fields[0], "999999999999999999"]);
  const domains = `select domainMetadata.domain from '${model.entry(2, "checkpoint.parquet")}' where domainMetadata is not null`;
  expect(await model.textOf(domains)).toEqual(["{'domain': kept}"]);
  await model.expectRows("select 1 as id, 'a' as note");
});

test("NOT NULL is enforced at any depth", async () => {
  const model = lake.model();
  const inner = field("tags", { type: "array", elementType: "string", containsNull: false }, { nullable: false });
  await createLog(model, {
    fields: [field("id", "integer", { nullable: false }), field("s", { type: "struct", fields: [inner] })],
  });
  const row = (id, struct) => `select ${id}::integer as id, ${struct}::struct(tags varchar[]) as s`;
  await expect(model.load("append", row("null", "null"))).rejects.toThrow("`id` has a NULL");
  await expect(model.load("append", row(1, "{'tags': null}"))).rejects.toThrow("`s` has a NULL");
  await expect(model.load("overwrite", row(1, "{'tags': [null]}"))).rejects.toThrow("`s` has a NULL");
  const rows = `${row(1, "null")} union all ${row(2, "{'tags': ['a']}")}`;
  await model.load("append", rows);
  await model.expectRows(rows);
});

test("an append-only table takes appends and compaction, and nothing else", async () => {
  const model = lake.model();
  await createLog(model, { configuration: { "delta.appendOnly": "true" } });
  await model.load("append", "select 0::bigint as id");
  await model.load("merge", "select 1::bigint as id", { unique_key: "id" });
  const before = await model.paths();
  for (const mode of ["overwrite", "delete+insert"]) {
    await expect(model.load(mode, "select 1::bigint as id", { unique_key: "id" })).rejects.toThrow("append-only");
  }
  expect(await model.paths()).toEqual(before);
  expect((await optimize(model.table, {}, lake.tools)).filesRemoved).toBe(2);
  await model.expectRows("select range as id from range(2)");
});

describe("a table is refused by name, and left untouched", () => {
  async function expectRefusal(model, name) {
    const before = await model.paths();
    await expect(model.load("overwrite", "select 1::bigint as id")).rejects.toThrow(name);
    await expect(model.load("append", "select 1::bigint as id")).rejects.toThrow(name);
    await expect(optimize(model.table, {}, lake.tools)).rejects.toThrow(name);
    expect(await model.paths()).toEqual(before);
  }

  test.each([
    [
      "deletion vectors",
      "table.alter.add_feature(TableFeatures.DeletionVectors, allow_protocol_versions_increase=True)",
    ],
    ["CHECK constraints", 'table.alter.add_constraint({"positive": "id > 0"})'],
    ["change data feed", 'table.alter.set_table_properties({"delta.enableChangeDataFeed": "true"})'],
  ])("with %s from delta-rs", async (name, alteration) => {
    const model = lake.model();
    await model.outside(
      `write_deltalake(location, pa.table({"id": [1]})); table = DeltaTable(location); ${alteration}`,
    );
    await expectRefusal(model, name);
  });

  const marked = (key) => ({ fields: [field("id", "long", { metadata: { [key]: "1" } })] });
  const listing = (name) => ({ protocol: { minWriterVersion: 7, writerFeatures: [name] } });

  test.each([
    [
      "column mapping",
      { protocol: { minReaderVersion: 2, minWriterVersion: 5 }, configuration: { "delta.columnMapping.mode": "name" } },
    ],
    ["column invariants", marked("delta.invariants")],
    ["generated columns", marked("delta.generationExpression")],
    ["identity columns", marked("delta.identity.start")],
    ["row tracking", listing("rowTracking")],
    ["V2 checkpoints", listing("v2Checkpoint")],
    ["`somethingNew`", listing("somethingNew")],
    ["writer version 8", { protocol: { minWriterVersion: 8 } }],
    ["a binary partition column", { fields: [field("id", "long"), field("p", "binary")], partitionColumns: ["p"] }],
    ["`void`", { fields: [field("id", "void")] }],
  ])("with %s", async (name, log) => {
    const model = lake.model();
    await createLog(model, log);
    await expectRefusal(model, name);
  });

  test("with nothing left but a V2 checkpoint", async () => {
    const model = lake.model();
    await lake.tools.store.put(model.entry(5, `checkpoint.${crypto.randomUUID()}.json`), "{}");
    await expectRefusal(model, "V2 checkpoints");
  });
});

test("a model that moves from Parquet to Delta brings its rows", async () => {
  const [earlier, model] = [lake.model(), lake.model()];
  const { version } = await earlier.load("append", "select 0 as id");
  await model.loadOnto({ ...version, format: "parquet" }, "append", "select 1 as id");
  await model.expectRows("select range as id from range(2)");
});

test("Parquet files without a log are no part of the table, and stay", async () => {
  const model = lake.model();
  await lake.tools.store.makeFolder(model.location);
  await lake.tools.connection.run(`copy (select 9 as id) to '${model.location}/part-0.parquet'`);
  expect((await deltaStorage.observe(model.table, undefined, lake.tools)).rowsSql).toBeUndefined();
  await model.load("overwrite", "select 1 as id");
  await vacuum(model.table, EVERYTHING, lake.tools);
  await model.expectRows("select 1 as id");
  expect(await model.paths()).toContain("part-0.parquet");
});
