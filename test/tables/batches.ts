// A project whose model `a` gains one batch, named by the var `n`, with each load.
import { cpSync, renameSync } from "node:fs";
import { openDatabase } from "../../src/engine/open.ts";
import { createProject, type Files, profileWith, TestProject } from "../support/project.ts";
import { scratchFolder } from "../support/scratch.ts";

export const BATCH = "select {{ var('n', 1) }} as n, 'x' as k";
export const NO_HISTORY = { keep: { snapshots: 1, for: 0 } };

export const STORAGES = {
  catalog: "materialized='incremental'",
  parquet: "materialized='external', mode='append'",
  partitions: "materialized='external', mode='append', partition_by=['k']",
  csv: "materialized='external', mode='merge', unique_key='n', format='csv'",
  json: "materialized='incremental', format='json', partition_by=['k']",
  delta: "materialized='incremental', format='delta'",
  ducklake: "materialized='incremental', format='ducklake'",
};

export const modelWith = (config: string, sql = BATCH) => ({ "models/a.sql": `{{ config(${config}) }} ${sql}` });

export function projectWith(config: string, profile: object = {}, files: Files = {}): TestProject {
  return createProject({
    "profiles.yml": profileWith({ external_root: "lake", ...profile }),
    ...modelWith(config),
    ...files,
  });
}

export async function load(project: TestProject, ...batches: number[]): Promise<void> {
  for (const batch of batches) {
    await project.succeed(`build --vars 'n: ${batch}'`);
  }
}

export async function batchesOf(project: TestProject, table = "a", file?: string): Promise<number[]> {
  return (await project.snapshot(`select n from ${table} order by n`, { file })).map(Number);
}

/** Runs SQL on the working catalog, as another tool would. */
export async function alter(project: TestProject, sql: string, file = "warehouse.duckdb"): Promise<void> {
  const database = await openDatabase({ path: project.path(file), workingDirectory: project.folder, environment: {} });
  await database.withConnection((connection) => connection.run(sql)).finally(() => database.close());
}

export function copyOf(project: TestProject): TestProject {
  const copy = new TestProject(scratchFolder());
  cpSync(project.folder, copy.folder, { recursive: true });
  return copy;
}

export function moved(project: TestProject): TestProject {
  const folder = `${scratchFolder()}/moved`;
  renameSync(project.folder, folder);
  return new TestProject(folder);
}
