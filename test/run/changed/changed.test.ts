import { renameSync, statSync } from "node:fs";
import { expect, test } from "vitest";
import { openDatabase } from "../../../src/engine/open.ts";
import { openStore } from "../../../src/stores/open.ts";
import { createProject, profileWith, TestProject } from "../../support/project.ts";
import { s3Bucket } from "../../support/s3-server.ts";
import { scratchFolder } from "../../support/scratch.ts";

const as = (materialized: string, sql: string, more = "") =>
  `{{ config(materialized='${materialized}'${more}) }}\n${sql}`;

const SHOP = {
  "profiles.yml": profileWith({ external_root: "lake" }),
  "raw/1.csv": "id\n1\n2\n",
  "seeds/names.csv": "id,name\n1,a\n",
  "models/schema.yml": `
sources: [{name: raw, tables: [{name: orders, meta: {external_location: "raw/*.csv"}}]}]
models: [{name: orders, columns: [{name: id, data_tests: [unique]}]}]
unit_tests: [{name: counts, model: total, given: [{input: "ref('orders')", rows: [{id: 5}]}], expect: {rows: [{n: 1}]}}]`,
  "models/staged.sql": "select id from {{ source('raw', 'orders') }}",
  "models/orders.sql": as("external", "select id from {{ ref('staged') }}"),
  "models/total.sql": as("table", "select count(*) as n from {{ ref('orders') }}"),
  "models/named.sql": as("external", "select upper(name) as name from {{ ref('names') }}", ", format='delta'"),
};

/** By name, why each node ran. */
async function ran(project: TestProject, flags = "") {
  const reasons: Record<string, string | undefined> = {};
  await project.succeed(`build --changed ${flags}`, {
    listen: (event) => {
      if (event.type === "node finished" && event.result.status !== "skipped") {
        reasons[event.result.node.name] = event.result.reason;
      }
    },
  });
  return reasons;
}

function stateOf(project: TestProject) {
  const kept = project.files().filter((name) => !/^(target|logs)\//.test(name));
  return kept.map((name) => `${name} ${statSync(project.path(name)).mtimeMs}`);
}

async function alter(project: TestProject, sql: string) {
  const options = { path: project.path("warehouse.duckdb"), workingDirectory: project.folder, environment: {} };
  const database = await openDatabase(options);
  await database.withConnection((connection) => connection.run(sql)).finally(() => database.close());
}

test("after a plain build all is skipped and nothing written, and then only what a change reaches runs", async () => {
  const project = createProject(SHOP);
  await project.succeed("build");
  const before = stateOf(project);
  const idle = await project.succeed("build --changed");
  expect(idle.output).toContain("0 passed, 0 warned, 0 failed, 0 skipped, 7 unchanged");
  expect(JSON.parse(project.read("target/run_results.json")).results[0]).toMatchObject({
    status: "skipped",
    message: "unchanged",
  });
  expect(stateOf(project)).toEqual(before);

  project.write({ "raw/2.csv": "id\n3\n" });
  const withFile = stateOf(project);
  const dry = await project.succeed("build --changed --dry-run");
  expect(dry.output).toContain("RUN   model staged: a source file changed");
  expect(dry.output).toContain("5 nodes would run, 2 unchanged");
  expect(stateOf(project)).toEqual(withFile);
  expect(await ran(project, "--exclude staged")).toMatchObject({ orders: "a parent changed" });
  expect(await project.snapshot("from total")).toEqual(["3"]);

  await ran(project);
  project.write({ "seeds/names.csv": "id,name\n1,b\n" });
  expect(await ran(project)).toEqual({ names: "its file changed", named: "its parent `names` changed" });
  project.write({ "models/total.sql": as("table", "select count(id) as n from {{ ref('orders') }}") });
  expect(await ran(project)).toEqual({ total: "its SQL changed", counts: "its SQL changed" });
  project.write({ "profiles.yml": profileWith({ external_root: "lake", settings: { default_order: "desc" } }) });
  expect((await ran(project)).staged).toBe("its config or the profile's settings changed");
  expect((await ran(project, "--full-refresh -s total")).total).toBe("--full-refresh is given");
});

test("a new host and a moved folder skip too, a lost location is restored, and what is dropped, altered or pinned is rebuilt", async () => {
  const first = createProject(SHOP);
  await first.succeed("build");
  const project = new TestProject(`${scratchFolder()}/moved`);
  renameSync(first.folder, project.folder);
  expect(await ran(project)).toEqual({});
  project.write({ "warehouse.duckdb": null, snapshot: null });
  expect((await project.succeed("run --changed --dry-run")).output).toContain("0 nodes would run");
  expect(project.exists("warehouse.duckdb")).toBe(false);
  expect(await ran(project)).toEqual({});
  expect(await project.snapshot("from total")).toEqual(["2"]);

  await alter(project, "update total set n = 7; drop table names");
  expect(await ran(project)).toMatchObject({
    total: "another tool changed its relation",
    names: "its relation is gone",
  });
  project.write({ "lake/orders.parquet": null });
  expect([await ran(project), await project.queryFiles("select count(*) from 'lake/orders.parquet'")]).toEqual([
    {},
    ["2"],
  ]);
  await alter(project, `copy (select 9 as id) to '${project.path("lake/orders.parquet")}'`);
  expect((await ran(project)).orders).toBe("another tool changed its location");
  await project.succeed("catalog rollback");
  expect((await ran(project)).orders).toBe("a rollback pinned it");
});

test("an incremental model is not appended to twice, and runs when its incremental branch changes", async () => {
  const sql = `select id from 'raw/1.csv' {% if is_incremental() %} where id > {{ var('above', 0) }} {% endif %}`;
  const columns = "{% if is_incremental() %}{% do adapter.get_columns_in_relation(this) %}{% endif %}";
  const project = createProject({
    "raw/1.csv": "id\n1\n2\n",
    "models/inside.sql": as("incremental", columns + sql),
    "models/files.sql": as("incremental", sql, ", format='parquet'"),
    "models/delta.sql": as("external", sql, ", format='delta', mode='append'"),
  });
  expect(Object.keys(await ran(project))).toHaveLength(3);
  expect(await ran(project)).toEqual({});
  expect(Object.values(await ran(project, "--vars 'above: 1'"))).toEqual(Array(3).fill("its SQL changed"));
  expect(await ran(project, "--vars 'above: 1'")).toEqual({});
  expect(
    await project.snapshot("select count(*) from (from inside union all from files union all from delta)"),
  ).toEqual(["9"]);
});

test("what tx cannot fingerprint always runs, and says why", async () => {
  const project = createProject({
    "dbt_project.yml": `name: shop
profile: shop
on-run-start: ["create table if not exists loose as select 1 as id; create or replace macro twice(x) as 2 * x"]`,
    "models/clock.sql": "select now() as t",
    "models/below.sql": as("table", "select t from {{ ref('clock') }}"),
    "models/unnamed.sql": as("table", "select id from loose"),
    "models/macro.sql": as("table", "select twice(1) as id"),
    "models/hooked.sql": as("table", "select 1 as id", ", post_hook='insert into {{ this }} from loose'"),
    "models/writing.sql": as("table", "{% do run_query('create or replace table side as select 1') %} select 1 as id"),
    "models/asking.sql": as("table", "select {{ run_query('select count(*) from loose')[0][0] if execute }} as n"),
    "models/plain.sql": as("table", "select 1 as id", ", post_hook='delete from {{ this }} where id < 0'"),
  });
  await project.succeed("run");
  expect(await ran(project, "--exclude clock")).toEqual({
    "shop-on-run-start-0": undefined,
    below: "it reads the view `clock`, which uses now()",
    unnamed: "it reads loose, which tx cannot fingerprint",
    macro: "it calls twice(), a macro in the catalog",
    hooked: "it reads loose, which tx cannot fingerprint in a hook or its config",
    writing: "it runs statements while it is rendered",
  });
  await alter(project, "insert into loose values (2)");
  expect(await ran(project, "-s asking clock")).toMatchObject({ asking: "its SQL changed", clock: "it uses now()" });
});

test("a failed test runs again and holds the snapshot, and retry leaves unchanged nodes alone", async () => {
  const project = createProject(SHOP);
  await project.succeed("build");
  project.write({ "raw/2.csv": "id\n2\n" });
  expect((await project.tx("build --changed")).exit).toBe(1);
  const again = await project.tx("build --changed");
  expect(again.output).toMatch(/FAIL {2}test unique_orders_id .*: it failed when it last ran/);
  expect(again.output).toContain("Previous snapshot kept");
  expect(Object.keys((await project.tx("retry")).statuses).sort()).toEqual(["counts", "total", "unique_orders_id"]);
  project.write({ "raw/2.csv": "id\n3\n" });
  expect((await project.succeed("build --changed")).output).toContain("Snapshot published");
  await project.succeed("build --empty");
  await ran(project);
  expect(await project.snapshot("from total")).toEqual(["3"]);
});

test("snapshots, table functions, ephemeral models and stored failures are skipped too", async () => {
  const project = createProject({
    "seeds/names.csv": "id,name\n1,a\n",
    "models/inline.sql": as("ephemeral", "from {{ ref('names') }}"),
    "models/above.sql": as("table_function", "from {{ ref('inline') }} where id > low", ", parameters=['low']"),
    "models/called.sql": as("external", "from {{ ref('above') }}(0)", ", partition_by=['id'], location='called'"),
    "snapshots/history.sql": `{% snapshot history %} {{ config(unique_key='id', strategy='check', check_cols='all') }}
      from {{ ref('called') }} {% endsnapshot %}`,
    "tests/kept.sql": "{{ config(store_failures=true) }} from {{ ref('history') }} where id < 0",
  });
  await project.succeed("build");
  expect(await ran(project)).toEqual({});
  project.write({ "seeds/names.csv": "id,name\n1,b\n" });
  expect(Object.keys(await ran(project))).toEqual(["names", "above", "called", "history", "kept"]);
  expect(await ran(project)).toEqual({});
});

test("a dry run of a new project makes no file and runs no hook", async () => {
  const project = createProject({ ...SHOP, "dbt_project.yml": "name: shop\nprofile: shop\non-run-start: [nonsense]" });
  const before = stateOf(project);
  expect((await project.succeed("build --dry-run")).output).toContain("RUN   seed names: it is selected");
  expect((await project.succeed("run --dry-run --changed")).output).toContain("4 nodes would run");
  expect(stateOf(project)).toEqual(before);
});

test("files on S3 are followed by their tags", async () => {
  const bucket = await s3Bucket();
  const store = openStore(bucket.storage);
  await store.put(`${bucket.root}/raw/a/1.csv`, "id\n1\n");
  const project = createProject({
    "profiles.yml": profileWith({ external_root: `${bucket.root}/lake`, secrets: [bucket.secret] }),
    "models/loaded.sql": as("external", `select id from read_csv('${bucket.root}/raw/**/*.csv')`),
  });
  await project.succeed("build");
  await store.put(`${bucket.root}/raw/notes.txt`, "not read");
  expect(await ran(project)).toEqual({});
  await store.put(`${bucket.root}/raw/a/1.csv`, "id\n2\n");
  expect(await ran(project)).toEqual({ loaded: "a source file changed" });
  await store.close();
});

test("a Delta source is followed by its version", async () => {
  const writer = createProject({
    "models/log.sql": as("external", "select 1 as id", ", format='delta', location='log'"),
  });
  await writer.succeed("run");
  const project = createProject({ "models/copy.sql": as("table", `from delta_scan('${writer.path("log")}')`) });
  await project.succeed("run");
  expect(await ran(project)).toEqual({});
  await writer.succeed("run");
  expect(await ran(project)).toEqual({ copy: "a source file changed" });
});
