import { copyFileSync, cpSync, readFileSync, rmSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { openReader, withReader } from "../support/duckdb-reader.ts";
import { createProject, profileWith, TestProject } from "../support/project.ts";
import { scratchFolder } from "../support/scratch.ts";

const external = (sql: string) => `{{ config(materialized='external') }}\n${sql}`;
const TURN = "select {{ var('turn', 1) }} as turn";
const RELATIONS = "select table_schema || '.' || table_name from information_schema.tables order by 1";

function elsewhere(project: TestProject, file: string, name: string): string {
  const copy = join(scratchFolder(), name);
  copyFileSync(project.path(file), copy);
  return copy;
}

describe("a snapshot opens under any name and from any folder", () => {
  const files = {
    "data/towns.csv": "id,town\n1,Leeds\n",
    "seeds/rates.csv": "id,rate\n1,5\n",
    "models/sources.yml":
      "sources: [{name: files, meta: {external_location: 'data/{name}.csv'}, tables: [{name: towns}]}]",
    "models/stored.sql": external("select id, rate * 2 as rate from {{ ref('rates') }}"),
    "models/live.sql": "select * from {{ source('files', 'towns') }}",
    "models/joined.sql":
      "{{ config(schema='gold') }} with stored as (from {{ ref('stored') }}) from stored join {{ ref('live') }} using (id)",
    "models/top.sql":
      "select town, joined.rate, rates.rate as base from {{ ref('joined') }} join {{ ref('rates') }} using (id)",
    "models/above.sql":
      "{{ config(materialized='table_function', parameters='least') }} from {{ ref('top') }} where rate > least",
  };

  test.each(["main", "warehouse"])("with the schema %s and a relative lake", async (schema) => {
    const project = createProject({ ...files, "profiles.yml": profileWith({ external_root: "lake", schema }) });
    const { stderr } = await project.succeed("build");
    expect(stderr).toBe("");
    const copy = elsewhere(project, "snapshot/warehouse.duckdb", "other.duckdb");
    await withReader(copy, {}, async (reader) => {
      expect(await reader.rows(`from ${schema}.above(1)`)).toEqual(["Leeds | 10 | 5"]);
    });
    await withReader(":memory:", { setUp: `attach '${copy}' as bi (read_only)` }, async (reader) => {
      expect(await reader.rows(`from bi.${schema}.top`)).toEqual(["Leeds | 10 | 5"]);
    });
    expect(await project.snapshot(`from warehouse.${schema}.top`)).toEqual(["Leeds | 10 | 5"]);
  });

  test("with a view that a hook made, and a catalog in memory", async () => {
    const hook = "create view counted(n) as select count(*) from memory.main.top, 'data/towns.csv'";
    const project = createProject({
      ...files,
      "profiles.yml": profileWith({ path: ":memory:" }),
      "dbt_project.yml": JSON.stringify({ name: "shop", profile: "shop", "on-run-end": [hook] }),
    });
    await project.succeed("build");
    expect(await project.snapshot("select n from counted", { file: "snapshot/shop.duckdb" })).toEqual(["1"]);
  });
});

test("a reader that holds the snapshot open blocks no build and keeps its answers", async () => {
  const project = createProject({
    "models/a.sql": external(TURN),
    "models/b.sql": `{{ config(materialized='table') }} ${TURN}`,
  });
  await project.succeed("build");
  const reader = await openReader(project.path("snapshot/warehouse.duckdb"));
  await project.succeed("build --vars 'turn: 2'");
  expect(await reader.rows("from a, b")).toEqual(["1 | 1"]);
  reader.close();
  expect(await project.snapshot("from a, b")).toEqual(["2 | 2"]);
});

describe("holds", () => {
  const gated = {
    "models/a.sql": external(TURN),
    "models/other.sql": external(TURN),
    "tests/a_is_odd.sql": "from {{ ref('a') }} where turn % 2 = 0",
  };

  test("a failed test keeps the last good snapshot until that test passes", async () => {
    const project = createProject(gated);
    await project.succeed("build");
    const before = readFileSync(project.path("snapshot/warehouse.duckdb"));
    expect((await project.tx("build --vars 'turn: 2'")).exit).toBe(1);
    const held = await project.succeed("run -s other --vars 'turn: 3'");
    expect(held.stderr).toContain("test `a_is_odd` failed when it last ran");
    expect(held.stderr).toContain("tx catalog publish");
    await project.succeed("run -s a --vars 'turn: 5'");
    expect(readFileSync(project.path("snapshot/warehouse.duckdb")).equals(before)).toBe(true);
    expect((await project.succeed("test")).stdout).toContain("Snapshot published: snapshot/warehouse.duckdb");
    expect(await project.snapshot("from a, other")).toEqual(["5 | 3"]);
    expect((await project.succeed("test")).stdout).toContain("Snapshot unchanged");
  });

  test("a failed model holds it until the model is removed", async () => {
    const project = createProject({ ...gated, "models/bad.sql": "select nothing" });
    await project.tx("run");
    expect(project.exists("snapshot")).toBe(false);
    expect((await project.tx("query 'from a'")).stderr).toContain("no snapshot yet");
    project.write({ "models/bad.sql": null });
    await project.succeed("run -s other");
    expect(await project.snapshot(RELATIONS)).toEqual(["main.a", "main.other"]);
  });

  test("a warning holds nothing, and --publish overrides either way", async () => {
    const project = createProject({ ...gated, "tests/warns.sql": "{{ config(severity='warn') }} from {{ ref('a') }}" });
    await project.succeed("build");
    await project.succeed("run --publish never --vars 'turn: 3'");
    expect(await project.snapshot("from a")).toEqual(["1"]);
    await project.tx("build --publish always --vars 'turn: 4'");
    expect(await project.snapshot("from a")).toEqual(["4"]);
    await project.succeed("run --vars 'turn: 6'");
    expect(await project.snapshot("from a")).toEqual(["4"]);
    expect((await project.succeed("catalog publish")).stderr).toContain("the holds were overridden this once");
    expect(await project.snapshot("from a")).toEqual(["6"]);
  });
});

test("targets that share a catalog file each publish their own objects", async () => {
  const project = createProject({
    "profiles.yml": profileWith(
      { schema: "dev", external_root: "dev" },
      { prod: { schema: "prod", external_root: "prod" } },
    ),
    "models/a.sql": external("select '{{ target.name }}' as built_for"),
    "models/b.sql": "{{ config(materialized='table', schema='gold') }} from {{ ref('a') }}",
    "macros/by_hand.sql":
      "{% macro by_hand() %}{% do run_query('create table dev.leftover as select 1') %}{% endmacro %}",
  });
  await project.succeed("build");
  await project.succeed("run-operation by_hand");
  await project.succeed("build -t prod");
  expect(await project.snapshot(RELATIONS, { file: "snapshot/warehouse_prod.duckdb" })).toEqual([
    "prod.a",
    "prod_gold.b",
  ]);
  expect(await project.snapshot(RELATIONS, { file: "snapshot/warehouse_dev.duckdb" })).toEqual([
    "dev.a",
    "dev.leftover",
    "dev_gold.b",
  ]);
  expect((await project.succeed("query 'from a' -t prod --format csv")).stdout).toBe("built_for\nprod\n");
});

test("a deleted model leaves the snapshot at the next full build, and its data stays", async () => {
  const project = createProject({
    "profiles.yml": profileWith({ tx: { keep: { snapshots: 1, for: 0 } } }),
    "models/a.sql": external(TURN),
    "models/log.sql": `{{ config(materialized='external', mode='append') }} ${TURN}`,
  });
  await project.succeed("build");
  const log = project.read("models/log.sql");
  project.write({ "models/log.sql": null });
  await project.succeed("build -s a");
  expect(await project.snapshot(RELATIONS)).toEqual(["main.a", "main.log"]);
  await project.succeed("build");
  expect(await project.snapshot(RELATIONS)).toEqual(["main.a"]);
  project.write({ "models/log.sql": log });
  await project.succeed("build --vars 'turn: 2'");
  expect(await project.snapshot("from log order by 1")).toEqual(["1", "2"]);
});

describe("retention", () => {
  const versions = (project: TestProject) => project.files("_tx/shop/dev/data").length;

  test("keeps the files of the last snapshots and no others, also while a hold lasts", async () => {
    const project = createProject({
      "profiles.yml": profileWith({ tx: { keep: { snapshots: 2, for: "0s" } } }),
      "models/a.sql": external(TURN),
      "tests/small.sql": "from {{ ref('a') }} where turn > 4",
    });
    for (const turn of [1, 2, 3, 4]) {
      await project.succeed(`build --vars 'turn: ${turn}'`);
    }
    expect([versions(project), project.files("_tx/shop/dev/snapshots").length]).toEqual([2, 4]);
    for (const turn of [5, 6, 7]) {
      await project.tx(`build --vars 'turn: ${turn}'`);
    }
    expect(versions(project)).toBe(3);
    expect(await project.snapshot("from a")).toEqual(["4"]);
    await project.succeed("catalog rollback");
    expect(await project.snapshot("from a")).toEqual(["3"]);
  });

  test("keeps whatever is younger than `for`", async () => {
    const project = createProject({
      "profiles.yml": profileWith({ tx: { keep: { snapshots: 1, for: "1h" } } }),
      "models/a.sql": external(TURN),
    });
    for (const turn of [1, 2, 3]) {
      await project.succeed(`build --vars 'turn: ${turn}'`);
    }
    expect(versions(project)).toBe(3);
  });

  test("in a copy of the project, reads and removes only the copy's files", async () => {
    const original = createProject({
      "profiles.yml": profileWith({ external_root: "lake", tx: { keep: { snapshots: 1, for: 0 } } }),
      "models/a.sql": external(TURN),
      "models/b.sql": external("from {{ ref('a') }}"),
    });
    await original.succeed("build");
    const copy = new TestProject(scratchFolder());
    cpSync(original.folder, copy.folder, { recursive: true });
    await copy.succeed("build -s b");
    expect(await original.snapshot("from a, b")).toEqual(["1 | 1"]);
    rmSync(original.folder, { recursive: true });
    expect(await copy.snapshot("from a, b")).toEqual(["1 | 1"]);
  });
});

test("a rollback changes what readers see, and each model stays there until it is rebuilt", async () => {
  const project = createProject({
    "models/log.sql": `{{ config(materialized='external', mode='append') }} ${TURN}`,
    "models/kept.sql": `{{ config(materialized='table') }} ${TURN}`,
    "models/lens.sql": TURN,
    "models/other.sql": external(TURN),
  });
  const state =
    "select (select list(turn order by turn) from log), kept.turn, lens.turn, other.turn from kept, lens, other";
  await project.succeed("build");
  expect((await project.tx("catalog rollback")).stderr).toContain("cannot roll back: no earlier build is kept");
  project.write({ "models/newer.sql": TURN });
  await project.succeed("build --vars 'turn: 2'");
  expect((await project.tx("catalog rollback 2")).stderr).toContain("tx has kept only 1 earlier build\n");
  await project.succeed("catalog rollback");
  expect(await project.snapshot(state)).toEqual(["[1] | 1 | 1 | 1"]);
  expect(await project.queryFiles("from 'other.parquet'")).toEqual(["2"]);
  await project.succeed("run -s other --vars 'turn: 3'");
  expect(await project.snapshot(state)).toEqual(["[1] | 1 | 1 | 3"]);
  expect(await project.snapshot(RELATIONS)).not.toContain("main.newer");
  await project.succeed("run --vars 'turn: 4'");
  expect(await project.snapshot(state)).toEqual(["[1, 2, 4] | 4 | 4 | 4"]);
  const history = JSON.parse((await project.succeed("catalog history --format json")).stdout);
  expect(history.map(({ number, command, note }) => `${number} ${command} ${note}`.trim())).toEqual([
    "5 run current",
    "4 run",
    "3 rollback shows 1 again",
    "2 build",
    "1 build",
  ]);
});

test("with follow, an open connection sees each build; with root, a reader finds the lake where it is mounted", async () => {
  const mount = join(scratchFolder(), "mounted");
  const publish = [
    { to: "bi/follow.duckdb", follow: true },
    { to: "bi/docker.duckdb", root: mount },
  ];
  const project = createProject({
    "profiles.yml": profileWith({ external_root: "lake", tx: { publish } }),
    "lake/landing/towns.csv": "town\nHull\n",
    "models/plain.sql": external(TURN),
    "models/parts.sql": `{{ config(materialized='external', partition_by=['part']) }} ${TURN}, unnest(['007', 'NULL', null]) as part`,
    "models/logged.sql": `{{ config(materialized='external', format='delta', mode='append') }} ${TURN}`,
    "models/towns.sql": "from 'lake/landing/towns.csv', {{ ref('plain') }}",
  });
  const state =
    "select towns.*, (select list(part || turn order by part) from parts), (select sum(turn) from logged) from towns";
  await project.succeed("build");
  const reader = await openReader(project.path("bi/follow.duckdb"));
  expect(await reader.rows(state)).toEqual(["Hull | 1 | [0071, NULL1, NULL] | 1"]);
  await project.succeed("build --vars 'turn: 2'");
  expect(await reader.rows(state)).toEqual(["Hull | 2 | [0072, NULL2, NULL] | 3"]);
  reader.close();
  cpSync(project.path("lake"), mount, { recursive: true });
  project.write({ lake: null });
  expect(await project.snapshot(state, { file: "bi/docker.duckdb" })).toEqual(["Hull | 2 | [0072, NULL2, NULL] | 3"]);
});
