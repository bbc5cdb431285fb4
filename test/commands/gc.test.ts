import { randomUUID } from "node:crypto";
import { describe, expect, it } from "vitest";
import { openStore } from "../../src/stores/open.ts";
import { processMark } from "../../src/stores/process-mark.ts";
import { uniqueName } from "../../src/tables/storage/data-files.ts";
import { startTx } from "../support/process.ts";
import { createProject, profileWith } from "../support/project.ts";
import { s3Bucket } from "../support/s3-server.ts";

const LEDGER = "lake/_tx/shop/dev";
const external = (config = "", sql = "select 1 as id") => `{{ config(materialized='external', ${config}) }} ${sql}`;
const keeping = (snapshots: number, more = {}) =>
  profileWith({ external_root: "lake", tx: { keep: { snapshots, for: 0 } }, ...more });
const isData = (path: string) => !/entries\/|checkpoint\.json/.test(path);

describe("tx catalog gc", () => {
  it("spares a running build's files, and clears them as soon as it is killed", async () => {
    const project = createProject({
      "profiles.yml": keeping(3),
      "models/a.sql": external("mode='append'"),
      "models/logged.sql": external(
        "format='delta', mode='append', location='lake/logged'",
        "from {{ ref('a') }} limit 1",
      ),
      "models/slow.sql": external(
        "",
        "select max(hash(range)) as id from {{ ref('logged') }}, range({{ var('n', 1) }})",
      ),
    });
    await project.succeed("build");
    const old = `${LEDGER}/data/main.a/part-${uniqueName()}.parquet`;
    const foreign = {
      "lake/notes.txt": "mine",
      "lake/logged/part-1.0123456789ab.delta.parquet": "another host's",
      [`${LEDGER}/data/main.a/taken-over/x/a.parquet`]: "the only copy",
    };
    project.write({ [old]: "12345", ...foreign });
    const build = startTx(project, ["build", "--vars", "n: 1000000000000"]);
    const young = [
      `${LEDGER}/data/main.slow/k=1/part-${uniqueName()}-0.parquet`,
      `${LEDGER}/snapshots/${randomUUID()}.catalog`,
      `lake/logged/part-2.${processMark(build.child.pid)}.delta.parquet`,
      "lake/.tx-tmp-1",
      "snapshot/.tx-tmp-2",
    ];
    try {
      await build.printed(/OK.* logged\b/);
      project.write(Object.fromEntries(young.map((path) => [path, "half"])));
      expect((await project.succeed("catalog gc --dry-run")).stdout).toContain("Would remove 1 file and free 5 bytes");
      expect(project.exists(old)).toBe(true);
      await project.succeed("catalog gc");
      expect([old, ...young].filter((path) => project.exists(path))).toEqual(young);
      expect((await project.succeed("doctor")).stdout).toContain("1 command running");
      expect((await project.succeed("table vacuum logged --retain 0")).stdout).toContain("Another command is running");
    } finally {
      build.child.kill("SIGKILL");
      await build.ended;
    }
    expect((await project.succeed("catalog gc")).stderr).toContain("`slow` is behind");
    expect(young.filter((path) => project.exists(path))).toEqual([]);
    expect(Object.keys(foreign).filter((path) => !project.exists(path))).toEqual([]);
    expect(await project.snapshot("select count(*) from a")).toEqual(["1"]);
    await project.succeed("build");
    expect(
      await project.snapshot("select count(*), sum(id) from a union all select count(*), sum(id) from logged"),
    ).toEqual(["3 | 3", "3 | 3"]);
    expect(project.files("lake/logged").filter((name) => name.includes(processMark(build.child.pid)))).toHaveLength(1);
  });

  it("removes deleted models only when asked, and only what is tx's own and unused", async () => {
    const deleted = {
      "models/plain.sql": external(),
      "models/parts.sql": external("partition_by=['k'], location='lake/parts'", "select 1 as id, 2 as k"),
      "models/logged.sql": external("format='delta', location='lake/logged'"),
      "models/edited.sql": external(),
      "models/sourced.sql": external(),
      "models/old_name.sql": external("format='delta', location='lake/renamed'"),
      "models/inside.sql": "{{ config(materialized='table') }} select 1 as id",
    };
    const project = createProject({ "profiles.yml": keeping(2), "models/stays.sql": external(), ...deleted });
    await project.succeed("build");
    project.write({
      ...Object.fromEntries(Object.keys(deleted).map((name) => [name, null])),
      "models/new_name.sql": external("format='delta', location='lake/renamed'"),
      "models/sources.yml":
        "sources: [{name: s, meta: {external_location: 'lake/{name}*.parquet'}, tables: [{name: source}]}]",
      "lake/edited.parquet": "another tool's",
      "lake/logged/notes.txt": "mine",
    });
    await project.succeed("build");
    const before = project.files("lake");
    await project.succeed("catalog gc");
    await project.succeed("catalog gc --dropped --dry-run");
    expect(project.files("lake")).toEqual(before);

    expect((await project.succeed("catalog gc --dropped")).stdout).toContain("`logged` stay while a kept snapshot");
    await project.succeed("catalog rollback");
    expect(await project.snapshot("select count(*) from plain, parts, logged, old_name, inside")).toEqual(["1"]);
    await project.succeed("build");
    await project.succeed("build");
    const forecast = await project.succeed("catalog gc --dropped --dry-run");
    const done = await project.succeed("catalog gc --dropped");
    expect(done.stdout.match(/^dropped .*/gm)).toEqual(forecast.stdout.match(/^dropped .*/gm));
    const left = project.files("lake").filter((path) => !/^renamed|snapshots\/|main\.stays/.test(path));
    expect(left.filter(isData)).toEqual(["edited.parquet", "logged/notes.txt", "sourced.parquet", "stays.parquet"]);
    const names = "select table_name from information_schema.tables where table_schema = 'main' order by 1";
    expect(await project.query(names)).toEqual(["new_name", "stays"]);
    expect(await project.snapshot("from new_name, stays")).toEqual(["1 | 1"]);
    await project.succeed("doctor");
  });

  it("keeps files that were taken over until --dropped", async () => {
    const project = createProject({ "profiles.yml": keeping(1), "models/a.sql": external(), "lake/.keep": "" });
    await project.queryFiles("select 1", { setUp: `copy (select 7 as id) to '${project.path("lake/a.parquet")}'` });
    await project.succeed("build");
    const takenOver = () => project.files("lake").filter((path) => path.includes("taken-over"));
    await project.succeed("catalog gc");
    expect(takenOver()).toHaveLength(1);
    await project.succeed("catalog gc --dropped");
    expect(takenOver()).toEqual([]);
  });

  it("drops a deleted model from its DuckLake, with its files", async () => {
    const model = external("format='ducklake'");
    const project = createProject({ "profiles.yml": keeping(1), "models/a.sql": model, "models/b.sql": model });
    await project.succeed("build");
    project.write({ "models/b.sql": null });
    await project.succeed("build");
    expect((await project.succeed("catalog gc --dropped")).stdout).toContain("Removed 1 file");
    const tables = "select table_name from information_schema.tables where table_catalog = 'lake'";
    const setUp = `attach 'ducklake:${project.path("lake/ducklake.catalog")}' as lake (read_only)`;
    expect([project.files("lake/ducklake/main/b"), await project.queryFiles(tables, { setUp })]).toEqual([[], ["a"]]);
    expect((await project.succeed("doctor")).stdout).toContain("1 of 1 exist");
  });

  it("clears a bucket, and where the ledgers of several checkouts keep their versions, only its own folder", async () => {
    const { root, secret, storage } = await s3Bucket();
    const store = openStore(storage);
    const shared = createProject({
      "profiles.yml": keeping(1, { external_root: `${root}/lake`, secrets: [secret] }),
      "models/a.sql": external(),
    });
    const files = {
      "profiles.yml": profileWith({ secrets: [secret] }),
      "models/a.sql": external(`location='${root}/own/a.parquet'`),
    };
    const [one, other] = [createProject(files), createProject(files)];
    for (const project of [shared, one, other]) {
      await project.succeed("build");
    }
    await store.put(`${root}/${LEDGER}/data/main.a/part-${uniqueName()}.parquet`, "half");
    const folders = await store.listFolders(`${root}/own/_tx/shop`);
    for (const folder of folders) {
      await store.put(`${folder}/data/main.a/part-${uniqueName()}.parquet`, "half");
    }
    await store.close();
    expect(folders).toHaveLength(2);
    expect((await shared.succeed("catalog gc")).stdout).toContain("Removed 1 file and freed 4 bytes");
    expect((await one.succeed("catalog gc")).stdout).toContain("Removed 1 file and freed 4 bytes");
    await other.succeed("query 'from a'");
  });
});
