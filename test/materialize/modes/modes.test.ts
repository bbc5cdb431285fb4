import { beforeAll, describe, expect, test } from "vitest";
import { type Lake, openLake } from "../../tables/storage/files/lake.ts";

const rows = (...values: string[]) => `select * from (values (${values.join("), (")})) t(id, day, units)`;
const FIRST = rows("1, 1, 10", "2, 2, 20");

let lake: Lake;
beforeAll(async () => {
  lake = await openLake();
});

describe.each(["parquet", "delta"] as const)("%s", (format) => {
  test.each([
    ["merge", {}, ["1, 3, 5", "2, 2, 6", "3, 3, 7"]],
    ["merge", { merge_update_columns: ["UNITS"] }, ["1, 1, 5", "2, 2, 6", "3, 3, 7"]],
    ["merge", { merge_exclude_columns: ['"units"'] }, ["1, 3, 10", "2, 2, 20", "3, 3, 7"]],
    ["merge", { unique_key: ["id", "day"] }, ["1, 1, 10", "1, 3, 5", "2, 2, 6", "3, 3, 7"]],
    ["merge", { merge_on_using_columns: ["id", "day"] }, ["1, 1, 10", "1, 3, 5", "2, 2, 6", "3, 3, 7"]],
    [
      "merge",
      { incremental_predicates: ["DBT_INTERNAL_DEST.day > 1 -- recent"] },
      ["1, 1, 10", "1, 3, 5", "2, 2, 6", "3, 3, 7"],
    ],
    [
      "merge",
      { merge_update_condition: "DBT_INTERNAL_SOURCE.day > DBT_INTERNAL_DEST.day" },
      ["1, 3, 5", "2, 2, 20", "3, 3, 7"],
    ],
    ["merge", { merge_insert_condition: "DBT_INTERNAL_SOURCE.units < 7" }, ["1, 3, 5", "2, 2, 6"]],
    [
      "merge",
      { merge_update_set_expressions: { units: "DBT_INTERNAL_DEST.units + DBT_INTERNAL_SOURCE.units" } },
      ["1, 3, 15", "2, 2, 26", "3, 3, 7"],
    ],
    ["merge", { unique_key: null }, ["1, 1, 10", "2, 2, 20", "1, 3, 5", "2, 2, 6", "3, 3, 7"]],
    ["delete+insert", { unique_key: "id || '-' || day" }, ["1, 1, 10", "1, 3, 5", "2, 2, 6", "3, 3, 7"]],
    ["delete+insert", { unique_key: "id, day" }, ["1, 1, 10", "1, 3, 5", "2, 2, 6", "3, 3, 7"]],
    ["delete+insert", { predicates: "units > 10" }, ["1, 1, 10", "1, 3, 5", "2, 2, 6", "3, 3, 7"]],
    [
      "delete+insert",
      { predicates: ["DBT_INCREMENTAL_TARGET.day = 1"] },
      ["2, 2, 20", "1, 3, 5", "2, 2, 6", "3, 3, 7"],
    ],
    [
      "delete+insert",
      { predicates: ["DBT_INTERNAL_DEST.day < DBT_INTERNAL_SOURCE.day"] },
      ["2, 2, 20", "1, 3, 5", "2, 2, 6", "3, 3, 7"],
    ],
    ["insert_overwrite", {}, ["1, 1, 10", "1, 3, 5", "2, 2, 6", "3, 3, 7"]],
  ] as const)("%s with %j", async (mode, config, expected) => {
    const model = lake.table({ format, partitionBy: ["day"] });
    await model.run(FIRST, mode, { unique_key: "id", ...config });
    await model.run(rows("1, 3, 5", "2, 2, 6", "3, 3, 7"), mode, { unique_key: "id", ...config });
    expect(await model.rows()).toEqual(await lake.rows(rows(...expected)));
  });

  test("a merge opens no file that its keys rule out, and keeps those without a match", async () => {
    const model = lake.table({ format });
    for (const batch of [rows("1, 1, 0"), rows("10, 1, 0", "12, 1, 0"), rows("20, 1, 0"), rows("30, 1, 0")]) {
      await model.commit(batch, "append");
    }
    const [first, second, third, fourth] = model.head.files;
    await lake.store.put(`${model.head.root}/${third?.path}`, "not Parquet");
    await model.commit(rows("1, 1, 5", "11, 1, 5", "30, 1, 5"), "merge", { unique_key: "id" });
    const paths = model.head.files.map((file) => file.path);
    expect([first, second, third, fourth].map((file) => paths.includes(file?.path ?? ""))).toEqual([
      false,
      true,
      true,
      false,
    ]);
  });

  test.each(["append", "merge", "delete+insert", "insert_overwrite"] as const)(
    "%s runs the query once, and writes no file for no rows",
    async (mode) => {
      const model = lake.table({ format, partitionBy: ["day"] });
      await lake.connection.run("create or replace sequence runs");
      await model.run(FIRST, mode, { unique_key: "id" });
      await model.run("select 1 as id, 1 as day, nextval('runs')::integer as units", mode, { unique_key: "id" });
      expect(await lake.rows("select currval('runs')")).toEqual([[1n]]);
      const { files } = model.head;
      await model.run(`${FIRST} where false`, mode, { unique_key: "id" });
      expect(model.head.files).toEqual(files);
      expect(await lake.rows("from duckdb_tables() where temporary")).toEqual([]);
    },
  );

  test("a dropped column's values do not come back", async () => {
    const model = lake.table({ format });
    const config = { on_schema_change: "sync_all_columns" };
    await model.run("select 1 as id, 'old' as note", "append", config);
    await model.run("select 2.5::double as id", "append", config);
    await model.run("select 3::double as id, 'new' as note", "append", config);
    expect(await model.rows()).toEqual([
      [1, null],
      [2.5, null],
      [3, "new"],
    ]);
  });

  test("a type that the format stores as another is no change", async () => {
    const model = lake.table({ format });
    const sql = "select 1::utinyint as id, sum(2) as total, uuid() as token";
    await model.run(sql, "merge", { unique_key: "id", on_schema_change: "fail" });
    await model.run(sql, "merge", { unique_key: "id", on_schema_change: "fail" });
    expect(await model.rows()).toEqual([[1, "2", expect.any(String)]]);
  });

  test.each(["append", "merge", "delete+insert", "insert_overwrite"] as const)(
    "%s moves all rows to a new partition_by",
    async (mode) => {
      const model = lake.table({ format, partitionBy: ["day"] });
      await model.run(FIRST, mode, { unique_key: "id" });
      model.table = { ...model.table, partitionBy: ["units"] };
      await model.run(rows("3, 1, 30"), mode, { unique_key: "id" });
      expect(model.head.partitionBy).toEqual(["units"]);
      expect(await model.rows()).toEqual(await lake.rows(rows("1, 1, 10", "2, 2, 20", "3, 1, 30")));
    },
  );
});

test.each([
  [
    "ignore",
    "select 1 as id, 5 as day, 'x' as note",
    [
      [1, 5, 10],
      [2, 2, 20],
    ],
  ],
  [
    "ignore",
    "select 1.0 as id, '5' as day, 7::bigint as units",
    [
      [1, 5, 7],
      [2, 2, 20],
    ],
  ],
  [
    "append_new_columns",
    "select 'x' as note, 1 as ID",
    [
      [1, 1, 10, "x"],
      [2, 2, 20, null],
    ],
  ],
  [
    "sync_all_columns",
    "select 'x' as note, '1' as id",
    [
      ["1", "x"],
      ["2", null],
    ],
  ],
])("a merge with on_schema_change %s takes %s", async (on_schema_change, sql, expected) => {
  const model = lake.table();
  await model.run(FIRST, "merge", { unique_key: "id" });
  await model.run(sql, "merge", { unique_key: "id", on_schema_change });
  expect(await model.rowsAtLocation()).toEqual(expected);
});

test.each([
  ["append", {}, rows("3, 3, 1.5"), "column units is INTEGER, which cannot hold the DECIMAL(2,1) value 1.5"],
  ["append", {}, rows("3, 3, '1.5'"), "cannot hold the VARCHAR value 1.5"],
  ["append", {}, "select 3 as id", "no longer has `day`, `units`"],
  [
    "append",
    { on_schema_change: "fail" },
    "select 3::bigint as id, 1 as day, 1 as note",
    "new columns: `note`; missing columns: `units`; changed types: `id` is now BIGINT",
  ],
  ["append", { on_schema_change: "sync" }, FIRST, "unknown `on_schema_change`"],
  ["merge", { unique_key: ["id", "day"] }, rows("7, 1, 1", "7, 1, 2"), "2 of the rows to merge have id = 7, day = 1"],
  ["merge", { unique_key: "idd" }, FIRST, "names `idd`, which is not one of its columns"],
  ["merge", { unique_key: 1 }, FIRST, "must be a text or a list"],
  ["merge", { merge_update_columns: ["day"], merge_exclude_columns: ["id"] }, FIRST, "has both"],
  ["merge", { merge_clauses: { when_matched: [] } }, FIRST, "`merge_clauses`"],
  ["insert_overwrite", {}, FIRST, "no `partition_by`"],
] as const)("%s with %j refuses %s", async (mode, config, sql, message) => {
  const model = lake.table();
  await model.run(FIRST);
  await expect(model.run(sql, mode, config)).rejects.toThrow(message);
  expect(await model.rowsAtLocation()).toEqual(await lake.rows(FIRST));
});

test("a first merge refuses duplicate keys too", async () => {
  await expect(lake.table().run(rows("7, 1, 1", "7, 2, 2"), "merge", { unique_key: "id" })).rejects.toThrow("id = 7");
});

test.each(["integer[]", "integer[2]"])("nested values are cast to %s only where they stay the same", async (type) => {
  const model = lake.table();
  await model.run(`select [1, 2]::${type} as pair`, "append");
  await model.run("select [3, 4]::double[2] as pair", "append");
  await expect(model.run("select [5, 6.5]::double[] as pair", "append")).rejects.toThrow("value [5.0, 6.5]");
  expect(await model.rows()).toEqual([[[1, 2]], [[3, 4]]]);
});
