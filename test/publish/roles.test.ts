import { cpSync, readFileSync, rmSync } from "node:fs";
import { describe, expect, test } from "vitest";
import { createProject, profileWith, type TestProject } from "../support/project.ts";
import { scratchFolder } from "../support/scratch.ts";

const RELATIONS = "select table_name, table_type from information_schema.tables order by 1";
const ANALYST = { to: "bi/analyst.duckdb", role: "analyst" };
const GRANT = "grants={'select': ['analyst']}";

const model = (config: string, sql: string) => `{{ config(${config}) }}\n${sql}`;
const publishing = (...publish: object[]) => profileWith({ external_root: "lake", tx: { publish } });
const asAnalyst = (project: TestProject, sql: string) => project.snapshot(sql, { file: ANALYST.to });
const namesIn = (project: TestProject, file = ANALYST.to) =>
  project.snapshot("select table_name from information_schema.tables order by 1", { file });

test("a role's snapshot has its tables, and no byte of the others", async () => {
  const project = createProject({
    "profiles.yml": publishing({ to: "all.duckdb" }, ANALYST, { to: "bi/audit.duckdb", role: "Auditor" }),
    "dbt_project.yml": JSON.stringify({
      name: "shop",
      profile: "shop",
      models: { "+persist_docs": { relation: true }, shop: { open: { "+grants": { select: ["analyst"] } } } },
      seeds: { "+grants": { select: "ANALYST" } },
      "on-run-start": ["create or replace macro hush_macro(n) as n + 1"],
    }),
    "data/hush_file.csv": "town,pay\nLeeds,hush_pay\n",
    "seeds/rates.csv": "id,rate\n1,5\n",
    "models/docs.yml": "models: [{name: hush_table, description: hush_note}, {name: ids, description: Just ids}]",
    "models/hush_table.sql": model(
      "materialized='table', schema='hush_schema'",
      "select 1 id, 'hush_value' hush_column",
    ),
    "models/hush_files.sql": model("materialized='external'", "select 2 as id"),
    "models/hush_step.sql": model("materialized='ephemeral'", "select 3 as id"),
    "models/open/hush_replaced.sql": model("grants={'select': ['auditor']}", "select 4 as id"),
    "models/open/orders.sql": model("materialized='external', grants={'+select': ['auditor']}", "select 1 as id"),
    "models/open/ids.sql": "select id from {{ ref('hush_table') }} union all from {{ ref('hush_files') }}",
    "models/open/stepped.sql": "from {{ ref('hush_step') }}",
    "models/open/towns.sql": "select town from 'data/hush_file.csv'",
    "models/open/called.sql": "select hush_macro(id) as id from {{ ref('orders') }}",
    "models/open/joined.sql": `-- depends_on: {{ ref('hush_table') }}
      with o as (from {{ ref('orders') }}) from o join {{ ref('rates') }} using (id) join {{ ref('ids') }} using (id)`,
    "models/open/above.sql": model(
      "materialized='table_function', parameters='n'",
      "from {{ ref('ids') }} where id > n",
    ),
    "models/open/peek.sql": model("materialized='table_function'", "from {{ ref('hush_files') }}"),
    "snapshots/history.sql": `{% snapshot history %}
      ${model(`unique_key='id', strategy='check', check_cols='all', ${GRANT}`, "select 1 as id")}{% endsnapshot %}`,
  });
  const { stderr } = await project.succeed("build");
  expect(stderr).toContain('the table function "main"."peek" for the role `analyst` is left out');
  expect(stderr).not.toContain("no effect");
  expect(await asAnalyst(project, RELATIONS)).toEqual([
    "called | BASE TABLE",
    "history | BASE TABLE",
    "ids | BASE TABLE",
    "joined | VIEW",
    "orders | VIEW",
    "rates | BASE TABLE",
    "stepped | BASE TABLE",
    "towns | BASE TABLE",
  ]);
  expect(await asAnalyst(project, "from joined, towns, stepped, called, above(1)")).toEqual([
    "1 | 5 | Leeds | 3 | 2 | 2",
  ]);
  expect(await asAnalyst(project, "select comment from duckdb_tables() where table_name = 'ids'")).toEqual([
    "Just ids",
  ]);
  expect(await namesIn(project, "bi/audit.duckdb")).toEqual(["hush_replaced", "orders"]);
  const traces = (file: string) =>
    new Set(readFileSync(project.path(file), "latin1").match(/hush_[a-z]{4}|_tx_marker/g));
  expect([...traces("all.duckdb")]).toEqual(expect.arrayContaining(["hush_valu", "hush_note", "_tx_marker"]));
  expect([...traces(ANALYST.to)]).toEqual([]);
});

describe("grants that change", () => {
  const turn = (config: string) => model(`materialized='external', ${config}`, "select {{ var('turn', 1) }} as turn");
  const start = async () => {
    const project = createProject({
      "profiles.yml": publishing(ANALYST),
      "models/a.sql": turn(GRANT),
      "models/b.sql": turn(GRANT),
      "models/c.sql": turn(""),
      "models/other.sql": "select {{ var('other', 1) }} as n",
    });
    await project.succeed("build");
    project.write({ "models/b.sql": turn(""), "models/c.sql": turn(GRANT) });
    return project;
  };

  test("take effect without a rebuild, and no rollback or pull brings a revoked table back", async () => {
    const project = await start();
    await project.succeed("run -s a --vars 'turn: 2'");
    expect(await namesIn(project)).toEqual(["a", "c"]);
    expect(await asAnalyst(project, "from a, c")).toEqual(["2 | 1"]);
    await project.succeed("catalog rollback");
    expect(await namesIn(project)).toEqual(["a"]);
    project.write({ bi: null, "warehouse.duckdb": null, "models/b.sql": turn(GRANT) });
    await project.succeed("catalog pull");
    expect(await namesIn(project)).toEqual(["a"]);
    expect(await asAnalyst(project, "from a")).toEqual(["1"]);
  });

  test("while the snapshot is held, a revocation holds at once and a new grant waits", async () => {
    const project = await start();
    expect((await project.tx("run -s other --vars 'other: nonsense'")).exit).toBe(1);
    expect(await namesIn(project)).toEqual(["a"]);
    await project.succeed("run -s other");
    expect(await namesIn(project)).toEqual(["a", "c"]);
  });
});

test("a role works with `follow` and with `root`", async () => {
  const mount = scratchFolder();
  const project = createProject({
    "profiles.yml": publishing({ ...ANALYST, follow: true }, { to: "docker.duckdb", role: "analyst", root: mount }),
    "models/a.sql": model(`materialized='external', ${GRANT}`, "select {{ var('turn', 1) }} as turn"),
    "models/upon.sql": model(GRANT, "from {{ ref('a') }}"),
    "models/hidden.sql": model("materialized='external'", "select 1 as n"),
  });
  await project.succeed("build");
  await project.succeed("build --publish never --vars 'turn: 2'");
  expect(await asAnalyst(project, "from upon")).toEqual(["2"]);
  cpSync(project.path("lake"), mount, { recursive: true });
  rmSync(project.path("lake"), { recursive: true });
  expect(await project.snapshot("from upon", { file: "docker.duckdb" })).toEqual(["1"]);
  expect(await namesIn(project, "docker.duckdb")).toEqual(["a", "upon"]);
});

test("a role that nothing is granted to gets an empty snapshot and a warning, and no policy", async () => {
  const project = createProject({
    "profiles.yml": publishing({ ...ANALYST, role: "analist" }),
    "models/a.sql": model(GRANT, "select 1 as n"),
  });
  expect((await project.succeed("build")).stderr).toMatch(/granted to the role `analist`.*did you mean `analyst`/s);
  expect(await namesIn(project)).toEqual([]);
  expect(await project.tx("catalog policy analist")).toMatchObject({ exit: 2, stdout: "" });
  expect((await project.tx("catalog policy analyst")).stderr).toContain("no table and no snapshot in a bucket");
});
