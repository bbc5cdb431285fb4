import { describe, expect, test } from "vitest";
import { useLakes } from "./lake.ts";

const openLake = useLakes();

const lake = await openLake();

describe("types", () => {
  const STORED = [
    ["255::utinyint", "SMALLINT"],
    ["65535::usmallint", "INTEGER"],
    ["4294967295::uinteger", "BIGINT"],
    ["18446744073709551615::ubigint", "DECIMAL(20,0)"],
    [`-${"9".repeat(38)}::hugeint`, "DECIMAL(38,0)"],
    [`${"9".repeat(38)}::uhugeint`, "DECIMAL(38,0)"],
    ["(-128)::tinyint", "TINYINT"],
    ["1.5::decimal(4,1)", "DECIMAL(4,1)"],
    ["1.1::float", "FLOAT"],
    ["true", "BOOLEAN"],
    ["'\\x00\\xFF'::blob", "BLOB"],
    ["'0a0b0c0d-0000-4000-8000-000000000001'::uuid", "VARCHAR"],
    ["'y,)'::enum('x', 'y,)')", "VARCHAR"],
    [`'{"a": 1}'::json`, "VARCHAR"],
    ["null", "INTEGER"],
    ["date '0001-01-01'", "DATE"],
    ["timestamp '2020-01-02 03:04:05.123456'", "TIMESTAMP"],
    ["'2020-01-02 03:04:05'::timestamp_s", "TIMESTAMP"],
    ["'2020-01-02 03:04:05.123'::timestamp_ms", "TIMESTAMP"],
    ["timestamptz '2020-01-02 03:04:05.123456+02'", "TIMESTAMP WITH TIME ZONE"],
    ["[1, null]::utinyint[2]", "SMALLINT[]"],
    ["[[date '2020-01-01'], null]::date[1][]", "DATE[][]"],
    [
      `{'a "b': 1::ubigint, 'order': [{'at': timestamptz '2020-01-01'}]}`,
      'STRUCT("a ""b" DECIMAL(20,0), "order" STRUCT("at" TIMESTAMP WITH TIME ZONE)[])',
    ],
    ["map {'k'::enum('k'): [1::uinteger]}", "MAP(VARCHAR, BIGINT[])"],
    ["map {date '2020-01-01': timestamp '2020-01-01'}", "MAP(DATE, TIMESTAMP)"],
  ];

  test("every type that Delta can hold keeps its value", async () => {
    const model = lake.model();
    const sql = `select ${STORED.map(([value], index) => `${value} as "column ${index}"`).join(", ")}`;
    const { version } = await model.load("append", sql);
    expect(version.columns.map(({ type }) => type)).toEqual(STORED.map(([, type]) => type));
    await model.load("append", sql, { on_schema_change: "fail" });
    await model.expectRows(`${sql} union all ${sql}`);
  });

  test.each([
    ["time '12:00'", "TIME, which Delta cannot hold", "cast it to VARCHAR"],
    ["'12:00+01'::timetz", "TIME WITH TIME ZONE", "VARCHAR"],
    ["interval 1 day", "INTERVAL", "epoch()"],
    ["'2020-01-01'::timestamp_ns", "TIMESTAMP_NS", "TIMESTAMP, which drops"],
    ["'101'::bit", "BIT", "VARCHAR"],
    ["1::bignum", "BIGNUM", "VARCHAR"],
    ["union_value(a := 1)", "UNION", "VARCHAR"],
    ["(1, 2)", "STRUCT", "fields have names"],
    ["{'a': [time '12:00']}", "STRUCT", "cast the TIME in it"],
    ["'infinity'::date", "an infinite date", "9999-12-31"],
    ["{'a': [map {1: '-infinity'::timestamp}]}", "an infinite date", "9999-12-31"],
  ])("%s is refused by column", async (value, message, hint) => {
    const model = lake.model();
    const error = await model.load("overwrite", `select 1 as id, ${value} as odd`).catch((thrown) => thrown);
    expect(error.message).toMatch(new RegExp(`column \`odd\` has .*${message}`));
    expect(error.hint).toContain(hint);
    expect(await model.paths()).toEqual([]);
  });

  test("an integer of 39 digits is an error that names its column", async () => {
    await expect(lake.model().load("overwrite", `select 1${"0".repeat(38)}::hugeint as total`)).rejects.toThrow(
      "total",
    );
  });

  test("a value in a row that the model leaves out is no fault", async () => {
    const model = lake.model();
    const sql =
      "select * from (values (1, date '2020-01-01'), (2, 'infinity')) a(id, day) join (values (1)) b(id) using (id)";
    await model.load("overwrite", sql);
    await model.expectRows(sql);
  });

  test("the protocol is raised only when a column needs it", async () => {
    const model = lake.model();
    await model.load("append", "select 1 as id");
    await model.load("append", "select 2 as id, [timestamp '2020-01-01'] as seen", {
      on_schema_change: "append_new_columns",
    });
    await model.load("append", "select 3 as id, null::timestamp[] as seen");
    const protocols = await Promise.all(
      [0, 1, 2].map(async (version) => (await model.actions(version)).find((action) => action.protocol)?.protocol),
    );
    expect(protocols).toMatchObject([
      { minReaderVersion: 1, minWriterVersion: 2 },
      { minReaderVersion: 3, readerFeatures: ["timestampNtz"] },
      undefined,
    ]);
    await model.expectRows("from (values (1, null), (2, [timestamp '2020-01-01']), (3, null)) t(id, seen)");
  });
});

test("statistics hide no row from a reader that skips files", async () => {
  const model = lake.model();
  const long = "x".repeat(31);
  const batches = [
    `(999999999999999999, 0.1::float, 0.0::double, 0.01, 12345678901234567890.123456789, '${long}😀b', '2020-01-01 00:00:00.000001', '0001-01-01', true)`,
    `(999999999999999998, 1.1, '-0.0'::double, 99999999.99, 1.5, '${long}yb', '2020-01-01 00:00:00.000999', '9999-12-31', false),
     (null, null, null, null, null, null, null, null, null)`,
    `(-999999999999999999, 'nan'::float, 'nan'::double, -0.5, -1, repeat('é', 300), '1969-12-31 23:59:59.999999', '2020-01-01', true),
     (1, 2, 'inf'::double, 0, 0, 'a', '2020-01-01', '2020-01-01', true)`,
    `(2, 3, 3, 0, 0, repeat('é', 300), '1969-12-31 23:59:59.999999', '2020-01-01', true),
     (3, 3, 3, 0, 0, '', '9999-12-31 23:59:59.999999', '2020-01-01', true)`,
    "(4, 3, 3, 0, 0, repeat(chr(1114111), 300), null, null, null)",
    "(null, null, null, null, null, null, null, null, null)",
  ];
  const typed = (
    values,
  ) => `select a::bigint a, b::float b, c::double c, d::decimal(10,2) d, e::decimal(38,9) e, f::varchar f,
    g::timestamp g, g::timestamptz z, h::date h, i::boolean i, encode(f) j, if(i, {'x': a::bigint}, null) k, if(i, [a::bigint], null) l from (values ${values}) t(a, b, c, d, e, f, g, h, i)`;
  for (const batch of batches) {
    await model.load("append", typed(batch));
  }
  expect(JSON.parse((await model.actions(3)).at(-1).add.stats).maxValues).toMatchObject({
    f: `${"é".repeat(31)}ê`,
    i: true,
  });
  expect((await model.actions(0)).at(-1).add.stats).toContain('"maxValues":{"a":999999999999999999,');
  await model.expectRows(batches.map(typed).join(" union all "));
  await model.expectNoRowHidden();
});

test("a NaN in any row group leaves its file without bounds", async () => {
  const model = lake.model({ writeOptions: { row_group_size: "2048" } });
  const rows = (odd) => `select if(range = 1, '${odd}'::double, range / 4) as x from range(10000)`;
  await model.load("append", rows("nan"));
  await model.load("append", rows("-0.1"));
  const logged = async (version) => JSON.parse((await model.actions(version)).at(-1).add.stats);
  expect(await logged(0)).toEqual({ numRecords: 10000, nullCount: { x: 0 } });
  expect(await logged(1)).toMatchObject({ minValues: { x: -0.1 }, maxValues: { x: 2499.75 } });
  await model.expectRows(`${rows("nan")} union all ${rows("-0.1")}`);
});

describe.each(["disk", "s3"])("partitions on %s", async (where) => {
  const place = await openLake(where);

  test("odd values survive both layers of escaping", async () => {
    const model = place.model({ partitionBy: ["the key"] });
    const rows = `select unnest(['a b', 'a%20b', 'x=y/z', 'é+:#?', '007', 'NULL', null, '..', 'it''s [*]\\']) as "the key"`;
    await model.load("insert_overwrite", `select *, 1 as batch from (${rows})`);
    await model.load(
      "insert_overwrite",
      `select *, 2 as batch from (${rows}) where "the key" is null or "the key" = 'a b'`,
    );
    await model.expectRows(`select *, if("the key" is null or "the key" = 'a b', 2, 1) as batch from (${rows})`);
    expect(await model.paths()).toContainEqual(expect.stringMatching(/^the%20key=a%2520b\/part-/));
    await model.expectNoRowHidden();
  });

  test("every flat type partitions, in any time zone", async () => {
    const values = [
      "true",
      "-1::tinyint",
      "18446744073709551615::ubigint",
      "0.05::decimal(3,3)",
      "1e-7::double",
      "1.1::float",
      "date '0099-01-01'",
      "timestamp '2020-01-01 00:00:00.5'",
      "timestamptz '2020-01-01 00:00:00.000001+00'",
    ];
    const model = place.model({ partitionBy: values.map((_, index) => `P${index}`) });
    const row = (id) => `select ${id} as id, ${values.map((value, index) => `${value} as p${index}`).join(", ")}`;
    await place.tools.connection.run("set TimeZone = 'Asia/Kolkata'");
    await model.load("insert_overwrite", row(1));
    await place.tools.connection.run("set TimeZone = 'UTC'");
    await model.load("insert_overwrite", row(2));
    await model.load("append", `select * from (${row(3)}) where false union all by name select 3 as id`);
    await model.expectRows(`${row(2)} union all by name select 3 as id`);
  });
});

test.each([
  ["select 1 as id, '' as p", "an empty string"],
  ["select 1 as id, '__HIVE_DEFAULT_PARTITION__' as p", "take for NULL"],
  ["select 1 as id, date '12020-01-01' as p", "outside the years"],
  ["select 1 as id, [1] as p", "cannot be partitioned by `p`"],
  ["select 1 as p", "leaves nothing for its files"],
  ["select 1 as id, 2 as q", "`p`, which is not a column"],
])("partitions of `%s` are refused", async (sql, message) => {
  const model = lake.model({ partitionBy: ["p"] });
  await expect(model.load("overwrite", sql)).rejects.toThrow(message);
  expect(await model.paths()).toEqual([]);
});

test("options choose the compression and the size of files", async () => {
  const model = lake.model({
    writeOptions: { compression: "'zstd'", file_size_bytes: "10kb", row_group_size: "2048" },
  });
  const sql = "select hash(range) >> 1 as id from range(10000)";
  const { version } = await model.load("overwrite", sql);
  expect(version.files.length).toBeGreaterThan(1);
  expect(
    await model.textOf(`select distinct compression from parquet_metadata('${model.location}/*.parquet')`),
  ).toEqual(["{'compression': ZSTD}"]);
  await model.expectRows(sql);
  await expect(lake.model({ writeOptions: { delimiter: ";" } }).load("overwrite", sql)).rejects.toThrow("`delimiter`");
});
