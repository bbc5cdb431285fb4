import { readdirSync, readFileSync, rmSync } from "node:fs";
import { fileURLToPath } from "node:url";
import { expect, test } from "vitest";
import { startTx } from "../support/process.ts";
import { profileWith, TestProject } from "../support/project.ts";
import { scratchFolder } from "../support/scratch.ts";
import { openFirstReleaseLake } from "./first-release/lakes.ts";

const KEEPING =
  "appended partitioned merged appended_csv appended_json appended_delta appended_ducklake catalog_incremental history".split(
    " ",
  );
const OTHERS = "overwritten catalog_table catalog_view catalog_function() hook_made seeded".split(" ");
const lists = (tables: string[]) =>
  tables.map((table) => `select '${table}', list(n::int order by n) from ${table}`).join(" union all ");
const expectRows = async (project: TestProject, tables: string[], rows: string, file?: string) =>
  expect(await project.snapshot(lists(tables), { file })).toEqual(tables.map((table) => `${table} | ${rows}`));
const entriesOf = (project: TestProject) =>
  readdirSync(project.path("lake/_tx/shop/dev/entries")).map((name) =>
    JSON.parse(project.read(`lake/_tx/shop/dev/entries/${name}`)),
  );

test.each(["its catalog file", "nothing but the ledger", "no checkpoint"])(
  "every format opens whole with %s, and goes on",
  async (kind) => {
    const project = openFirstReleaseLake("formats");
    if (kind !== "its catalog file") {
      project.write({
        "warehouse.duckdb": null,
        snapshot: null,
        "lake/appended.parquet": null,
        "lake/merged.parquet": null,
      });
    }
    if (kind === "no checkpoint") {
      project.write({ "lake/_tx/shop/dev/checkpoint.json": null });
    }
    await project.succeed("catalog pull");
    await expectRows(project, KEEPING, "[1, 2]");
    await expectRows(project, OTHERS.slice(0, -1), "[2]");
    await expectRows(project, ["appended"], "[1, 2]", "snapshot/analyst.duckdb");
    expect(entriesOf(project).filter(({ format }) => format !== 1)).toEqual([]);
    const { output } = await project.succeed("build --vars 'n: 3'");
    expect(output).not.toMatch(/another tool|warning/);
    await expectRows(project, KEEPING, "[1, 2, 3]");
    await expectRows(project, ["catalog_table"], "[3]", "snapshot/analyst.duckdb");
    await project.succeed("catalog rollback");
    await expectRows(project, KEEPING, "[1, 2]");
  },
);

test("--changed takes the first release's fingerprints", async () => {
  const project = openFirstReleaseLake("formats");
  const { statuses } = await project.succeed("build --changed --vars 'n: 2'");
  expect(KEEPING.filter((name) => statuses[name] !== "skipped")).toEqual([]);
  await expectRows(project, KEEPING, "[1, 2]");
});

test("a hold lasts until its test passes", async () => {
  const project = openFirstReleaseLake("held");
  const tables = ["appended", "catalog_incremental"];
  expect((await project.succeed("run --vars 'n: 3'")).stderr).toContain("`batch_is_not_2` failed");
  await expectRows(project, tables, "[1]");
  await project.succeed("test --vars '{n: 3, bad: 0}'");
  await expectRows(project, tables, "[1, 2, 3]");
});

test("a rollback pins each model until it is rebuilt", async () => {
  const project = openFirstReleaseLake("rolled-back");
  await project.succeed("run -s overwritten --vars 'n: 3'");
  await expectRows(project, ["appended", "catalog_table"], "[1]");
  await project.succeed("run --vars 'n: 4'");
  await expectRows(project, ["appended"], "[1, 2, 4]");
});

test("what a killed build left behind stays owed", async () => {
  const project = openFirstReleaseLake("killed");
  expect((await project.succeed("test --vars 'n: 3'")).stderr).toContain("`slow_child` is behind");
  await project.succeed("build --vars 'n: 3'");
  await expectRows(project, ["appended"], "[1, 2, 3]");
});

test("the first release refuses the ledger and the catalog file from the migration on", async () => {
  const project = openFirstReleaseLake("rolled-back");
  const before = entriesOf(project).length;
  await project.succeed("run -s overwritten --vars 'n: 3'");
  // It refuses any entry above format 1, and must read every entry before it can write the next.
  expect(
    new Set(
      entriesOf(project)
        .slice(before)
        .map(({ format }) => format),
    ),
  ).toEqual(new Set([2]));
  expect(JSON.parse((await project.query("select _tx_marker()"))[0]).format).toBe(2);
});

test.each([1, 2, 3, 4, 6])("a migration that is killed at its point %i goes on", async (point) => {
  const project = openFirstReleaseLake("rolled-back");
  const preload = `--require ${JSON.stringify(fileURLToPath(new URL("../tables/file-faults.cjs", import.meta.url)))}`;
  const { signal } = await startTx(project, "run -s overwritten --vars 'n: 3'", {
    NODE_OPTIONS: preload,
    FAULT_AT: String(point),
  }).ended;
  expect(signal).toBe("SIGKILL");
  await project.succeed("run -s overwritten --vars 'n: 3'");
  await expectRows(project, ["appended", "catalog_table"], "[1]");
  await project.succeed("run --vars 'n: 4'");
  await expectRows(project, ["appended"], "[1, 2, 4]");
});

test("of two hosts that meet it at once, one migrates it", async () => {
  const project = openFirstReleaseLake("rolled-back");
  const other = new TestProject(scratchFolder());
  other.write({
    "dbt_project.yml": project.read("dbt_project.yml"),
    "profiles.yml": profileWith({ external_root: project.path("lake") }),
    ...Object.fromEntries(
      project.files("models").map((name) => [`models/${name}`, readFileSync(project.path(`models/${name}`))]),
    ),
  });
  await Promise.all([project.succeed("run -s appended --vars 'n: 3'"), other.succeed("run -s appended --vars 'n: 4'")]);
  expect(
    entriesOf(project)
      .flatMap(({ changes }) => changes)
      .filter(({ type }) => type === "found"),
  ).toHaveLength(1);
  rmSync(project.path("snapshot"), { recursive: true });
  await project.succeed("catalog pull");
  await expectRows(project, ["appended"], "[1, 2, 3, 4]");
});

test("it goes on serving every schema, with a warning", async () => {
  const project = openFirstReleaseLake("rolled-back");
  await project.succeed("run -s overwritten --vars 'n: 3'");
  project.write({ "profiles.yml": profileWith({ external_root: "lake", path: "second.duckdb" }) });
  expect((await project.succeed("run -s appended --vars 'n: 4'")).stderr).toContain("second.main shares its ledger");
  await expectRows(project, ["appended"], "[1, 2, 4]", "snapshot/second.duckdb");
});
