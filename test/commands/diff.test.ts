import { statSync } from "node:fs";
import fc from "fast-check";
import { beforeAll, describe, expect, test } from "vitest";
import { shareColumns } from "../../src/commands/diff/columns.ts";
import { compareRows } from "../../src/commands/diff/compare.ts";
import { openDatabase } from "../../src/engine/open.ts";
import { startTx } from "../support/process.ts";
import { createProject, profileWith } from "../support/project.ts";
import { s3Bucket } from "../support/s3-server.ts";

const either = (dev: string, prod: string, config = "materialized='table'") =>
  `{{ config(${config}) }} {% if target.name == 'dev' %} ${dev} {% else %} ${prod} {% endif %}`;
const KINDS = ["table", "view", "incremental", "external", "ephemeral", "table_function"];
const AWKWARD = `select null::int as id, 'nan'::double as odd, [1, null] as list, {'a': null::int} as nested, map {'k': 1} as pairs, 1 as rowid`;

describe("two targets", () => {
  const project = createProject({
    "profiles.yml": profileWith(
      { external_root: "dev" },
      {
        prod: { path: "prod.duckdb", schema: "live", external_root: "prod" },
        beside: { schema: "beside", external_root: "beside" },
        twin: {},
        unbuilt: { path: "unbuilt.duckdb" },
      },
    ),
    "models/base.sql": either(
      "select 1 as id, 2 as n",
      "select 1 as id, 3 as n",
      "materialized='external', format='delta'",
    ),
    ...Object.fromEntries(
      KINDS.map((kind) => [
        `models/a_${kind}.sql`,
        `{{ config(materialized='${kind}') }} select * from {{ ref('base') }}`,
      ]),
    ),
    "models/orders.sql": either(
      "from (values (1, 'a', 10, true), (2, 'B', null, true), (4, 'd', 40, true)) t(id, name, amount, fresh)",
      "from (values (1, 'a', 10.0, 0), (2, 'b', 20.0, 0), (3, 'c', 30.0, 0)) t(id, name, amount, stale)",
      "materialized='table', unique_key='id'",
    ),
    "models/awkward.sql": `{{ config(materialized='table') }} ${AWKWARD}`,
    "models/lossy.sql": either(
      "select 1 as id, 1 as rounded, '01' as padded, 'x' as word, 'a' collate nocase as cased, [1] as listed, {'a': 1} as grown, 5 as kept",
      "select 1::bigint as id, 1.4 as rounded, 1 as padded, null::int as word, 'A' collate nocase as cased, 1 as listed, {'a': 1, 'b': 2} as grown, '5' as kept",
    ),
    "models/apart.sql": either("select 1 as a", "select 1 as b"),
    "models/turned.sql": either("select 1 as a, 2 as b", "select 2 as b, 1 as a"),
  });
  const diff = (line: string) => project.tx(`diff ${line}`);
  beforeAll(async () => {
    await project.succeed("run --target prod");
    await project.succeed("run --target beside --select +a_view +a_table");
    await project.succeed("run --publish never");
  });

  test("shows the schema, counts and samples, by the model's unique_key", async () => {
    const { exit, stdout } = await diff("orders --against prod");
    expect(exit).toBe(1);
    expect(stdout).toMatchInlineSnapshot(`
      "orders differs in dev (3 rows) and prod (3 rows)

      Schema
        + fresh BOOLEAN (only in dev)
        - stale INTEGER (only in prod)
        ~ amount DECIMAL(3,1) -> INTEGER

      Rows, by id
        1 added, 1 removed, 1 changed, 1 same

      Changes by column
        name: 1 row
        amount: 1 row

      Added (only in dev), a sample
        id  name  amount  fresh
        --  ----  ------  -----
         4  d         40  true

      Removed (only in prod), a sample
        id  name  amount  stale
        --  ----  ------  -----
         3  c       30.0      0

      Changed, a sample
        id  column  prod  dev
        --  ------  ----  ----
         2  name    b     B
         2  amount  20.0  NULL
      "
    `);
  });

  test("NULL equals NULL and NaN equals NaN, in keys and in nested values", async () => {
    for (const key of ["", "--key id,odd --key list"]) {
      expect(await diff(`awkward --against prod ${key}`)).toMatchObject({
        exit: 0,
        stdout: "awkward is equal in dev (1 row) and prod (1 row)\n",
      });
    }
  });

  test("no cast or collation hides a change", async () => {
    const { stdout } = await diff("lossy --against prod --key id");
    const changed = [...stdout.matchAll(/^ {2}(\w+): 1 row$/gm)].map(([, name]) => name);
    expect(changed).toEqual(["rounded", "padded", "word", "cased", "listed", "grown"]);
  });

  test("a difference of schema alone is a difference", async () => {
    expect(await diff("apart --against prod")).toMatchObject({
      exit: 1,
      stdout: expect.stringContaining("- b INTEGER"),
    });
    expect(await diff("turned --against prod")).toMatchObject({ exit: 1, stdout: expect.stringContaining("order") });
  });

  test.each([
    ...KINDS.map((kind) => `a_${kind} --against prod`),
    "a_view --against beside",
    "a_table --against beside",
  ])("compares %s", async (line) => {
    expect((await diff(`${line} --key id`)).output).toMatch(/^ +1 {2}n +3 +2$/m);
  });

  test("works while builds hold both locks, and writes nothing", async () => {
    const stamps = () =>
      project.files().flatMap((name) => (name.startsWith("logs") ? [] : [name, statSync(project.path(name)).mtimeMs]));
    const open = (name: string) => openDatabase({ path: project.path(name), workingDirectory: ".", environment: {} });
    const held = [await open("warehouse.duckdb"), await open("prod.duckdb")];
    const before = stamps();
    const { exit, output } = await startTx(project, "diff a_table --against prod").ended;
    expect(stamps()).toEqual(before);
    await Promise.all(held.map((database) => database.close()));
    expect(output).toContain("1 added, 1 removed, 0 same");
    expect(exit).toBe(1);
  });

  test.each([
    ["ordres --against prod", "did you mean `orders`?"],
    ["orders --against prod --key fresh", "the key `fresh` is not a column of both tables"],
    ["orders --against prdo", "prdo"],
    ["orders --against dev", "own target"],
    ["orders --against twin", "there is only one table"],
    ["orders --against unbuilt", "tx build --target unbuilt"],
    ["orders", "--against TARGET"],
  ])("cannot compare %s", async (line, message) => {
    expect(await diff(line)).toMatchObject({ exit: 2, stdout: "", stderr: expect.stringContaining(message) });
  });

  test("a host without the other target's catalog file takes its tables from beside the ledger", async () => {
    project.write({ "prod.duckdb": null });
    expect((await diff("awkward --against prod")).exit).toBe(0);
    expect(project.exists("prod.duckdb")).toBe(false);
  });
});

test("each target is read from its own store, with its own secret", async () => {
  const { root, secret } = await s3Bucket();
  const elsewhere = { ...secret, endpoint: "127.0.0.1:1", secret: "not-the-secret" };
  const project = createProject({
    "profiles.yml": profileWith(
      { external_root: "lake", secrets: [elsewhere] },
      { prod: { path: ":memory:", external_root: root, secrets: [secret] } },
    ),
    "models/base.sql": either("select 1 as id, 2 as n", "select 1 as id, 3 as n", "materialized='external'"),
    "models/seen.sql": "select * from {{ ref('base') }}",
  });
  await project.succeed("run");
  await project.succeed("run --target prod");
  for (const line of ["base --against prod", "seen --against dev --target prod"]) {
    expect((await project.tx(`diff ${line} --key id`)).output).toContain("0 added, 0 removed, 1 changed");
  }
});

test("the counts agree with a plain count in JavaScript, whatever keys repeat or are NULL", async () => {
  type Row = [number | null, number | null];
  const value = fc.option(fc.integer({ min: 0, max: 3 }));
  const table = fc.array(fc.tuple(value, value), { maxLength: 6 });
  const columns = ["key", "value"].map((name) => ({ name, type: "INTEGER" }));
  const side = { target: "", file: "", columns };
  const fill = (name: string, rows: Row[]) => [
    `attach if not exists ':memory:' as ${name}; create or replace table ${name}.rows (id int, c0 int, c1 int)`,
    ...rows.map(([key, value], id) => `insert into ${name}.rows values (${id}, ${key}, ${value})`),
  ];
  const expected = (ours: Row[], theirs: Row[], isKeyed: boolean) => {
    const isUnique = (key: Row[0]) => [ours, theirs].every((rows) => rows.filter((row) => row[0] === key).length < 2);
    const left = [...theirs];
    const counts = { added: 0, changed: 0 };
    for (const [key, value] of ours) {
      const index = left.findIndex((row) => row[0] === key && (row[1] === value || (isKeyed && isUnique(key))));
      const [partner] = index < 0 ? [] : left.splice(index, 1);
      counts.added += Number(!partner);
      counts.changed += Number(partner !== undefined && partner[1] !== value);
    }
    return { ...counts, removed: left.length, ourRows: ours.length, theirRows: theirs.length };
  };
  const database = await openDatabase({ path: ":memory:", workingDirectory: ".", environment: {} });
  const property = fc.asyncProperty(table, table, fc.boolean(), (ours, theirs, isKeyed) =>
    database.withConnection(async (connection) => {
      await connection.run([...fill("ours", ours), ...fill("theirs", theirs)].join(";"));
      const shared = await shareColumns(connection, columns, columns);
      const comparison = { ours: side, theirs: side, shared, key: isKeyed ? shared.slice(0, 1) : [] };
      expect(await compareRows(connection, comparison)).toMatchObject(expected(ours, theirs, isKeyed));
    }),
  );
  await fc.assert(property, { seed: 1, numRuns: 40 }).finally(() => database.close());
});
