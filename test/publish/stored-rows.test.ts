// What is stored beside the ledger: no more than the change, and no byte that readers must not have.
import { readFileSync, statSync } from "node:fs";
import { expect, test } from "vitest";
import { createProject, profileWith, type TestProject } from "../support/project.ts";
import { BATCH, batchesOf, load, modelWith, NO_HISTORY, projectWith } from "../tables/batches.ts";

const MAIL = "erase.me@example.com";
const mail = (condition: string) => `if(${condition}, 'erase.' || 'me@example.com', 'user' || range) as mail`;
const filesWithMail = (project: TestProject) =>
  project.files().filter((name) => readFileSync(project.path(name)).includes(MAIL));
const bytesIn = (project: TestProject, folder: string) =>
  project.files(folder).reduce((sum, name) => sum + statSync(project.path(`${folder}/${name}`)).size, 0);
const LARGE = { "models/large.sql": "{{ config(materialized='table') }} select hash(range) as h from range(2500000)" };

test.each([
  ["small", {}],
  ["large", LARGE],
])("an erased value is in no file of a %s catalog once it is collected", async (_, more) => {
  const sql = `select range as id, range % 2 as odd, ${mail("range = 7 and {{ var('n') }} = 1")} from range(50)`;
  const project = projectWith(
    "materialized='view'",
    { tx: NO_HISTORY },
    {
      ...more,
      "models/inside.sql": `{{ config(materialized='incremental', unique_key='id') }} ${sql}`,
      "models/files.sql": `{{ config(materialized='external', mode='merge', unique_key='id', partition_by=['odd']) }} ${sql}`,
    },
  );
  await load(project, 1);
  expect(filesWithMail(project)).toContain("snapshot/warehouse.duckdb");
  await project.succeed("run -s inside files --vars 'n: 2'");
  await project.succeed("catalog gc --dropped --vars 'n: 2'");
  expect(filesWithMail(project)).toEqual([]);
  await project.succeed("run -s inside --vars 'n: 2'");
  expect([filesWithMail(project), await project.snapshot("select count(*) from inside, files")]).toEqual([
    [],
    ["2500"],
  ]);
});

test("a snapshot has no byte of a target that shares its catalog file", async () => {
  const project = createProject({
    "profiles.yml": profileWith({ schema: "dev" }, { prod: { schema: "prod" } }),
    ...LARGE,
    ...modelWith("materialized='table'", `select ${mail("'{{ target.name }}' = 'prod'")} from range(3)`),
  });
  await project.succeed("build --target prod");
  await project.succeed("build");
  expect(filesWithMail(project).filter((name) => name.includes("dev"))).toEqual([]);
});

test("a small run stores no large table again, built or not, and any host can put the snapshot together", async () => {
  const project = projectWith(
    "materialized='table'",
    {},
    {
      ...LARGE,
      "macros/fill.sql": `{% macro fill() %}{% do run_query("create table raw as select hash(range + 1) as h from range(2500000);
      create type mood as enum ('ok'); create table parent (id int primary key, mood mood, twice as (id * 2));
      create table child (id int references parent (id)); insert into parent values (1, 'ok'); insert into child values (1)") %}{% endmacro %}`,
    },
  );
  await project.succeed("run-operation fill");
  await load(project, 1);
  const before = bytesIn(project, "lake");
  for (const n of [2, 3]) {
    await project.succeed(`run -s a --vars 'n: ${n}'`);
  }
  expect(bytesIn(project, "lake") - before).toBeLessThan(4_000_000);
  const state =
    "select n, (select count(*) from large) as l, (select count(*) from raw) as r, twice from a, parent join child using (id)";
  expect(await project.snapshot(state)).toEqual(["3 | 2500000 | 2500000 | 2"]);
  project.write({ "warehouse.duckdb": null, snapshot: null });
  expect((await project.succeed(`query --format csv "${state}"`)).stdout).toContain("3,2500000,2500000,2");
  await project.succeed("catalog rollback");
  expect(await project.snapshot(state)).toEqual(["2 | 2500000 | 2500000 | 2"]);
});

test("an entry holds the files that a write added, and no bounds", async () => {
  const rows = `${BATCH}, range as part, 'secret' || 'value' as note from range({{ 1 if is_incremental() else 200 }})`;
  const project = projectWith("", {}, modelWith("materialized='external', mode='append', partition_by=['part']", rows));
  await load(project, 1);
  const before = bytesIn(project, "lake/_tx/shop/dev/entries");
  await load(project, 2);
  expect(bytesIn(project, "lake/_tx/shop/dev/entries") - before).toBeLessThan(5000);
  expect(
    project
      .files("lake")
      .filter((name) => name.endsWith(".json") && project.read(`lake/${name}`).includes("secretvalue")),
  ).toEqual([]);
});

test("a new host renders every kind of snapshot without opening a file of another table", async () => {
  const publish = [
    "snapshot/warehouse.duckdb",
    { to: "bi/follow.duckdb", follow: true },
    { to: "bi/role.duckdb", role: "bi" },
  ];
  const granted = (config: string, sql = BATCH) => `{{ config(${config}, grants={'select': ['bi']}) }} ${sql}`;
  const project = projectWith(
    "materialized='external'",
    { tx: { publish } },
    {
      "models/p.sql": granted("materialized='external', partition_by=['k']"),
      "models/c.sql": granted("materialized='external', format='csv'"),
      "models/d.sql": granted("materialized='external', format='delta'"),
      "models/v.sql": granted(
        "materialized='view'",
        "from {{ ref('p') }} union all from {{ ref('c') }} union all from {{ ref('d') }}",
      ),
    },
  );
  await load(project, 1);
  const data = project.files().filter((name) => /^lake\/(_tx.*data\/main\.)?[pcd][./]/.test(name));
  const kept = Object.fromEntries(data.map((name) => [name, readFileSync(project.path(name))]));
  project.write({
    ...Object.fromEntries(data.map((name) => [name, "not to be opened"])),
    "warehouse.duckdb": null,
    bi: null,
  });
  expect((await project.succeed("run -s a --vars 'n: 2'")).stderr).toBe("");
  project.write(kept);
  for (const file of ["snapshot/warehouse.duckdb", "bi/follow.duckdb", "bi/role.duckdb"]) {
    expect(await batchesOf(project, "v", file)).toEqual([1, 1, 1]);
  }
});
