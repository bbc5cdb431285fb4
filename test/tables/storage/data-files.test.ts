import { rmSync } from "node:fs";
import { beforeAll, expect, test } from "vitest";
import { quoteText } from "../../../src/sql/quote.ts";
import { type DataFilesRequest, writeDataFiles } from "../../../src/tables/storage/data-files.ts";
import { parquetSql } from "../../../src/tables/storage/parquet-reader.ts";
import { type Lake, openLake } from "./files/lake.ts";

let lake: Lake;
beforeAll(async () => {
  lake = await openLake();
});

async function write(rows: string, options: Partial<DataFilesRequest> = {}, into = lake) {
  const request = {
    root: `${into.root}/data`,
    rows,
    columns: await into.connection.describe(rows),
    partitionBy: [],
    ...options,
  };
  return { ...request, files: (await writeDataFiles(request, into)).files };
}

test("no bound is wrong, across row groups", async () => {
  const values = {
    whole: "(hash(i) >> 1)::bigint - 4000000000000000000",
    unsigned: "hash(i)",
    small: "(i - 5000)::decimal(9,2)",
    wide: "((hash(i)::hugeint - 9000000000000000000) * 1000000000)::decimal(38,2)",
    float: "(i / 7 - 900)::float",
    nan: "if(i = 9000, 'nan'::double, i)",
    text: "chr((hash(i) % 2000 + 1)::integer)",
    long: "if(i = 9000, repeat('é', 300), if(i = 100, repeat('a', 400), 'm'))",
    late: "if(i > 5000, i, null)",
    day: "date '0001-01-01' + (i * 300)::integer",
    moment: "make_timestamp(i * 99999999999 - 500000000000000)",
    flag: "i = 3000",
    mood: "if(i % 2 = 0, 'a', 'b')::enum('b', 'a')",
    nested: "{'a': i}",
  };
  const selected = Object.entries(values).map(([name, value]) => `${value} as "${name}"`);
  const set = await write(`select ${selected} from range(12000) t(i)`, { copyOptions: ["row_group_size 2048"] });
  const statistics = set.files[0]?.statistics ?? {};
  const bounded = set.columns.filter(({ name }) => statistics[name]?.min !== undefined);
  for (const { name, type } of bounded) {
    const { min = "", max = "", nulls } = statistics[name] ?? {};
    const checks = `min("${name}") = ${quoteText(min)}::${type}, max("${name}") = ${quoteText(max)}::${type}, count(*) - count("${name}") = ${nulls}`;
    expect(await lake.rows(`select ${checks} from (${set.rows})`), name).toEqual([[true, true, true]]);
  }
  expect(bounded.map(({ name }) => name)).toEqual([
    "whole",
    "unsigned",
    "small",
    "wide",
    "text",
    "day",
    "moment",
    "flag",
  ]);
});

test.each([[[]], [["p"]]])("splits big tables, with partitions %j", async (partitionBy) => {
  const rows = "select 1 as p, hash(i) as h from range(100000) t(i)";
  const set = await write(rows, { partitionBy, targetFileBytes: 100_000, copyOptions: ["row_group_size 4096"] });
  expect(set.files.length).toBeGreaterThan(3);
  const summary = (sql: string) => lake.rows(`select sum(p), sum(h) from (${sql})`);
  expect(await summary(parquetSql(set))).toEqual(await summary(rows));
});

test.each(["'b'", "null"])("a filter on a partition skips the other files, beside the partition %s", async (other) => {
  const set = await write(`select * from (values (1, 'a'), (2, ${other}), (3, 'c')) t(id, p)`, { partitionBy: ["p"] });
  for (const file of set.files.slice(1)) {
    await lake.store.put(`${set.root}/${file.path}`, "not Parquet");
  }
  const wanted = set.files[0]?.partition?.p ?? null;
  const filter = wanted === null ? "p is null" : `p = ${quoteText(wanted)}`;
  expect(await lake.rows(`select p, id > 0 from (${parquetSql(set)}) where ${filter}`)).toEqual([[wanted, true]]);
  await expect(lake.rows(parquetSql(set))).rejects.toThrow();
  rmSync(set.root, { recursive: true });
});

test.each([true, false])(
  "reads files that lack a column or hold a narrower type (shapes known: %s)",
  async (isKnown) => {
    const old = await write("select 1::smallint as id");
    const recent = await write("select 5000000000 as id, 'b' as note");
    const files = [...old.files, ...recent.files].map((file) =>
      isKnown ? file : { path: file.path, size: file.size },
    );
    const columns = [...recent.columns, { name: "day", type: "DATE" }];
    expect(await lake.rows(parquetSql({ ...recent, columns, files }))).toEqual([
      [1n, null, null],
      [5000000000n, "b", null],
    ]);
  },
);

test("writes 1,000 partitions to S3 in 2 GB", async () => {
  const small = await openLake("s3", { memory_limit: "2GB" });
  const set = await write("select i, i % 1000 as p from range(200000) t(i)", { partitionBy: ["p"] }, small);
  expect(new Set(set.files.map((file) => file.partition?.p)).size).toBe(1000);
  expect(await small.rows(`select count(*) from (${parquetSql(set)}) where p = 7`)).toEqual([[200n]]);
});
