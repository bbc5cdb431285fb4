import { expect, test } from "vitest";
import { createProject, profileWith, type TestProject } from "../../../support/project.ts";
import { inLake, model, STOCK } from "./lake.ts";

async function printed(project: TestProject, line: string) {
  const { stdout } = await project.succeed(`${line} --format json`);
  return JSON.parse(stdout);
}

test("history, changes, optimize, restore and vacuum work on a DuckLake table", async () => {
  const project = createProject({
    "profiles.yml": profileWith({ tx: { keep: { snapshots: 2, for: 0 } } }),
    "models/t.sql": model("select {{ var('id') }} as id, {{ var('n') }} as n", "mode='merge', unique_key='id'"),
  });
  for (const vars of ["{id: 2, n: 1}", "{id: 1, n: 1}", "{id: 2, n: 2}"]) {
    await project.succeed(["run", "--vars", vars]);
  }
  const history = await printed(project, "table history t");
  expect(history.map((entry) => [entry.operation, entry.rows_added, entry.rows_removed])).toEqual([
    ["merge", 1, 1],
    ["merge", 1, 0],
    ["overwrite", 1, 0],
  ]);
  expect((await printed(project, "table changes t")).map(Object.values)).toEqual([
    ["update_preimage", 2, 1],
    ["update_postimage", 2, 2],
  ]);
  expect((await project.succeed("table optimize t --sort-by n")).output).toContain("Rewrote 2 files of `t` as 1");
  await project.succeed(`table restore t --to ${history[1].version}`);
  expect(await project.snapshot("from t order by id", STOCK)).toEqual(["1 | 1", "2 | 1"]);

  expect((await project.succeed("table vacuum t")).output).toContain("Removed 0 files");
  expect((await project.succeed("table vacuum t --retain 0")).output).toContain("Removed 3 files");
  expect((await project.tx(`table restore t --to ${history[1].version}`)).output).toContain("were vacuumed");
  await project.succeed("catalog rollback");
  expect(await project.snapshot("from t", STOCK)).toEqual(["1 | 1", "2 | 2"]);

  expect(await inLake(project, "from t", "delete from t where id = 1")).toEqual(["2 | 1"]);
  expect((await printed(project, "table changes t")).map(Object.values)).toEqual([["delete", 1, 1]]);
});

test("a post-hook that fails takes the write back", async () => {
  const hook = `post_hook="select {{ var('id') }} = 1 or error('no')"`;
  const project = createProject({ "models/t.sql": model("select {{ var('id') }} as id", `mode='append', ${hook}`) });
  await project.succeed("run --vars 'id: 1'");
  expect((await project.tx("run --vars 'id: 2'")).exit).toBe(1);
  expect(await inLake(project, "from t")).toEqual(["1"]);
});
