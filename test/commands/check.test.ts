import { renameSync } from "node:fs";
import { expect, test, vi } from "vitest";
import { describePlace } from "../../src/diagnostics/format.ts";
import { openDatabase } from "../../src/engine/open.ts";
import { startTx } from "../support/process.ts";
import { createProject, type Files, profileWith, TestProject } from "../support/project.ts";

const ORDERS = { "models/orders.sql": "select 1 as id, 2 as amount, 'cash' as method" };
const from = (name: string) => `from {{ ref('${name}') }}`;
const settings = (text: string) => ({ "dbt_project.yml": `name: shop\nprofile: shop\nversion: '1.0'\n${text}` });

/** The faults and warnings, as `file:line hint`. */
async function check(given: Files | TestProject, flags = "") {
  const project = given instanceof TestProject ? given : createProject(given);
  const found = { error: [] as string[], warning: [] as string[] };
  const run = await project.tx(`check ${flags}`, {
    listen(event) {
      if (event.type === "error" || event.type === "warning") {
        const { at = "", hint = "" } = event.diagnostic;
        const place = describePlace(at).replace(/(:\d+):\d+$/, "$1");
        found[event.type].push(hint.startsWith("did you mean") ? `${place} ${hint.split("`")[1]}` : place);
      }
    },
  });
  return { ...run, faults: found.error.sort(), warnings: found.warning.sort() };
}

async function expectClean(given: Files | TestProject) {
  const { exit, output } = await check(given);
  expect(output).toMatch(/^Checked \d+ nodes?: no faults\n$/);
  expect(exit).toBe(0);
}

test("reports every fault at its template's line, and blames no child for its parent's", async () => {
  const { exit, faults, warnings } = await check({
    ...ORDERS,
    "models/c.sql": `{% set skip = 1 %}\n{# é #}\nselect id,\n  amuont,\n  o.metod\n${from("orders")} as o`,
    "models/child.sql": `select amount ${from("c")}`,
    "models/child_syntax.sql": `select amount,\nfrom from ${from("c")}`,
    "models/named.sql": `select id, sum(amont) as total ${from("orders")} group by 1`,
    "models/named_child.sql": `select total + 1 as fine,\ntotl ${from("named")}`,
    "models/jinja.sql": "select\n{% if %}",
    "models/jinja_child.sql": `select anything ${from("jinja")}`,
    "models/refs.sql": `select 1\n${from("ordres")},\n{{ source('no', 'such') }}`,
    "models/passing.sql": `{{ config(materialized='ephemeral') }}\nselect idd ${from("orders")}`,
    "models/passing_child.sql": `select id ${from("passing")}`,
    "models/joined.sql": `select 1 as one ${from("orders")} a\njoin {{ ref('orders') }} b using (ide)`,
    "models/kind.sql": "{{ config(materialized='tabel') }} select 1 as one",
    "models/odd.sql": `select 1 as one,\namont as amont,\ns.citty from (select {'city': 1} as s, * ${from("orders")})`,
    "models/having.sql": `select id ${from("orders")} group by id\nhaving amont > 1`,
    "models/schema.yml": `models:
      - {name: c, columns: [{name: amount, data_tests: [unique]}]}
      - name: orders
        columns:
          - name: amounts
            data_tests: [not_null]`,
    "tests/singular.sql": `select * ${from("orders")}\nwhere methd is null`,
    "snapshots/broken.sql": "{% snapshot broken %}\n{{ nothing() }}{{ 1 + }}{% endsnapshot %}",
  });
  expect(faults).toEqual([
    "models/c.sql:4 amount",
    "models/c.sql:5 method",
    "models/child_syntax.sql:2",
    "models/having.sql:2 amount",
    "models/jinja.sql:2",
    "models/joined.sql:2 id",
    "models/kind.sql table",
    "models/named.sql:1 amount",
    "models/named_child.sql:2 total",
    "models/odd.sql:2 amount",
    "models/odd.sql:3 city",
    "models/passing.sql:2 id",
    "models/refs.sql:2 orders",
    "models/refs.sql:3",
    "models/schema.yml:6 amount",
    "snapshots/broken.sql:2",
    "tests/singular.sql:2 method",
  ]);
  expect(warnings).toEqual(["models/schema.yml:5 amount"]);
  expect(exit).toBe(1);
});

test("honours --select and --warn-error, and exits with 1 on a project that does not parse", async () => {
  const project = createProject({
    ...ORDERS,
    "models/good.sql": `select id ${from("orders")}`,
    "models/bad.sql": `select nothing_like_it ${from("orders")}`,
    "models/schema.yml": "models: [{name: good, columns: [{name: gone}]}]",
  });
  expect(await check(project, "--select good")).toMatchObject({ exit: 0, warnings: ["models/schema.yml:1"] });
  expect((await check(project, "--warn-error")).faults).toEqual(["models/bad.sql:1", "models/schema.yml:1"]);
  project.write({ "models/schema.yml": "models: [" });
  expect((await check(project)).exit).toBe(1);
});

test("stand-ins have the types that a build gives, which contracts are held to", async () => {
  const types = {
    parquet: { total: "decimal(38,0)" },
    delta: { small: "smallint", id: "varchar" },
    kept: { total: "hugeint", nothing: "integer" },
    days: { day: "date", n: "integer" },
    history: { dbt_scd_id: "varchar", ended: "timestamp" },
  };
  const contracts = Object.entries(types).map(([name, columns]) => ({
    name: `of_${name}`,
    config: { contract: { enforced: true } },
    columns: Object.entries(columns).map(([column, type]) => ({ name: column, data_type: type })),
  }));
  const readers = Object.entries(types).map(([name, columns]) => [
    `models/of_${name}.sql`,
    `select ${Object.keys(columns).map((column) => `"${column}"`)} ${from(name)}`,
  ]);
  const project = createProject({
    ...Object.fromEntries(readers),
    "models/schema.yml": JSON.stringify({ models: contracts }),
    "models/parquet.sql": "{{ config(materialized='external') }} select sum(1) as total",
    "models/delta.sql":
      "{{ config(materialized='external', format='delta') }} select 1::utinyint as small, uuid() as id",
    "models/kept.sql": "{{ config(materialized='table') }} select sum(1) as total, null as nothing",
    "seeds/days.csv": "day,n\n2024-01-01,1\n",
    "snapshots/history.sql": `{% snapshot history %}{{ config(unique_key='n', strategy='check', check_cols=['day'],
      snapshot_meta_column_names={'dbt_valid_to': 'ended'}) }} select * ${from("days")} {% endsnapshot %}`,
  });
  await expectClean(project);
  await project.succeed("build");
  project.write({ "models/parquet.sql": "select sum(1) as total" });
  expect((await check(project)).output).toContain("`total` is HUGEINT, but the contract says DECIMAL(38,0)");
});

test("hooks and headers make their macros and tables, and write nothing", async () => {
  const project = createProject({
    ...settings(`on-run-start:
      - create macro twice(x) as x * 2; create table audit as select range as id from range(100000000000)
      - copy (select 1) to '{{ target.path }}.start.csv'
      - attach '{{ target.path }}.side.duckdb' as side; create table side.notes (note text)
    \non-run-end: ["copy (select 1) to '{{ target.path }}.end.csv'"]`),
    "profiles.yml": profileWith({ attach: [{ path: "other.duckdb" }], external_root: "lake" }),
    "models/a.sql": `{{ config(materialized='external', sql_header='create temp macro thrice(x) as x * 3;',
        pre_hook="export database '{{ target.path }}.export'") }}
      {% do run_query("copy (select 1) to '" ~ target.path ~ ".query.csv'") %}
      select twice(id) + thrice(id) as n, note from audit, side.notes`,
    "models/b.sql": `{{ config(materialized='table', database='other', sql_header='create temp macro thrice(x) as x;',
      post_hook='alter table {{ this }} add column late integer') }} select thrice(n) as n ${from("a")}`,
    "models/c.sql": `select late ${from("b")}`,
    "models/f.sql": `{{ config(materialized='table_function', parameters=['least']) }} ${from("c")} where late > least`,
    "models/g.sql": "select late from {{ ref('f') }}(1)",
    "models/schema.yml":
      "models: [{name: c, columns: [{name: late, data_tests: [{unique: {config: {store_failures: true}}}]}]}]",
  });
  const before = project.files();
  await expectClean(project);
  expect(project.files().filter((name) => !name.startsWith("logs/"))).toEqual(before);
});

test("an incremental model is checked in both branches", async () => {
  const body = `select id ${from("orders")}\n{% if is_incremental() %} where id > (select max(t.idd) from {{ this }} t)\n{% else %} where amunt > 0 {% endif %}`;
  const { faults } = await check({
    ...ORDERS,
    "models/kept.sql": `{{ config(materialized='incremental') }} ${body}`,
    "models/merged.sql": `{{ config(materialized='external', format='delta', mode='append') }} ${body}`,
  });
  expect(faults).toEqual(
    ["kept.sql:2 id", "kept.sql:3 amount", "merged.sql:2 id", "merged.sql:3 amount"].map((fault) => `models/${fault}`),
  );
});

test("SQL that depends on data gives no false error, and its plain typos are still found", async () => {
  const methods = `{% set found = run_query("select distinct method from " ~ ref('orders')) %}{% set methods = found.columns[0].values() if execute else [] %}`;
  const project = createProject({
    ...ORDERS,
    "models/wide.sql": `${methods} select id {% for m in methods %}, amount as {{ m }} {% endfor %} ${from("orders")}`,
    "models/wide_child.sql": `select cash ${from("wide")}`,
    "models/first.sql": `${methods} select '{{ methods[0].upper() if execute }}' as method`,
    "models/listed.sql": `${methods} select {{ methods | join(', ') }} from (select 1 as cash)`,
    "models/turned.sql": `{{ config(materialized='table') }} pivot {{ ref('orders') }} on method using sum(amount)`,
    "macros/stamped.sql": `{% materialization stamped, default %}{% call statement('main') %}
      create table {{ this }} as select *, 1 as stamp from ({{ sql }}){% endcall %}
      {{ return({'relations': [this]}) }}{% endmaterialization %}`,
    "models/own.sql": "{{ config(materialized='stamped') }} select 1 as id",
    "models/own_child.sql": `select stamp ${from("own")}`,
    "models/turned_child.sql": `select cash ${from("turned")}`,
    "models/schema.yml": "models: [{name: wide, columns: [{name: cash}]}]",
  });
  const { faults, output } = await check(project);
  expect(faults).toEqual([]);
  expect(output).toContain("model `wide_child` cannot be checked, as only a build can tell a parent's columns");
  expect(output).not.toContain("documented");
  await project.succeed("build");
  project.write({
    "models/typo.sql": `${methods} select {{ methods | length }} as n, amuont ${from("orders")}`,
    "models/asks.sql": `{% do run_query("select metod from " ~ ref('orders')) %} select 1`,
  });
  expect((await check(project)).faults).toEqual(["models/asks.sql:1", "models/typo.sql:1 amount"]);
});

test("sources are bound from files, the catalog, the snapshot during a build, seeds or their documentation", async () => {
  const reader = (name: string) => [`models/${name}_reader.sql`, `select id, idd from {{ source('raw', '${name}') }}`];
  const project = createProject({
    "file.csv": "id\n1\n",
    "seeds/seeded.csv": "id\n1\n",
    "macros/load.sql": `{% macro load() %}{% do run_query("create table loaded as select 1 as id; create macro own(x) as x") %}{% endmacro %}`,
    "models/one.sql": "select 1 as one",
    "models/sources.yml": `sources:
      - name: raw
        schema: main
        tables:
          - {name: file, meta: {external_location: file.csv}}
          - {name: loaded}
          - {name: seeded}
          - {name: typed, meta: {external_location: gone.parquet}, columns: [{name: id, data_type: int}]}
          - {name: unknown}`,
  });
  await project.succeed("run-operation load");
  await project.succeed("run");
  project.write(Object.fromEntries(["file", "loaded", "seeded", "typed", "unknown"].map(reader)));
  project.write({ "models/calls.sql": "select own(id) as id from loaded" });
  const expected = {
    faults: ["file", "loaded", "seeded", "typed"].map((name) => `models/${name}_reader.sql:1 id`),
    warnings: ["models/sources.yml"],
  };
  expect(await check(project)).toMatchObject(expected);
  const build = await openDatabase({ path: project.path("warehouse.duckdb"), workingDirectory: ".", environment: {} });
  expect(await check(project).finally(() => build.close())).toMatchObject(expected);
});

test("a chain of views that doubles at each level binds", async () => {
  const level = (index: number) => [
    `models/m${index + 1}.sql`,
    `select a.id from {{ ref('m${index}') }} a join {{ ref('m${index}') }} b using (id)`,
  ];
  const chain = Object.fromEntries(Array.from({ length: 40 }, (_, index) => level(index)));
  await expectClean({ "models/m0.sql": "select 1 as id", ...chain });
});

test("--watch checks again on each save, survives a broken project, and ends at Ctrl-C", async () => {
  const project = createProject(ORDERS);
  const watcher = startTx(project, "check --watch");
  const rounds = async () => (await watcher.printed(/Waiting/)).split("Waiting").length - 1;
  const after = async (change: () => void, pattern: RegExp) => {
    const before = await rounds();
    change();
    await watcher.printed(pattern);
    await vi.waitFor(async () => expect(await rounds()).toBe(before + 1), { timeout: 30_000 });
  };
  try {
    await after(() => project.write({ "models/deep/new.sql": `select idd ${from("orders")}` }), /deep\/new.sql:1/);
    await after(() => project.write({ "dbt_project.yml": "name: [" }), /dbt_project.yml:1/);
    await after(() => project.write(settings("")), /dbt_project.yml:1.*new.sql:1/s);
    const saveByRenaming = () => {
      project.write({ "models/.orders.sql.swap": "select 1 as idd" });
      renameSync(project.path("models/.orders.sql.swap"), project.path("models/orders.sql"));
    };
    await after(saveByRenaming, /Checked 2 nodes: no faults/);
    await new Promise((resolve) => setTimeout(resolve, 700));
    expect(await rounds()).toBe(5);
  } finally {
    watcher.child.kill("SIGINT");
  }
  expect((await watcher.ended).exit).toBe(0);
});
