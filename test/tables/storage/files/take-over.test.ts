import { mkdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { dirname } from "node:path";
import { beforeAll, describe, expect, test } from "vitest";
import { type Lake, type Model, openLake } from "./lake.ts";

const day = (number: number, id = number) => `select ${id} as id, ${number} as day`;

let lake: Lake;
beforeAll(async () => {
  lake = await openLake();
});

async function otherToolWrites(path: string, sql: string, options = "") {
  mkdirSync(dirname(path), { recursive: true });
  await lake.connection.run(`copy (${sql}) to '${path}' ${options}`);
}

const ids = async (model: Model) => {
  expect(await model.rowsAtLocation()).toEqual(await model.rows());
  return (await lake.rows(`select id from (${model.sql})`)).flat();
};

describe("what dbt-duckdb left", () => {
  test.each([
    ["parquet", ["day"]],
    ["csv", ["day"]],
    ["csv", []],
    ["json", []],
  ] as const)("the row of NULLs of an empty %s model by %j is dropped", async (format, partitionBy) => {
    const model = lake.table({ format, partitionBy });
    const options = `(format ${format}${partitionBy.length > 0 ? ", partition_by day" : ""})`;
    await otherToolWrites(model.table.location, "select null::integer as id, null::integer as day", options);
    expect(await lake.rows(`${await model.rowsInPlace()}`)).toEqual([]);
    await model.run(day(1), "append");
    expect(await ids(model)).toEqual([1]);
  });

  test("a sum that it wrote as a DOUBLE becomes exact", async () => {
    const model = lake.table();
    await otherToolWrites(model.table.location, "select sum(1) as total");
    await model.run("select sum(9007199254740993) as total", "append", { on_schema_change: "fail" });
    expect(await model.rowsAtLocation()).toEqual([["1"], ["9007199254740993"]]);
  });

  test("an overwrite doubles no row, keeps a copy, and leaves files that do not fit", async () => {
    const model = lake.table({ partitionBy: ["day"] });
    const { location, versionsFolder } = model.table;
    for (const path of ["day=1/old.parquet", "day=1/_hidden.parquet", "archive/day=1/a.parquet", "day=1/notes.csv"]) {
      await otherToolWrites(`${location}/${path}`, "select 9 as id");
    }
    await model.run(day(1));
    expect(await model.paths()).toEqual([
      "archive/day=1/a.parquet",
      "day=1/_hidden.parquet",
      "day=1/data_0.parquet",
      "day=1/notes.csv",
    ]);
    expect(await lake.rows(`select id from '${versionsFolder}/taken-over/**/*.parquet'`)).toEqual([[9]]);
  });

  test.each([
    ["'007'", "007", "007"],
    ["7", "07", 7],
    ["'7'", "7", "7"],
  ])("the partition %s replaces the folder %s", async (value, folder, expected) => {
    const model = lake.table({ partitionBy: ["code"] });
    await otherToolWrites(`${model.table.location}/code=${folder}/a.parquet`, "select 1 as id");
    await otherToolWrites(`${model.table.location}/code=8/a.parquet`, "select 2 as id");
    await model.run(`select 3 as id, ${value} as code`, "insert_overwrite");
    expect(await ids(model)).toEqual([2, 3]);
    expect((await model.rows())[1]).toEqual([3, expected]);
  });
});

describe("another tool", () => {
  test.each(["parquet", "csv", "json"] as const)("adds, replaces and removes %s files in a folder", async (format) => {
    const model = lake.table({ format, partitionBy: ["day"] });
    const { location } = model.table;
    await model.run([1, 2, 3].map((number) => day(number)).join(" union all "), "append");
    await otherToolWrites(`${location}/day=1/theirs.${format}`, "select 10 as id");
    await otherToolWrites(`${location}/day=2/data_0.${format}`, "select 20 as id");
    rmSync(`${location}/day=3`, { recursive: true });
    const head = await model.current();
    expect([model.placement.version, (await model.current())?.id]).toEqual([head.id, head.id]);
    await model.run(day(4), "append");
    expect(await ids(model)).toEqual([1, 4, 10, 20]);
    await model.run(day(5));
    expect(await model.paths()).toEqual([`day=5/data_0.${format}`]);
  });

  test("adds a file after the table was looked at", async () => {
    const model = lake.table({ partitionBy: ["day"] });
    await model.run(day(1), "append");
    await model.commit(day(1, 2), "append");
    await otherToolWrites(`${model.table.location}/day=1/theirs.parquet`, "select 10 as id");
    await model.place();
    await model.run(day(3), "append");
    expect(await ids(model)).toEqual([1, 2, 3, 10]);
  });

  test("rewrites a file with the same bytes", async () => {
    const model = lake.table();
    await model.run(day(1));
    const bytes = readFileSync(model.table.location);
    rmSync(model.table.location);
    writeFileSync(model.table.location, bytes);
    expect((await model.current())?.id).toBe(model.head.id);
  });

  test("leaves an unreadable file", async () => {
    const model = lake.table();
    await lake.store.put(model.table.location, "half a file");
    await expect(model.run(day(1), "append")).rejects.toThrow("cannot be read as parquet");
    expect(readFileSync(model.table.location, "utf8")).toBe("half a file");
    await model.run(day(1));
    await lake.store.put(model.table.location, "half a file");
    await model.run(day(2), "append");
    expect(await ids(model)).toEqual([1, 2]);
    expect(model.said).toEqual([expect.stringContaining("cannot be read"), expect.stringContaining("cannot be read")]);
  });
});

describe.each([[[]], [["day"]]])("tx's own files, with partitions %j", (partitionBy) => {
  test("no batch is lost or doubled when commands are cut short", async () => {
    const model = lake.table({ partitionBy });
    await model.run(day(1), "append");
    await model.commit(day(2), "append");
    await model.commit(day(3), "append");
    const known = model.known;
    await model.place();
    model.known = known;
    await model.run(day(4, 3), "merge", { unique_key: "id" });
    expect(await ids(model)).toEqual([1, 2, 3]);
    expect(model.head.files.some((file) => file.takenOver)).toBe(false);
  });

  test("a slow host that places an earlier version is not taken for another tool", async () => {
    const model = lake.table({ partitionBy });
    await model.commit(day(1), "append");
    const earlier = { head: model.head };
    await model.run(day(1, 2), "delete+insert", { unique_key: "day" });
    await model.format.expose?.(model.table, earlier, model.placingTools);
    await model.run(day(3), "append");
    expect(await ids(model)).toEqual([2, 3]);
  });

  test("nor is one that places an earlier overwrite", async () => {
    const model = lake.table({ partitionBy });
    await model.commit(day(1));
    const earlier = { head: model.head };
    await model.run(day(1, 2));
    await model.format.expose?.(model.table, earlier, model.placingTools);
    model.known = { ...model.known, mayBeExposed: () => [earlier.head] };
    expect((await model.current())?.id).toBe(model.head.id);
  });

  test("the rows follow the model to another location", async () => {
    const model = lake.table({ partitionBy });
    await model.run(day(1), "append");
    model.table = lake.table({ partitionBy, format: "csv" }).table;
    await model.run(day(2), "append");
    expect(await ids(model)).toEqual([1, 2]);
  });
});
