import { withReader } from "../../../support/duckdb-reader.ts";
import type { TestProject } from "../../../support/project.ts";

export function model(query: string, config = "", format = "ducklake"): string {
  return `{{ config(materialized='external', format='${format}', ${config}) }}\n${query}`;
}

/** Another tool, with DuckLake's own defaults: runs `statements` in the project's DuckLake, and gives a query's rows. */
export function inLake(project: TestProject, query: string, statements = ""): Promise<string[]> {
  const setUp = `load ducklake; attach 'ducklake:${project.path("ducklake.catalog")}' as lake; use lake; ${statements}`;
  return withReader(":memory:", { setUp }, (reader) => reader.rows(query));
}

/** Keeps a reader from loading the DuckLake extension. */
export const STOCK = { setUp: "set autoload_known_extensions = false" };
