import { cpSync } from "node:fs";
import { fileURLToPath } from "node:url";
import { beforeAll, describe, expect, test } from "vitest";
import { startTx } from "../support/process.ts";
import { createProject, TestProject } from "../support/project.ts";
import { scratchFolder } from "../support/scratch.ts";

test("init makes a project that builds with no extension at hand", async () => {
  const parent = new TestProject(scratchFolder());
  await parent.succeed("init my-demo");
  const project = new TestProject(parent.path("my-demo"));
  const { exit, output } = await startTx(project, "build", { HOME: scratchFolder(), PATH: "" }).ended;
  expect([exit, output]).toEqual([0, expect.stringContaining("Snapshot published: snapshot/my_demo.duckdb")]);
  expect(await project.snapshot("from customer_totals limit 1", { file: "snapshot/my_demo.duckdb" })).toEqual([
    "hill bakery | 1 | 210.00",
  ]);
  expect(project.exists(".gitignore")).toBe(true);
  expect((await parent.tx("init my-demo")).stderr).toContain("is not empty");
});

test("the example loads one day and then a second, with no extension at hand", async () => {
  const project = new TestProject(scratchFolder());
  const root = fileURLToPath(new URL("../..", import.meta.url));
  cpSync(`${root}example_project`, project.folder, {
    recursive: true,
    filter: (path) => !/(\/lake|\/snapshot|\.duckdb)$/.test(path),
  });
  const environment = { DBT_PROFILES_DIR: `${root}profiles`, HOME: scratchFolder(), PATH: "" };
  expect((await startTx(project, "build", environment).ended).exit).toBe(0);
  const second = await startTx(project, "build --vars 'through: 2001-01-02'", environment).ended;
  expect(second.output).toContain("model flights (16,850 rows");
  expect(
    await project.snapshot("select flight_date, flights from gold.daily_delays", { file: "snapshot/flights.duckdb" }),
  ).toEqual(["2001-01-01 | 14828", "2001-01-02 | 16850"]);
});

test("seed --empty makes tables with no rows, which DBT_EMPTY does not, and --changed then loads them", async () => {
  const project = createProject({ "seeds/units.csv": "id\n1\n" });
  expect((await startTx(project, "seed", { DBT_EMPTY: "true" }).ended).exit).toBe(0);
  expect(await project.snapshot("from units")).toEqual(["1"]);
  await project.succeed("seed --empty");
  expect([await project.query("from units"), await project.snapshot("from units")]).toEqual([[], ["1"]]);
  await project.succeed("build --changed");
  expect(await project.query("from units")).toEqual(["1"]);
});

describe("on a built project", () => {
  const project = createProject({
    "models/inner.sql": "{{ config(materialized='ephemeral') }} select range as id from range(10)",
    "models/things.sql": "select id from {{ ref('inner') }}",
    "models/schema.yml": "models: [{name: things, columns: [{name: id, data_tests: [unique]}]}]",
  });
  const AWKWARD = `select 9007199254740993 as big, -0.50::decimal(4,2) as exact, '=1+1' as formula, '-5' as signed, '' as empty,
    null as missing, 'a,"b"' || chr(10) as awkward, [1, 2] as list, 'nan'::double as odd`;
  beforeAll(() => project.succeed("build"));

  test("query prints JSON with every digit, and CSV that a spreadsheet does not run", async () => {
    const printed = async (...flags: string[]) => (await project.succeed(["query", AWKWARD, ...flags])).stdout;
    expect(await printed("--format", "json")).toBe(
      '[{"big":9007199254740993,"exact":-0.50,"formula":"=1+1","signed":"-5","empty":"","missing":null,"awkward":"a,\\"b\\"\\n","list":[1,2],"odd":"NaN"}]\n',
    );
    expect(await printed("--format", "csv")).toContain(
      '\n9007199254740993,-0.50,\'=1+1,-5,"",,"a,""b""\n","[1,2]",NaN\n',
    );
    expect(await printed("--format", "csv", "--raw")).toContain(",=1+1,");
  });

  test("query prints a table, refuses writes and points at a mistake", async () => {
    expect(
      (await project.succeed(["query", "select id, 'é' || chr(27) as text from things where id = 3"])).stdout,
    ).toBe("id  text\n--  -----\n 3  é\\x1b\n(1 row)\n");
    expect(await project.tx(["query", "drop view things"])).toMatchObject({
      exit: 1,
      stderr: expect.stringContaining("read-only"),
    });
    expect((await project.tx(["query", "select idd from things"])).stderr).toContain("query:1:8");
  });

  test("show previews a node or inline SQL, and compile prints what it rendered", async () => {
    expect(JSON.parse((await project.succeed("show -s things --limit 2 --output json")).stdout)).toEqual({
      node: "things",
      show: [{ id: 0 }, { id: 1 }],
    });
    expect(
      (await project.succeed(["show", "--inline", "select max(id) as top from {{ ref('inner') }}"])).stdout,
    ).toContain("  9\n");
    expect((await project.succeed("compile -s things -q")).stdout).toContain("select id from __dbt__cte__inner");
    expect((await project.tx("show")).exit).toBe(2);
  });

  test("debug shows the settings, and fails on a bad target", async () => {
    expect((await project.succeed("debug")).stdout).toMatch(/ledger: .*_tx\/shop\/dev\n.*\nconnection: +OK/);
    expect(await project.tx("debug -t nope")).toMatchObject({ exit: 1, stderr: expect.stringContaining("nope") });
  });

  test("--log-format json gives one event a line, and flags work before the command too", async () => {
    const { stdout, stderr } = await project.succeed("--log-format json --no-partial-parse build");
    const events = stdout
      .trimEnd()
      .split("\n")
      .map((line) => JSON.parse(line));
    const results = events.filter(({ info }) => /^Log\w+Result$/.test(info.name));
    expect(results.map(({ info, data }) => `${info.name} ${data.node_info.node_name} ${data.status}`)).toEqual([
      "LogModelResult things success",
      "LogTestResult unique_things_id pass",
    ]);
    expect(stderr).toBe("");
  });

  test.each([
    ["run --threads 0", {}, "whole number"],
    ["run", { DBT_FULL_REFRESH: "perhaps" }, "DBT_FULL_REFRESH"],
    ["run --event-time-start 2024-01-01", {}, "go together"],
    ["biuld", {}, "Did you mean build?"],
  ])("%s cannot start", async (line, environment, words) => {
    expect(await project.tx(line, { environment })).toMatchObject({ exit: 2, stderr: expect.stringContaining(words) });
  });

  test("a flag of dbt's that means nothing here gets a warning", async () => {
    expect((await project.succeed("parse --partial-parse")).stderr).toContain("--partial-parse has no effect");
  });
});

test.each(["models", ".", ".."])("clean refuses to remove %s", async (path) => {
  const project = createProject({
    "dbt_project.yml": `name: shop\nprofile: shop\nclean-targets: [target, '${path}']`,
    "target/x": "",
    "models/a.sql": "",
  });
  expect((await project.tx("clean")).exit).toBe(2);
  expect([project.exists("target/x"), project.exists("models/a.sql")]).toEqual([true, true]);
});

test("retry after a clean run says that nothing is left", async () => {
  const project = createProject({ "models/a.sql": "select 1 as n" });
  await project.succeed("run");
  expect((await project.succeed("retry")).stderr).toContain("left no node to retry");
});
