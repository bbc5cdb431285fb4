// One contract for every storage, the catalog file among them.
import { cpSync, rmSync } from "node:fs";
import { describe, expect, test } from "vitest";
import { createProject, profileWith } from "../support/project.ts";
import { alter, batchesOf, copyOf, load, modelWith, moved, NO_HISTORY, projectWith, STORAGES } from "./batches.ts";

const csvOf = async (project, line: string) =>
  (await project.succeed(`${line} --format csv`)).stdout.trim().split("\n").slice(1);

describe.each(Object.entries(STORAGES))("a table in %s", (name, config) => {
  test("has a history, from which a bad batch is taken out", async () => {
    const project = projectWith(config, {}, { "tests/is_good.sql": "from {{ ref('a') }} where n < 0" });
    await load(project, 1, 2);
    const failed = await project.tx("build --vars 'n: -1'");
    expect(failed.stderr).toContain("`tx table restore a --to VERSION`");
    expect(await csvOf(project, "table changes a")).toEqual(["insert,-1,x"]);
    const [, before, first] = (await csvOf(project, "table history a")).map((line) => line.split(",")[0]);
    expect((await csvOf(project, `table changes a --from ${first}`)).sort()).toEqual(["insert,-1,x", "insert,2,x"]);
    await project.succeed(`table restore a --to ${before}`);
    await load(project, 3);
    expect(await batchesOf(project)).toEqual([1, 2, 3]);
  });

  test("takes its rows to every other storage, and back", async () => {
    const project = projectWith(config, { tx: NO_HISTORY });
    let batch = 1;
    await load(project, batch);
    for (const other of Object.values(STORAGES).filter((each) => each !== config)) {
      for (const next of [other, config]) {
        project.write(modelWith(next));
        await load(project, ++batch);
      }
    }
    await project.succeed("catalog gc --dropped");
    expect(await batchesOf(project)).toEqual(Array.from({ length: batch }, (_, index) => index + 1));
  });

  test("takes its rows to another name, and back", async () => {
    const project = projectWith(config);
    await load(project, 1);
    project.write(modelWith(`${config}, alias='b', schema='gold'`));
    expect((await project.succeed("build --dry-run")).stdout).toContain("MIGRATE model `a`");
    await load(project, 2);
    expect(await batchesOf(project, "main_gold.b")).toEqual([1, 2]);
    project.write(modelWith(config));
    await load(project, 3);
    expect(await batchesOf(project)).toEqual([1, 2, 3]);
  });

  test("goes on in a copy and in a moved folder, each with its own files", async () => {
    const original = projectWith(config, { tx: NO_HISTORY });
    await load(original, 1);
    const files = original.files();
    const copy = copyOf(original);
    await load(copy, 2);
    await copy.succeed("build --full-refresh --vars 'n: 3'");
    await copy.succeed("catalog gc --dropped");
    expect([original.files(), await batchesOf(original), await batchesOf(copy)]).toEqual([files, [1], [3]]);
    const elsewhere = moved(original);
    await load(elsewhere, 4);
    expect(await batchesOf(elsewhere)).toEqual([1, 4]);
  });

  test("keeps later loads when an old backup is copied over the lake, or an old catalog file comes back", async () => {
    const project = projectWith(config);
    await load(project, 1);
    const backup = copyOf(project);
    await load(project, 2, 3);
    cpSync(backup.path("lake"), project.path("lake"), { recursive: true });
    await load(project, 4);
    cpSync(backup.path("warehouse.duckdb"), project.path("warehouse.duckdb"));
    await load(project, 5);
    expect(await batchesOf(project)).toEqual([1, 2, 3, 4, 5]);
  });

  test("is left alone by another target, even with --full-refresh", async () => {
    const profile = { external_root: "lake" };
    const project = projectWith(config, {}, { "profiles.yml": profileWith(profile, { prod: profile }) });
    await project.succeed("build --target prod");
    expect((await project.succeed("build --full-refresh --dry-run")).stdout).toContain(
      name === "ducklake" ? "RUN" : "REFUSE model `a`",
    );
    const refused = await project.tx("build --full-refresh --vars 'n: 2'");
    expect([refused.exit, refused.stderr]).toEqual([1, expect.stringContaining("where the target shop/prod")]);
    await project.succeed("build --target prod --vars 'n: 3'");
    expect(await batchesOf(project, "a", "snapshot/warehouse_prod.duckdb")).toEqual([1, 3]);
    await project.succeed("table adopt a");
    await load(project, 4);
    expect(await batchesOf(project, "a", "snapshot/warehouse_dev.duckdb")).toEqual([1, 3, 4]);
  });

  test.each([
    ["table adopt a", [2, 3]],
    ["table restore a --to head", [1, 3]],
    ["build --full-refresh --vars 'n: 0'", [0, 3]],
  ])("that has two histories is refused, until `%s` chooses", async (choice, expected) => {
    const project = projectWith(config);
    await load(project, 1);
    rmSync(project.path("warehouse.duckdb"));
    await alter(project, "create table a as select 2 as n, 'x' as k");
    const refused = await project.tx("build --vars 'n: 9'");
    expect([refused.exit, refused.stderr]).toEqual([1, expect.stringContaining("`a` has two histories")]);
    expect([await project.query("select n from a"), await batchesOf(project)]).toEqual([["2"], [1]]);
    await project.succeed(choice);
    await load(project, 3);
    expect(await batchesOf(project)).toEqual(expected);
  });

  test("is not emptied or closed by --empty as a history table, nor published empty", async () => {
    const format = /format='\w+'/.exec(config)?.[0] ?? (name === "catalog" ? "" : "format='parquet'");
    const project = createProject({
      "models/source.sql": `{{ config(materialized='table') }} select 1 as id, {{ var('n', 1) }} as n from {{ ref('seeded') }}`,
      "seeds/seeded.csv": "one\n1\n",
      "snapshots/history.sql": `{% snapshot history %} {{ config(unique_key='id', strategy='check', check_cols='all', hard_deletes='invalidate', ${format}) }}
        from {{ ref('source') }} {% endsnapshot %}`,
    });
    await load(project, 1);
    expect((await project.succeed("build --empty")).stderr).toContain("`source` has only what --empty gave it");
    await project.succeed("snapshot");
    expect(await project.query("select n from history where dbt_valid_to is null")).toEqual(["1"]);
    expect(await batchesOf(project, "source")).toEqual([1]);
    await load(project, 2);
    expect(await batchesOf(project, "history")).toEqual([1, 2]);
  });
});

test.each(["parquet", "partitions", "csv", "json"])("optimize joins the files of %s", async (name) => {
  const project = projectWith(STORAGES[name], { tx: NO_HISTORY });
  await load(project, 1, 2, 3);
  expect((await project.succeed("table optimize a")).stdout).toContain("Rewrote 3 files of `a` as 1, in version 3");
  expect(project.files("lake/_tx/shop/dev/data").filter((path) => !path.endsWith(".bounds"))).toHaveLength(1);
  expect((await project.succeed("build --changed --vars 'n: 3'")).statuses).toEqual({ a: "skipped" });
  await load(project, 4);
  expect(await batchesOf(project)).toEqual([1, 2, 3, 4]);
});

test("a history table takes its rows between storages", async () => {
  const project = createProject();
  for (const [n, format] of ["", "format='parquet'", "format='delta'", "", "format='ducklake'"].entries()) {
    project.write({
      "snapshots/history.sql": `{% snapshot history %} {{ config(unique_key='id', strategy='check', check_cols='all', ${format}) }}
        select 1 as id, ${n} as n {% endsnapshot %}`,
    });
    await project.succeed("snapshot");
  }
  expect(await batchesOf(project, "history")).toEqual([0, 1, 2, 3, 4]);
  expect(await project.snapshot("select n from history where dbt_valid_to is null")).toEqual(["4"]);
});

test.each(["", ", format='parquet'"])("--empty removes no row of a microbatch model%s", async (format) => {
  const project = createProject({
    "models/events.sql":
      "{{ config(materialized='table', event_time='at') }} select timestamp '2024-01-01 12:00' as \"at\", 1 as n",
    "models/a.sql": `{{ config(materialized='incremental', incremental_strategy='microbatch', event_time='"at"', batch_size='day', begin='2024-01-01'${format}) }}
      from {{ ref('events').render() }} where n = {{ 0 if flags.EMPTY else 1 }}`,
  });
  const window = "--event-time-start 2024-01-01 --event-time-end 2024-01-02";
  await project.succeed(`run ${window}`);
  await project.succeed(`run --empty --full-refresh -s a ${window}`);
  expect(await project.query("select n from a")).toEqual(["1"]);
});
