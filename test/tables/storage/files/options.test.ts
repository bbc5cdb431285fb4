import { readFileSync } from "node:fs";
import { beforeAll, expect, test } from "vitest";
import { type Lake, openLake } from "./lake.ts";

const SQL = "select * from (values (1, 'a|b', date '2024-03-25'), (2, null, date '2024-12-31')) t(id, note, day)";

let lake: Lake;
beforeAll(async () => {
  lake = await openLake();
});

test.each([
  ["csv", { delimiter: "|" }, 'id|note|day\n1|"a|b"|2024-03-25\n2||2024-12-31\n'],
  ["csv", { delimiter: "\\t", header: "False" }, "1\ta|b\t2024-03-25\n2\t\t2024-12-31\n"],
  ["csv", { delimiter: "'|'", null: "NA", quote: "'" }, "id|note|day\n1|'a|b'|2024-03-25\n2|NA|2024-12-31\n"],
  ["csv", { dateformat: "'%d.%m.%Y'", force_quote: "(note)" }, 'id,"note",day\n1,"a|b",25.03.2024\n2,,31.12.2024\n'],
  [
    "json",
    { array: "True", dateformat: "%d.%m.%Y" },
    '[\n\t{"id":1,"note":"a|b","day":"25.03.2024"},\n\t{"id":2,"note":null,"day":"31.12.2024"}\n]\n',
  ],
] as const)("writes %s with %j and reads it back", async (format, writeOptions, text) => {
  const model = lake.table({ format, writeOptions });
  await model.run(SQL);
  expect(readFileSync(model.table.location, "utf8")).toBe(text);
  expect(await model.rows()).toEqual(await lake.rows(SQL));
  model.known = undefined;
  await model.run(SQL, "append");
  expect(await model.rows()).toEqual(await lake.rows(`${SQL} union all ${SQL}`));
});

test.each([
  ["csv", "a.CSV.GZ", "1f8b"],
  ["json", "a.json.zst", "28b5"],
] as const)("compresses %s at %s", async (format, name, magic) => {
  const model = lake.table({ format, location: `${lake.root}/${name}` });
  await model.run(SQL);
  expect(readFileSync(model.table.location).toString("hex", 0, 2)).toBe(magic);
  expect(await model.rows()).toEqual(await lake.rows(SQL));
});

test.each([
  ["parquet", [], { per_thread_output: "True", codec: "zstd" }, ["data_0.parquet"]],
  ["csv", [], { per_thread_output: "False", file_size_bytes: "1MB", compression: "gzip" }, ["data_0.csv.gz"]],
  ["json", [], { per_thread_output: "true" }, ["data_0.json"]],
  [
    "parquet",
    ["id"],
    { filename_pattern: "'o_{i}'", overwrite_or_ignore: "True" },
    ["id=1/o_0.parquet", "id=2/o_0.parquet"],
  ],
  ["csv", ["id"], { write_partition_columns: "True", file_extension: "txt" }, ["id=1/data_0.txt", "id=2/data_0.txt"]],
  ["parquet", ["id"], { write_partition_columns: "True" }, ["id=1/data_0.parquet", "id=2/data_0.parquet"]],
  ["json", ["id"], { compression: "gzip" }, ["id=1/data_0.json.gz", "id=2/data_0.json.gz"]],
] as const)("lays out %s by %j with %j", async (format, partitionBy, writeOptions, paths) => {
  const model = lake.table({ format, partitionBy, writeOptions });
  await model.run(`${SQL} where false`);
  expect(await model.rowsAtLocation()).toEqual([]);
  await model.run(SQL);
  expect(await model.paths()).toEqual(paths);
  expect(await model.rows()).toEqual(await lake.rows(SQL));
  expect(await model.rowsAtLocation()).toEqual(await lake.rows(SQL));
});

test.each([
  ["csv", { all_varchar: true }, ["1", "007"]],
  ["csv", { header: true, columns: { id: "BIGINT", code: "INTEGER" } }, [1n, 7]],
  ["json", { columns: { id: "TINYINT" } }, [1]],
  ["parquet", { file_row_number: true }, [1, "007", 0n]],
] as const)("a view of %s follows the read options %j", async (format, readOptions, row) => {
  const model = lake.table({ format, readOptions });
  await model.run("select 1 as id, '007' as code");
  expect(await model.rows()).toEqual([row]);
  expect(model.head.columns).toEqual(await lake.connection.describe(model.sql));
  await model.run("select 1 as id, '007' as code", "merge", { unique_key: "id" });
  expect(await model.rowsAtLocation()).toEqual([row]);
});

test("a wrong read option fails the write and leaves no file", async () => {
  const model = lake.table({ readOptions: { colour: true } });
  await expect(model.run(SQL)).rejects.toThrow("colour");
  expect(await model.paths(model.table.versionsFolder)).toEqual([]);
});

test("earlier batches are rewritten when the CSV dialect changes", async () => {
  const model = lake.table({ format: "csv" });
  await model.run(SQL, "append");
  model.table = { ...model.table, writeOptions: { delimiter: ";" } };
  await model.run(SQL, "append");
  expect(await model.rows()).toEqual(await lake.rows(`${SQL} union all ${SQL}`));
});

test.each([[[]], [["day"]]])(
  "overwrite_or_ignore replaces only files of the run's own name, with partitions %j",
  async (partitionBy) => {
    const model = lake.table({ partitionBy });
    for (const [name, id] of [
      ["a.1", "1"],
      ["b", "2"],
      ["b", "3::bigint"],
      ["a.1", "4::bigint"],
      ["a+1", "5::bigint"],
    ]) {
      const writeOptions = {
        overwrite_or_ignore: "True",
        per_thread_output: String(partitionBy.length === 0),
        filename_pattern: `${name}_{i}`,
      };
      model.table = { ...model.table, writeOptions };
      await model.run(`select ${id} as id, 1 as day`, "insert_overwrite", { on_schema_change: "sync_all_columns" });
    }
    expect(await model.rowsAtLocation()).toEqual([
      [3n, 1],
      [4n, 1],
      [5n, 1],
    ]);
  },
);
