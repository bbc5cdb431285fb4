import { describe, expect, it } from "vitest";
import { Ledger } from "../../src/ledger/ledger.ts";
import { thisProcess } from "../../src/ledger/running.ts";
import { openStore } from "../../src/stores/open.ts";
import { parseVersionChoice } from "../../src/tables/storage/table-upkeep.ts";
import { createProject, profileWith, type TestProject } from "../support/project.ts";

const ORDERS = `{{ config(materialized='incremental', format='delta', incremental_strategy='merge', unique_key='id') }}
select * from (values {{ var('rows', "(1, 'a'), (2, 'b')") }}) as t(id, name)`;
const load = (rows: string, ...more: string[]) => ["build", "--vars", JSON.stringify({ rows }), ...more];
const keeping = (snapshots: number) => ({ external_root: "lake", tx: { keep: { snapshots, for: 0 } } });
const csv = async (project: TestProject, line: string) =>
  (await project.succeed(`${line} --format csv`)).stdout.trim().split(/\r?\n/).slice(1);
const ALL = "from orders order by id";

/** Version 0 has 1a 2b, version 1 has 1a 2c 3d, and version 2 has 4e besides. */
async function threeVersions(files = {}) {
  const project = createProject({ "profiles.yml": profileWith(keeping(1)), "models/orders.sql": ORDERS, ...files });
  await project.succeed("build");
  await project.succeed(load("(2, 'c'), (3, 'd')"));
  await project.succeed(load("(4, 'e')"));
  return project;
}

describe("tx table", () => {
  it("reads history, changes and earlier versions, and changes nothing", async () => {
    const project = await threeVersions({ "models/total.sql": "select count(*) as n from {{ ref('orders') }}" });
    const before = project.files("lake");
    const history = JSON.parse((await project.succeed("table history orders --format json")).stdout);
    expect(history).toMatchObject([{ version: 2, operation: "merge" }, { version: 1 }, { version: 0, rows_added: 2 }]);
    expect(await csv(project, "table changes orders")).toEqual(["insert,4,e"]);
    expect(await csv(project, "table changes orders --to 0")).toEqual(["insert,1,a", "insert,2,b"]);
    expect(await csv(project, "table changes orders --from 0 --to 1")).toEqual([
      "update_preimage,2,b",
      "update_postimage,2,c",
      "insert,3,d",
    ]);
    expect(await csv(project, `query --as-of orders=0 "${ALL}"`)).toEqual(["1,a", "2,b"]);
    expect(await csv(project, `query --as-of orders=${history[1].timestamp} "from warehouse.main.total"`)).toEqual([
      "3",
    ]);
    for (const [line, message] of [
      ["table history order", "did you mean `orders`"],
      ["table history total", "keeps no log of versions"],
      ["table changes orders --from 2 --to 1", "swap them"],
      ["table restore orders", "--to must say"],
      ["table vacuum orders --retain 7", "length of time"],
      ["query --as-of orders=9 'select 1'", "its newest is 2"],
      ["query --as-of orders 'select 1'", "orders=3"],
    ] as const) {
      expect(await project.tx(line)).toMatchObject({ exit: 2, stderr: expect.stringContaining(message) });
    }
    expect(project.files("lake")).toEqual(before);
  });

  it("gives models earlier versions, and vacuums around the one that a view reads", async () => {
    const project = await threeVersions();
    const [location] = project.files("lake").flatMap((path) => /^(.*)\/_delta_log/.exec(path)?.[1] ?? []);
    project.write({
      "models/first.sql": "select * from {{ as_of(ref('orders'), 0) }}",
      "models/scanned.sql": `{{ config(materialized='table') }} from delta_scan('${project.path(`lake/${location}`)}', version = 1)`,
    });
    await project.succeed("build -s first scanned");
    await project.succeed("table vacuum orders --retain 0");
    expect(await project.snapshot("from first order by id")).toEqual(["1 | a", "2 | b"]);
    expect(await project.snapshot("from scanned order by id")).toEqual(["1 | a", "2 | c", "3 | d"]);
  });

  it("publishes after optimize and restore, and the next load goes on from there", async () => {
    const project = await threeVersions();
    expect((await project.succeed("table optimize orders --sort-by name,id")).stdout).toMatch(/as 1, in version 3/);
    expect(await project.snapshot(ALL)).toEqual(["1 | a", "2 | c", "3 | d", "4 | e"]);
    expect((await project.succeed("table optimize orders")).stdout).toContain("Snapshot unchanged");
    await project.succeed("table restore orders --to 0");
    expect(await project.snapshot(ALL)).toEqual(["1 | a", "2 | b"]);
    await project.succeed(load("(5, 'f')"));
    const before = project.files("lake");
    expect((await project.succeed("table vacuum orders")).stdout).toContain("Removed 0 files");
    expect((await project.succeed("table vacuum orders --retain 0 --dry-run")).stdout).toMatch(/Would remove [1-9]/);
    expect(project.files("lake")).toEqual(before);
    const ledger = await Ledger.open(openStore(), { ledger: project.path("lake/_tx/shop/dev"), base: project.folder });
    await ledger.commit([{ type: "start", command: "reader", process: thisProcess() }]);
    expect((await project.succeed("table vacuum orders --retain 0")).stdout).toContain("Removed 0 files");
    await ledger.commit([{ type: "finish", command: "reader" }]);
    await project.succeed("table vacuum orders --retain 0");
    expect((await project.tx("table restore orders --to 1")).stderr).toContain("vacuumed");
    expect(await project.snapshot(ALL)).toEqual(["1 | a", "2 | b", "5 | f"]);
  });

  it("loses no load of another host to an optimize that runs beside it", async () => {
    const project = await threeVersions();
    const other = createProject({
      "profiles.yml": profileWith({ ...keeping(1), external_root: project.path("lake") }),
      "models/orders.sql": ORDERS,
    });
    await Promise.all([project.succeed("table optimize orders --sort-by id"), other.succeed(load("(5, 'f')"))]);
    await project.succeed("catalog pull");
    expect(await project.snapshot("select count(*) from orders")).toEqual(["5"]);
  });

  it("vacuums around a held snapshot and another target's head, and names the hold", async () => {
    const project = createProject({
      "profiles.yml": profileWith(keeping(1), { other: { ...keeping(1), path: "other.duckdb" } }),
      "models/orders.sql": ORDERS,
      "tests/no_x.sql": "from {{ ref('orders') }} where name = 'x'",
    });
    await project.succeed("build --target other --publish never");
    await project.succeed("table adopt orders --publish never");
    await project.succeed(load("(1, 'c')"));
    await project.tx(load("(1, 'x')"));
    const vacuum = await project.succeed("table vacuum orders --retain 0");
    expect(vacuum.stdout).toContain("Removed 0 files");
    expect(vacuum.stderr).toContain("`no_x` failed");
    expect((await project.succeed("table optimize orders --sort-by id")).stderr).toContain("`no_x` failed");
    const query = await project.succeed(`query --format csv "${ALL}"`);
    expect(query).toMatchObject({
      stdout: expect.stringMatching(/1,c/),
      stderr: expect.stringContaining("`no_x` failed"),
    });
  });

  it("takes times in UTC unless they have a zone, and refuses what is no time", () => {
    for (const text of ["2024-05-01 12:00", "2024-05-01T14:00:00+02", "2024-05-01 07:30:00.000000-04:30"]) {
      expect(parseVersionChoice(text)).toEqual(new Date("2024-05-01T12:00:00Z"));
    }
    for (const text of ["-1", "1.5", "2024-02-30", "2024-13-01", "yesterday", ""]) {
      expect(() => parseVersionChoice(text)).toThrow("neither the number");
    }
  });
});
