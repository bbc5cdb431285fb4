import { cpSync, readFileSync, rmSync } from "node:fs";
import { expect, test } from "vitest";
import { createProject, profileWith } from "../support/project.ts";
import { scratchFolder } from "../support/scratch.ts";
import { alter, BATCH, batchesOf, copyOf, load, modelWith, NO_HISTORY, projectWith, STORAGES } from "./batches.ts";

test.each(["path", "schema"])(
  "each %s of one target has a ledger of its own, unless tx.ledger names one",
  async (setting) => {
    const profile = { [setting]: `{{ env_var('WHO') }}${setting === "path" ? ".duckdb" : ""}` };
    const project = projectWith(STORAGES.catalog, profile);
    const build = (who: string, n: number) => project.succeed(`build --vars 'n: ${n}'`, { environment: { WHO: who } });
    const rowsOf = async (who: string) =>
      (
        await project.succeed("show --inline \"select list(n order by n) as ns from {{ ref('a') }}\"", {
          environment: { WHO: who },
        })
      ).stdout;
    await build("acme", 1);
    expect((await build("globex", 2)).stderr).toMatch(/gets a ledger of its own.*tx\.ledger/s);
    await build("acme", 3);
    expect((await build("globex", 4)).stderr).toBe("");
    expect([await rowsOf("acme"), await rowsOf("globex")]).toEqual([
      expect.stringContaining("[1,3]"),
      expect.stringContaining("[2,4]"),
    ]);
  },
);

test("tx.ledger lets two catalog files share their tables", async () => {
  const project = projectWith(STORAGES.catalog, { path: "{{ env_var('WHO') }}.duckdb", tx: { ledger: "ledger" } });
  for (const [n, WHO] of ["acme", "globex"].entries()) {
    await project.succeed(`build --vars 'n: ${n}'`, { environment: { WHO } });
  }
  expect(await batchesOf(project, "a", "snapshot/globex.duckdb")).toEqual([0, 1]);
});

test("two customers that start on one root at the same moment get a ledger each", async () => {
  const external_root = scratchFolder();
  const projects = ["acme", "globex"].map((schema) => projectWith(STORAGES.catalog, { external_root, schema }));
  await Promise.all(projects.map((project, n) => load(project, n)));
  expect([await batchesOf(projects[0], "acme.a"), await batchesOf(projects[1], "globex.a")]).toEqual([[0], [1]]);
});

test.each(["alias=var('who')", "location='lake/' ~ var('who') ~ '.parquet'"])(
  "no rows move when %s names another table",
  async (naming) => {
    const project = projectWith(`${STORAGES.parquet}, ${naming}`);
    for (const [n, who] of ["acme", "globex", "acme"].entries()) {
      await project.succeed(`build --vars '{n: ${n}, who: ${who}}'`);
    }
    const rowsOf = (who: string) => project.queryFiles(`select n from 'lake/${who}.parquet' order by n`);
    expect([await rowsOf("acme"), await rowsOf("globex")]).toEqual([["0", "2"], ["1"]]);
  },
);

test("a job that keeps no ledger goes on from its location each time", async () => {
  const location = `${scratchFolder()}/a.parquet`;
  for (const n of [1, 2]) {
    await load(createProject(modelWith(`${STORAGES.parquet}, location='${location}'`)), n);
  }
  expect(await createProject().queryFiles(`select n from '${location}' order by n`)).toEqual(["1", "2"]);
});

test("a copy replaces nothing that stayed behind, until it adopts that", async () => {
  const outside = scratchFolder();
  const original = projectWith(`materialized='external', external_root='${outside}'`, { tx: NO_HISTORY });
  await load(original, 1);
  const copy = copyOf(original);
  const refused = await copy.tx("build --vars 'n: 2'");
  expect([refused.exit, refused.stderr]).toEqual([1, expect.stringContaining("`tx table adopt a`")]);
  await copy.succeed("catalog gc --dropped");
  expect(await original.queryFiles(`select n from '${outside}/a.parquet'`)).toEqual(["1"]);
  await copy.succeed("table adopt");
  await load(copy, 2, 3);
  await copy.succeed("catalog gc");
  expect([await batchesOf(original), await batchesOf(copy)]).toEqual([[1], [3]]);
});

test("a copied DuckLake with a catalog of its own choice writes into the copy", async () => {
  const original = projectWith(STORAGES.ducklake, { tx: { ducklake: { catalog: "meta.ducklake" } } });
  await load(original, 1);
  const files = original.files();
  const copy = copyOf(original);
  await load(copy, 2);
  expect([original.files(), await batchesOf(copy)]).toEqual([files, [1, 2]]);
});

test("another target's catalog file seeds a new target, and never replaces the rows of one that has some", async () => {
  const prod = { external_root: "lake", path: "prod.duckdb" };
  const project = projectWith(
    STORAGES.catalog,
    {},
    { "profiles.yml": profileWith({ external_root: "lake" }, { prod }) },
  );
  const copyProd = () => cpSync(project.path("prod.duckdb"), project.path("warehouse.duckdb"));
  await project.succeed("build --target prod");
  copyProd();
  await load(project, 2);
  await project.succeed("build --target prod --vars 'n: 7'");
  copyProd();
  await load(project, 3);
  expect(await batchesOf(project)).toEqual([1, 2, 3]);
});

test("the catalog file's later rows survive a lake that was put back, and lost files are named", async () => {
  const project = projectWith(STORAGES.catalog, {}, { "models/b.sql": `{{ config(${STORAGES.parquet}) }} ${BATCH}` });
  await load(project, 1);
  const backup = copyOf(project);
  await load(project, 2);
  rmSync(project.path("lake"), { recursive: true });
  cpSync(backup.path("lake"), project.path("lake"), { recursive: true });
  expect((await project.succeed("build --vars 'n: 3'")).stderr).toContain("has seen later rows of `b`");
  expect([await batchesOf(project), await batchesOf(project, "b")]).toEqual([
    [1, 2, 3],
    [1, 3],
  ]);
});

test("a change by hand is seen in the last row of a large table, and a dropped table starts anew", async () => {
  const project = projectWith(
    STORAGES.catalog,
    {},
    modelWith(STORAGES.catalog, `${BATCH}, range as id from range(250000)`),
  );
  await load(project, 1);
  await alter(project, "update a set n = 7 where id = 249999");
  await project.succeed("test");
  rmSync(project.path("warehouse.duckdb"));
  await load(project, 2);
  expect(await project.snapshot("select n, count(*) from a group by n order by n")).toEqual([
    "1 | 249999",
    "2 | 250000",
    "7 | 1",
  ]);
  await alter(project, "drop table a");
  await load(project, 3);
  expect(await project.snapshot("select distinct n from a")).toEqual(["3"]);
});

test.each(["parquet", "partitions"])(
  "lost version files of %s come back from the location, or the table is refused",
  async (name) => {
    const project = projectWith(STORAGES[name]);
    await load(project, 1, 2);
    project.write({ "lake/_tx/shop/dev/data": null });
    await load(project, 3);
    expect(await batchesOf(project)).toEqual([1, 2, 3]);
    project.write({ "lake/_tx/shop/dev/data": null, "lake/a": null, "lake/a.parquet": null });
    expect((await project.tx("build --vars 'n: 4'")).stderr).toContain("the newest rows of `a` are gone");
    await project.succeed("table adopt a");
    await load(project, 5);
    expect(await batchesOf(project)).toEqual([5]);
  },
);

test("a file that another tool wrote anew is refused if it lacks batches and has others", async () => {
  const project = projectWith(STORAGES.parquet);
  await load(project, 1, 2);
  await alter(project, `copy (select 3 as n, 'x' as k) to '${project.path("lake/a.parquet")}'`);
  const bytes = readFileSync(project.path("lake/a.parquet"));
  expect((await project.tx("build --vars 'n: 4'")).stderr).toContain("`a` has two histories");
  expect(readFileSync(project.path("lake/a.parquet")).equals(bytes)).toBe(true);
  await project.succeed("table restore a --to head");
  expect(await project.queryFiles("select n from 'lake/a.parquet' order by n")).toEqual(["1", "2"]);
  await project.succeed("table restore a --to 2");
  expect(await project.query("select n from a")).toEqual(["3"]);
});

test("a mistyped external_root is warned of, and the real lake goes on once it is mended", async () => {
  const project = projectWith(STORAGES.parquet, { external_root: "{{ env_var('ROOT') }}" });
  const build = (ROOT: string, n: number) => project.succeed(`build --vars 'n: ${n}'`, { environment: { ROOT } });
  expect((await build("lake", 1)).stderr).toBe("");
  expect((await build("lakee", 2)).stderr).toMatch(/no ledger here.*"main"\."a".*external_root/s);
  await build("lake", 2);
  expect(await batchesOf(project)).toEqual([1, 2]);
});

test.each(["parquet", "catalog"])("gc spares the %s tables that a variable's other values name", async (storage) => {
  const project = projectWith(`${STORAGES[storage]}, alias=env_var('WHO')`);
  const tx = (WHO: string, command: string) => project.succeed(command, { environment: { WHO } });
  await tx("acme", "build --vars 'n: 1'");
  await tx("globex", "build --vars 'n: 2'");
  await tx("globex", "catalog gc --dropped --vars 'n: 2'");
  await tx("acme", "build --vars 'n: 3'");
  expect(await batchesOf(project, "acme")).toEqual([1, 3]);
});
