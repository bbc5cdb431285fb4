import { expect, test } from "vitest";
import { openReader } from "../../../support/duckdb-reader.ts";
import { startTx } from "../../../support/process.ts";
import { createProject, profileWith } from "../../../support/project.ts";
import { inLake, model, STOCK } from "./lake.ts";

test("the snapshot is read, and rolled back, while another process holds the DuckLake's catalog", async () => {
  const project = createProject({
    "profiles.yml": profileWith({ tx: { keep: { snapshots: 2, for: 0 } } }),
    "models/t.sql": model("select {{ var('id') }} as id"),
  });
  for (const id of [1, 2, 3]) {
    await project.succeed(`run --vars 'id: ${id}'`);
  }
  expect(project.files("ducklake")).toHaveLength(3);
  const holder = await openReader(":memory:", { setUp: `attach '${project.path("ducklake.catalog")}' as held` });
  try {
    const ended = (line: string) => startTx(project, line).ended;
    expect((await ended("query 'select id * 111 from t'")).output).toContain("333");
    expect((await ended("catalog rollback")).exit).toBe(0);
    expect((await ended("table history t")).output).toContain("a catalog in a file serves one process at a time");
    expect(await project.snapshot("from t", STOCK)).toEqual(["2"]);
  } finally {
    holder.close();
  }
  expect(await inLake(project, "from t")).toEqual(["3"]);
});

test("whatever another writer does to a table, its children and the snapshot read what DuckLake reads", async () => {
  const rows = "select range::int as id, range % 2 as side, 'x' || range as a, 'y' as b, {'n': 1} as s from range(40)";
  const edits = {
    inlined: "insert into T values (100, 0, 'new', 'y', null); update T set b = 'z' where id = 3",
    deleted: "delete from T where id < 30; delete from T where id = 31",
    renamed: "alter table T rename a to c; alter table T rename b to a; alter table T rename c to b",
    readded: "alter table T drop b; alter table T add b varchar; alter table T alter id type bigint",
    defaulted: "alter table T add c int default 7; alter table T add d int",
    nested: "alter table T rename s.n to m; alter table T add s.n int",
    merged: "insert into T from T; insert into T from T; call ducklake_merge_adjacent_files('lake', 'T')",
    repartitioned: "alter table T set partitioned by (b)",
    added: `copy (select 1 as ID, 'q' as a) to 'FOLDER/extra.parquet'; alter table T reset partitioned by;
      call ducklake_add_data_files('lake', 'T', 'FOLDER/extra.parquet', allow_missing => true)`,
  };
  const names = Object.keys(edits);
  const project = createProject({
    ...Object.fromEntries(names.map((name) => [`models/${name}.sql`, model(rows, "partition_by='side'")])),
    "models/child.sql": names.map((name) => `select count(*) from {{ ref('${name}') }}`).join(" union all "),
  });
  await project.succeed("run");
  const script = Object.entries(edits).map(([name, sql]) =>
    sql.replace(/\bT\b/g, name).replaceAll("FOLDER", project.folder),
  );
  const query = `${names.map((name) => `select '${name}', ${name}::varchar from ${name}`).join(" union all ")} order by all`;
  const before = await project.snapshot(query, STOCK);
  const expected = await inLake(project, query, script.join(";"));
  expect(await project.snapshot(query, STOCK)).toEqual(before);
  expect((await project.succeed("run -s child")).output).not.toContain("warning");
  expect(await project.snapshot(query, STOCK)).toEqual(expected);
  expect(await inLake(project, query)).toEqual(expected);
});
