import type { Connection, QueryResult } from "../engine/database.ts";
import { runSqlHeader } from "../materialize/context.ts";
import type { ProjectNode } from "../project/manifest.ts";
import { ArtifactWriter } from "../run/artifacts/writer.ts";
import { Attempt } from "../run/attempt.ts";
import { asCommandFailure, compileNode } from "../run/compile.ts";
import { openForReading, withLazyConnection } from "../run/reader.ts";
import type { NodeResult } from "../run/results.ts";
import { nodesOf, type Workspace, warnOfNothingToDo } from "../run/workspace.ts";
import { subquery } from "../sql/quote.ts";

export interface Preview {
  /** Absent for SQL from the command line. */
  readonly name?: string;
  readonly result: QueryResult;
}

/** Runs the selected nodes' queries and stores nothing. A negative `limit` means none. */
export async function previewNodes(workspace: Workspace, limit: number): Promise<Preview[]> {
  const { session, selected, compiler } = workspace;
  const artifacts = new ArtifactWriter(session);
  const database = await openForReading(workspace);
  const previews: Preview[] = [];
  const results: NodeResult[] = [];
  if (selected.size === 0) {
    warnOfNothingToDo(workspace);
  }
  for (const node of nodesOf(workspace, selected)) {
    const attempt = new Attempt(session, artifacts, node);
    await database.withConnection(async (connection) => {
      const compiled = await compileNode(workspace, attempt, async () => connection);
      const sql = compiled.compiledSql ?? `select * from ${compiler.relationName(node)}`;
      const result = await queryNode(connection, node, limited(sql, limit)).catch((error: unknown) => {
        throw asCommandFailure(attempt, error);
      });
      results.push(compiled);
      previews.push(...(isAskedFor(workspace, node) ? [{ name: node.name, result }] : []));
    });
  }
  artifacts.writeResults(workspace, results);
  return previews;
}

async function queryNode(connection: Connection, node: ProjectNode, sql: string): Promise<QueryResult> {
  await runSqlHeader({ node, connection });
  return connection.query(sql);
}

/** Renders SQL from the command line, in which `ref` and macros work. `run_results.json` has it under dbt's name. */
export async function renderInline(workspace: Workspace, template: string): Promise<string> {
  const startedAt = Date.now();
  const compiledSql = await withLazyConnection(workspace, async (connect) => {
    const context = workspace.compiler.operationContext({ connect });
    return (await context.withCtes(template)).sql;
  });
  const uniqueId = `sql_operation.${workspace.project.name}.inline_query`;
  new ArtifactWriter(workspace.session).writeRecords([
    { uniqueId, status: "success", compiledSql, startedAt, finishedAt: Date.now() },
  ]);
  return compiledSql;
}

export async function previewSql(workspace: Workspace, sql: string, limit: number): Promise<QueryResult> {
  const database = await openForReading(workspace);
  return database.withConnection((connection) => connection.query(sql, limit < 0 ? undefined : limit));
}

/** A model's tests come along with it, but are shown only if they are all that was selected. */
function isAskedFor(workspace: Workspace, node: ProjectNode): boolean {
  const isTest = ({ resourceType }: ProjectNode): boolean => resourceType === "test";
  return !isTest(node) || nodesOf(workspace, workspace.selected).every(isTest);
}

function limited(sql: string, limit: number): string {
  return limit < 0 ? sql : `select * from ${subquery(sql)} limit ${limit}`;
}
