import { expect, test } from "vitest";
import { createProject } from "../../support/project.ts";

const model = (config: string, sql: string) => ({
  "models/log.sql": `{{ config(materialized='incremental', ${config}) }}\n${sql}`,
});

test.each(["'id'", "['id']"])("the key %s, which the new rows lack, deletes nothing", async (key) => {
  const config = `unique_key=${key}, on_schema_change='append_new_columns'`;
  const project = createProject(model(config, "select 1 as id, 5 as n"));
  await project.tx("run");
  project.write(model(config, "select 6 as n"));
  expect((await project.tx("run")).exit).toBe(1);
  expect(await project.query("from log")).toEqual(["1 | 5"]);
});

test("a column whose name changes only in case keeps its values", async () => {
  const config = "on_schema_change='sync_all_columns'";
  const project = createProject(model(config, "select 1 as id, 5 as units"));
  await project.tx("run");
  project.write(model(config, "select 2 as id, 6 as UNITS"));
  await project.succeed("run");
  expect(await project.query("select units from log order by id")).toEqual(["5", "6"]);
});

test("`fail` names the model's file and each column that differs, and keeps the rows", async () => {
  const project = createProject(model("on_schema_change='fail'", "select 1 as id, 5 as units"));
  await project.succeed("run");
  project.write(model("on_schema_change='fail'", "select 2::bigint as id, true as other"));
  const { exit, output } = await project.tx("run");
  expect(exit).toBe(1);
  expect(output).toContain("new columns: `other`; missing columns: `units`; changed types: `id` is now BIGINT");
  expect(output).toContain("models/log.sql");
  expect(await project.query("from log")).toEqual(["1 | 5"]);
});

test("a failing post-hook undoes the new rows and the schema change", async () => {
  const config = "on_schema_change='sync_all_columns'";
  const project = createProject(model(config, "select 1 as id, 5 as units"));
  await project.tx("run");
  project.write(model(`${config}, post_hook="select error('no')"`, "select 2 as id, true as other"));
  expect((await project.tx("run")).exit).toBe(1);
  expect(await project.query("from log")).toEqual(["1 | 5"]);
});

test("an error in an incremental run points to the model's line", async () => {
  const project = createProject(model("", "select 1 as id\n{% if is_incremental() %} where missing {% endif %}"));
  await project.tx("run");
  expect((await project.tx("run")).output).toContain("models/log.sql:3:");
});

test.each([
  ["incremental_strategy='merg'", "did you mean `merge`?"],
  ["incremental_strategy='insert_overwrite'", "give the model a `format`"],
  ["incremental_strategy='merge', merge_update_columns='id'", "`merge_update_columns` of `log` must be a list"],
  [
    "incremental_strategy='merge', merge_clauses={'when_matched': [{'action': 'updat'}]}",
    "`merge_clauses.when_matched[0].action` of `log` is `updat`",
  ],
  [
    "incremental_strategy='merge', merge_update_condition='true', merge_clauses={'when_matched': [{'action': 'delete'}]}",
    "cannot be combined",
  ],
])("%s is refused", async (config, message) => {
  const project = createProject(model(config, "select 1 as id"));
  await project.tx("run");
  const { exit, output } = await project.tx("run");
  expect(output).toContain(message);
  expect(exit).toBe(1);
});

test("merge clauses may name their columns, go by position, and update rows that the source lacks", async () => {
  const clauses = `{
    'when_matched': [{'action': 'do_nothing', 'condition': ['DBT_INTERNAL_DEST.id = 1', 'true']},
                     {'action': 'update', 'mode': 'by_position'}],
    'when_not_matched': [
      {'action': 'insert', 'mode': 'explicit', 'insert': {'columns': ['id', 'n'], 'values': ['DBT_INTERNAL_SOURCE.id', '-1']} },
      {'action': 'update', 'by': 'source', 'set_expressions': {'n': '0'} }]}`;
  const config = `incremental_strategy='merge', unique_key='id', merge_returning_columns=['id'], merge_clauses=${clauses}`;
  const project = createProject(model(config, "from (values (1, 5), (2, 5), (3, 5)) t(id, n)"));
  await project.tx("run");
  project.write(model(config, "from (values (1, 6), (2, 6), (4, 6)) t(id, n)"));
  await project.succeed("run");
  expect(await project.query("select n from log order by id")).toEqual(["5", "6", "0", "-1"]);
});

test("a project's own strategy can build on a built-in one", async () => {
  const project = createProject({
    ...model("incremental_strategy='wrapped', unique_key='id'", "select 1 as id, {{ is_incremental() }} as later"),
    "macros/wrapped.sql": `{% macro get_incremental_wrapped_sql(arg_dict) %}
      {{ return(get_incremental_delete_insert_sql(arg_dict)) }}
    {% endmacro %}`,
  });
  await project.succeed("run");
  await project.succeed("run");
  expect(await project.query("from log")).toEqual(["1 | true"]);
});

test("a hook that changes the table does not stand in the way of a new column", async () => {
  const config = "on_schema_change='append_new_columns', post_hook='update {{ this }} set id = id * 10'";
  const project = createProject(model(config, "select 1 as id"));
  await project.succeed("run");
  project.write(model(config, "select 2 as id, 'x' as note"));
  await project.succeed("run");
  expect(await project.query("from log order by id")).toEqual(["20 | x", "100 | NULL"]);
});

test("what sql_header sets up serves every batch", async () => {
  const config = `incremental_strategy='microbatch', event_time='day', batch_size='day', begin='2024-01-01',
    sql_header="create temp macro twice(n) as 2 * n;"`;
  const project = createProject(model(config, "select date '2024-01-02' as day, twice(2) as n"));
  await project.succeed("run --event-time-start 2024-01-01 --event-time-end 2024-01-03");
  expect(await project.query("from log")).toEqual(["2024-01-02 | 4"]);
});
