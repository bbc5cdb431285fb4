import { cpSync } from "node:fs";
import { expect, test } from "vitest";
import { createProject, profileWith, TestProject } from "../../../support/project.ts";
import { scratchFolder } from "../../../support/scratch.ts";
import { inLake, model, STOCK } from "./lake.ts";

const BATCH = "select * from (values {{ var('rows') }}) t(id, part, amount)";
const load = (rows: string, more: object = {}) => ["run", "--vars", JSON.stringify({ rows, ...more })];

test("every mode gives the same rows in the snapshot and in the DuckLake", async () => {
  const project = createProject({
    "models/replaced.sql": model(BATCH, "partition_by='part'"),
    "models/appended.sql": model(BATCH, "mode='append', schema='raw'"),
    "models/merged.sql": model(BATCH, "mode='merge', unique_key='id', partition_by='part'"),
    "models/swapped.sql": model(BATCH, "mode='delete+insert', unique_key='id'"),
    "models/parts.sql": model(BATCH, "mode='insert_overwrite', partition_by=['part']"),
  });
  await project.succeed(load("(1, 'a', 1), (2, 'a/b=c', 1), (3, null, 1), (4, 'NULL', 1), (5, '', 1)"));
  await project.succeed(load("(1, 'z', 2), (6, null, 2), (7, 'a/b=c', 2)"));
  const upserted = "1z2 2a/b=c1 3-1 4NULL1 51 6-2 7a/b=c2";
  const expected = {
    replaced: "1z2 6-2 7a/b=c2",
    "main_raw.appended": `1a1 ${upserted}`,
    merged: upserted,
    swapped: upserted,
    parts: "1a1 1z2 4NULL1 51 6-2 7a/b=c2",
  };
  const query = Object.keys(expected)
    .map((name) => `select string_agg(concat(id, coalesce(part, '-'), amount), ' ' order by id, amount) from ${name}`)
    .join(" union all ");
  expect(await project.snapshot(query, STOCK)).toEqual(Object.values(expected));
  expect(await inLake(project, query)).toEqual(Object.values(expected));
  expect(project.files("ducklake/main/parts/part=z")).toHaveLength(1);
  expect(project.files("ducklake").filter((path) => path.includes("delete"))).toEqual([]);
});

test("a duplicate key, a schema change and a full refresh go as in the other formats", async () => {
  const query = "select *, {{ var('more', '1 as kept') }} from (values {{ var('rows') }}) t(id, part)";
  const config = "mode='merge', unique_key='id', partition_by='part', on_schema_change=var('policy', 'fail')";
  const project = createProject({ "models/t.sql": model(query, config) });
  const both = async () => {
    const rows = await project.snapshot("from t order by id", STOCK);
    expect(await inLake(project, "from t order by id")).toEqual(rows);
    return rows;
  };
  await project.succeed(load("(1, 10)"));
  expect((await project.tx(load("(2, 10), (2, 20)"))).output).toContain("duplicate key");
  expect((await project.tx(load("(2, 10)", { more: "'x' as added" }))).output).toContain("out of sync");
  await project.succeed(load("(2, 20)", { more: "'x' as added", policy: "append_new_columns" }));
  expect(await both()).toEqual(["1 | 10 | 1 | NULL", "2 | 20 | NULL | x"]);
  await project.succeed(load("(3, 20)", { more: "'y' as added", policy: "sync_all_columns" }));
  expect(await both()).toEqual(["1 | 10 | NULL", "2 | 20 | x", "3 | 20 | y"]);
  await project.succeed([...load("(4, 40)"), "--full-refresh"]);
  expect(await both()).toEqual(["4 | 40 | 1"]);
});

test("types keep their values, or are refused", async () => {
  const values = `sum(12345678901234567890123::hugeint) as wide, 'b'::enum('a', 'b') as kind, [1, 2]::int[2] as pair,
    {'a[2]': [1.5]} as nested, map {'k': 1} as pairs, null as nothing, '{"a":1}'::json as document, 'f' as filename,
    '00000000-0000-0000-0000-000000000001'::uuid as id, timestamptz '2024-01-01 00:00:00+00' as moment,
    timestamp_ns '2024-01-01 00:00:00.123456789' as fine, 18446744073709551615::ubigint as big, '\\xFF'::blob as bytes`;
  const project = createProject({
    "models/t.sql": model(`select ${values}`, "mode='merge', unique_key='id', partition_by='moment'"),
    "models/span.sql": model("select interval 1 microsecond as span", "location='elsewhere'"),
    "models/placed.sql": model("select 1 as id where false", "location='somewhere'"),
  });
  const first = await project.tx("run");
  expect(first.output).toContain("column `span` has the type INTERVAL, which DuckLake cannot hold exactly");
  expect(first.output).toContain("`location` of `placed` has no effect");
  project.write({ "models/span.sql": null });
  await project.succeed("run");
  const expected = await project.queryFiles(`select ${values}`);
  expect(await project.snapshot("from t", STOCK)).toEqual(expected);
  expect(await inLake(project, "from t")).toEqual(expected);
  expect(await project.snapshot("select count(id) from placed", STOCK)).toEqual(["0"]);
});

test("rows follow a model into DuckLake, to another catalog and out again", async () => {
  const project = createProject();
  const step = async (format: string, id: number, profile = {}) => {
    project.write({
      "models/t.sql": model(`select ${id} as id`, "mode='append'", format),
      "profiles.yml": profileWith(profile),
    });
    await project.succeed("run");
  };
  await step("delta", 1);
  await step("ducklake", 2);
  cpSync(project.path("ducklake.catalog"), project.path("stale"));
  await step("ducklake", 3);
  cpSync(project.path("stale"), project.path("ducklake.catalog"));
  expect((await project.tx("table optimize t")).output).toContain("lacked the newest rows of `t`, and has them again");
  await step("ducklake", 4);
  await step("ducklake", 5, { tx: { ducklake: { catalog: "sqlite:other.db" } } });
  await step("ducklake", 6);
  expect(await inLake(project, "select list(id order by id) from t")).toEqual(["[1, 2, 3, 4, 5, 6]"]);
  await step("parquet", 7);
  expect(await project.snapshot("select list(id order by id) from t")).toEqual(["[1, 2, 3, 4, 5, 6, 7]"]);
});

test("a copy of a project writes to its own DuckLake", async () => {
  const project = createProject({ "models/t.sql": model("select 1 as id", "mode='merge', unique_key='id'") });
  await project.succeed("run");
  const copy = new TestProject(scratchFolder());
  cpSync(project.folder, copy.folder, { recursive: true });
  project.write({ ducklake: null });
  await copy.succeed("run");
  expect(await copy.snapshot("from t")).toEqual(["1"]);
  expect(project.exists("ducklake")).toBe(false);
});

test("hooks run around the write, and a query that fails undoes the pre-hook", async () => {
  const hooks = `pre_hook="insert into log values ('before')", post_hook="insert into log select count(*) from {{ this }}"`;
  const project = createProject({
    "dbt_project.yml": "name: shop\nprofile: shop\non-run-start: create table if not exists log (line varchar)",
    "models/t.sql": model("select (range || '{{ var('end', '') }}')::int as id from range(3)", hooks),
  });
  await project.succeed("run");
  expect((await project.tx("run --vars 'end: x'")).exit).toBe(1);
  expect(await project.query("from log")).toEqual(["before", "3"]);
});
