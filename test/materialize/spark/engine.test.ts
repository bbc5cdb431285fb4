import { readFileSync, utimesSync } from "node:fs";
import { describe, expect, test } from "vitest";
import { sparkFolderName } from "../../../src/tables/storage/data-files.ts";
import { createProject, profileWith } from "../../support/project.ts";
import { runPython } from "../../support/readers.ts";
import { s3Bucket } from "../../support/s3-server.ts";
import { sparkServer } from "../../support/spark-server.ts";
import { AWKWARD, external, sparkProject, TYPES } from "./models.ts";

describe("engine: spark", () => {
  test("reads and writes Parquet and Delta, for DuckDB's models, its tests and the snapshot", async () => {
    const by = "partition_by=['kind', 'day']";
    const project = await sparkProject({
      "models/files.sql": external(`${by}, location='out/files'`, AWKWARD),
      "models/log.sql": external(`format='delta', ${by}`, AWKWARD),
      "models/passing.sql": "{{ config(materialized='ephemeral') }} select `id`, day from {{ ref('log') }}",
      "models/to_delta.sql": external(
        `engine='spark', format='delta', location='out/to_delta', ${by}`,
        "select files.id, kind, p.day from {{ ref('files') }} join {{ ref('passing') }} as p on p.id <=> files.id",
      ),
      "models/to_files.sql": external(
        `engine='spark', location='out/to_files', ${by}`,
        "with to_delta as (select * from {{ ref('to_delta') }}) select * from to_delta",
      ),
      "models/typed.sql": external("format='delta'", TYPES),
      "models/one_file.sql": external("engine='spark', location='out/one.parquet'", "select * from {{ ref('typed') }}"),
      "models/none.sql": external("engine='spark', location='out/none.parquet'", "select 1 as id where false"),
      "models/total.sql": "select sum(id) as total from {{ ref('to_files') }}",
      "models/tests.yml": "models: [{name: to_delta, columns: [{name: id, data_tests: [unique, not_null]}]}]",
    });
    const { output, statuses } = await project.succeed("build");
    expect(output).toMatch(/to_delta.*5 rows, on Spark/);
    expect(statuses.unique_to_delta_id).toBe("pass");
    const expected = await project.queryFiles(AWKWARD);
    expect(await project.snapshot("from to_delta order by id")).toEqual(expected);
    expect(await project.snapshot("from to_files order by id")).toEqual(expected);
    expect(await project.snapshot("from total")).toEqual(["15"]);
    expect(await project.queryFiles("from 'out/one.parquet'")).toEqual(await project.queryFiles(TYPES));
    expect(await project.snapshot("describe one_file")).toEqual(await project.snapshot("describe typed"));
    expect(await project.queryFiles("select count(id) from 'out/none.parquet'")).toEqual(["0"]);
    expect(project.files("out/to_files")).toEqual(project.files("out/files"));
    const script = `
      from deltalake import DeltaTable
      for row in DeltaTable(given).to_pyarrow_table().sort_by("id").to_pylist():
          print(" | ".join("NULL" if value is None else str(value) for value in row.values()))`;
    expect((await runPython(script, project.path("out/to_delta"))).split("\n")).toEqual(expected);
  });

  test("records true statistics, and no bounds where a NaN would make them false", async () => {
    const model = (x: string) =>
      external(
        "engine='spark', format='delta', location='t'",
        `select /*+ COALESCE(1) */ n, cast(n as decimal(5,2)) as d, repeat(cast(n as string), 50) as s, n > 9 as p, ${x} as x,
         date '2020-01-02' as day, timestamp '2020-01-01 10:00:00' as tz, cast(null as int) as nothing from values (9), (10), (10) as t(n)`,
      );
    const project = await sparkProject({ "models/m.sql": model("cast(n as double)") });
    const statistics = async (version: number) => {
      await project.succeed("run");
      const log = readFileSync(project.path(`t/_delta_log/${String(version).padStart(20, "0")}.json`), "utf8");
      return log
        .split("\n")
        .flatMap((line) => (line.startsWith('{"add"') ? JSON.parse(JSON.parse(line).add.stats) : []));
    };
    expect(await statistics(0)).toMatchObject([
      {
        numRecords: 3,
        minValues: {
          n: 9,
          d: 9,
          s: "10".repeat(16),
          p: false,
          x: 9,
          day: "2020-01-02",
          tz: expect.stringMatching(/^2020-01-01T10:00/),
        },
        maxValues: { n: 10, d: 10, p: true, x: 10 },
        nullCount: { n: 0, nothing: 3 },
      },
    ]);
    project.write({ "models/m.sql": model("if(n = 9, double('nan'), rand())") });
    expect((await statistics(1))[0].maxValues).toBeUndefined();
    project.write({ "models/m.sql": model("if(n = 9, double('nan'), 1D)") });
    expect((await statistics(2))[0].maxValues).toBeUndefined();
  });

  test("reads sources and writes on S3", async () => {
    const s3 = await s3Bucket();
    const sources = [
      {
        name: "hive",
        meta: { external_location: `read_parquet('${s3.root}/files/*/*/*.parquet', hive_partitioning = true)` },
      },
      { name: "first", meta: { external_location: `delta_scan('${s3.root}/log', version = 0)` } },
      { name: "newest", meta: { external_location: `delta_scan('${s3.root}/log')` } },
    ];
    const read = (name: string) => `(select sum(id) from {{ source('raw', '${name}') }}) as ${name}_sum`;
    const project = await sparkProject(
      {
        "models/files.sql": external(`partition_by=['kind', 'day'], location='${s3.root}/files'`, AWKWARD),
        "models/log.sql": external(`format='delta', mode='append', location='${s3.root}/log'`, "select 1 as id"),
        "models/sources.yml": JSON.stringify({ sources: [{ name: "raw", tables: sources }] }),
        "models/m.sql": external(
          "engine='spark', format='delta', partition_by='day'",
          `select id, kind, day, ${read("first")}, ${read("newest")} from {{ source('raw', 'hive') }}`,
        ),
      },
      { external_root: s3.root, secrets: [s3.secret] },
    );
    await project.succeed("run -s files log");
    await project.succeed("run -s log");
    await project.succeed("run -s m");
    const options = { setUp: s3.secretSql };
    const expected = `select id, kind, day, 1, 2 from ${sources[0].meta.external_location} order by id`;
    expect(await project.snapshot("from m order by id", options)).toEqual(await project.queryFiles(expected, options));
  });

  test("says what keeps a model from Spark, and leaves its table whole", async () => {
    const spark = (sql: string, config = "") => external(`engine='spark', ${config}`, sql);
    const project = await sparkProject({
      "seeds/codes.csv": "id\n1\n",
      "models/inside.sql": "select 1 as id",
      "models/text.sql": external("format='csv'", "select 1 as id"),
      "models/clock.sql": external("", "select time '01:00' as at"),
      "models/m.sql": spark("-- depends_on: {{ ref('codes') }}\nselect 1 as id", "format='delta', location='t'"),
    });
    await project.succeed("build");
    const files = project.files("t");
    project.write({
      "models/of_seed.sql": spark("select * from {{ ref('codes') }}"),
      "models/of_view.sql": spark("select * from {{ ref('inside') }}"),
      "models/of_text.sql": spark("select * from {{ ref('text') }}"),
      "models/of_clock.sql": spark("select * from {{ ref('clock') }}"),
      "models/as_view.sql": "{{ config(engine='spark') }} select 1",
      "models/mistyped.sql": "{{ config(engine='sprak') }} select 1",
      "models/adding.sql": spark("select 1 as id", "mode='append'"),
      "models/blank.sql": spark("select 1 as id, '' as kind", "format='delta', partition_by='kind'"),
      "models/m.sql": spark(
        "select if(id < 5, id, raise_error('no more')) as id from range(9)",
        "format='delta', location='t'",
      ),
    });
    const { exit, output } = await project.tx("run");
    expect(exit).toBe(1);
    for (const message of [
      "the seed `codes` lives only inside the catalog file",
      "the view `inside` lives only inside the catalog file",
      "`text` is stored as csv",
      "column `at` of `clock` has the type TIME",
      "Spark writes only models with `materialized: external`",
      "did you mean `spark`",
      "the mode append needs a Delta table",
      "column `kind` has an empty string",
      "no more",
    ]) {
      expect(output).toContain(message);
    }
    expect(project.files("t")).toEqual(files);
    expect(await project.query("from m")).toEqual(["1"]);
  });

  test("follows a changed parent, keeps its contract, and leaves a killed write's files to vacuum", async () => {
    const contract = (type: string) => `models: [{name: m, config: {contract: {enforced: true}},
      columns: [{name: twice, data_type: ${type}}, {name: id, data_type: int}]}]`;
    const project = await sparkProject({
      "models/one.sql": external("external_root='odd [1]'", "select {{ var('id', 1) }} as id"),
      "models/m.sql": external(
        "engine='spark', format='delta', location='t'",
        "select `id`, id * 2L as twice from {{ ref('one') }}",
      ),
      "models/m.yml": contract("bigint"),
    });
    await project.succeed("run");
    await project.succeed("run --changed --vars '{id: 2}'");
    expect(await project.snapshot("from m")).toEqual(["4 | 2"]);
    const left = `t/${sparkFolderName()}/part-0.parquet`;
    project.write({ [left]: "", "models/m.yml": contract("int") });
    utimesSync(project.path(left), 0, 0);
    expect((await project.tx("run -s m")).output).toContain("`twice` is BIGINT, but the contract says INTEGER");
    await project.succeed("table vacuum m");
    expect([project.exists(left), await project.query("from m")]).toEqual([false, ["4 | 2"]]);
  });

  test("traces an error to the model's line", async () => {
    const model = (rest: string) => external("engine='spark'", `select 'é' as a from {{ ref('one') }}\nwhere ${rest}`);
    const project = await sparkProject({
      "models/one.sql": external("", "select 1 as id"),
      "models/syntax.sql": model("id = 1 )"),
      "models/unknown.sql": model("idd = 1"),
    });
    const { output } = await project.tx("run");
    expect(output).toContain("models/syntax.sql:3:14");
    expect(output).toContain((await sparkServer()).kind === "apache" ? "models/unknown.sql:3:7" : "idd");
  });

  test("needs a server, and cannot be checked without running", async () => {
    const project = createProject({ "models/m.sql": external("engine='spark'", "select `id` from range(1)") });
    expect((await project.tx("run")).output).toContain("this target has no `tx.spark.url`");
    expect((await project.succeed("check")).output).toContain("its SQL is Spark's");
    project.write({ "profiles.yml": profileWith({ tx: { spark: { url: "sc://127.0.0.1:1" } } }) });
    expect((await project.tx("run")).output).toContain("the Spark server at 127.0.0.1:1 cannot be reached");
  });
});
