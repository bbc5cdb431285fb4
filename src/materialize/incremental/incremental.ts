import type { NodeContext } from "../../compile/compiler-types.ts";
import type { ModelNode } from "../../project/manifest.ts";
import { quoteIdentifier } from "../../sql/quote.ts";
import { Settings, wantsFullRefresh } from "../config.ts";
import { compileNode, contextOf, runSqlHeader } from "../context.ts";
import { enforceContract } from "../contract.ts";
import { withHooks } from "../hooks.ts";
import type { NodeRun, Outcome } from "../node-run.ts";
import { persistDocs } from "../persist-docs.ts";
import { dropIndexes, indexStatements } from "../relation/indexes.ts";
import { columnsOf, isTable } from "../relation/inspect.ts";
import { relationSql } from "../relation/names.ts";
import { withStaged } from "../relation/staging.ts";
import { findSchemaPolicy, planSchemaChange, type SchemaChange, type SchemaPolicy } from "../schema-change.ts";
import { buildTable } from "../table.ts";
import { isMicrobatch } from "./batches.ts";
import { type Load, runBatches, skipEmptyBatches } from "./run-batches.ts";
import { strategyOf } from "./strategies/choose.ts";
import type { Strategy } from "./strategies/strategy.ts";

/** An incremental model whose table is in the catalog. */
export async function runIncremental(run: NodeRun<ModelNode>): Promise<Outcome> {
  const { node, invocation } = run;
  const strategy = strategyOf(run);
  if (schemaPolicyOf(node) === undefined) {
    invocation.warn(Settings.of(node).error("on_schema_change", "is not known, and counts as `ignore`"));
  }
  if (isMicrobatch(node) && run.record?.isEmpty && (await isTable(run.connection, node))) {
    return skipEmptyBatches(run);
  }
  const isIncremental = !wantsFullRefresh(node, invocation) && (await isTable(run.connection, node));
  const write = (load: Load): Promise<Outcome> => writeLoad(run, strategy, load);
  return isMicrobatch(node)
    ? runBatches(run, isIncremental, write)
    : write({ isIncremental, isFirst: true, hooks: node });
}

/** Undefined for a value that is not known, which counts as `ignore`, as in dbt. */
function schemaPolicyOf(node: ModelNode): SchemaPolicy | undefined {
  return findSchemaPolicy(Settings.of(node).text("on_schema_change"));
}

async function writeLoad(run: NodeRun<ModelNode>, strategy: Strategy, load: Load): Promise<Outcome> {
  const context = contextOf(run, { isIncremental: load.isIncremental, batch: load.batch });
  const sql = await compileNode(run, context);
  const work = async (): Promise<Outcome> => {
    await (load.isFirst ? runSqlHeader(run) : undefined);
    const rows = await (load.isIncremental ? addRows(run, sql, { strategy, context, load }) : buildTable(run, sql));
    await persistDocs(run, "table");
    return { status: "success", rows, made: { kind: "table" } };
  };
  return withHooks(run, context, work, load.hooks);
}

function addRows(
  run: NodeRun<ModelNode>,
  sql: string,
  { strategy, context, load }: { strategy: Strategy; context: NodeContext; load: Load },
): Promise<number> {
  const { node, connection } = run;
  const settings = Settings.of(node);
  const predicates = settings.texts(settings.has("predicates") ? "predicates" : "incremental_predicates");
  return withStaged(connection, sql, async (staged) => {
    await enforceContract(run, staged.columns);
    const change = planSchemaChange(
      node,
      schemaPolicyOf(node) ?? "ignore",
      await columnsOf(connection, node),
      staged.columns,
    );
    await alterTable(run, change);
    const target = relationSql(node);
    await connection.run(await strategy({ node, context, target, staged, change, predicates, batch: load.batch }));
    return staged.rows;
  });
}

async function alterTable({ node, connection }: NodeRun<ModelNode>, change: SchemaChange): Promise<void> {
  const alterations = [
    ...change.added.map(({ name, type }) => `add column ${quoteIdentifier(name)} ${type}`),
    ...change.removed.map(({ name }) => `drop column ${quoteIdentifier(name)}`),
    ...change.retyped.map(({ name, type }) => `alter column ${quoteIdentifier(name)} type ${type}`),
  ];
  const statements = alterations.map((alteration) => `alter table ${relationSql(node)} ${alteration}`);
  // DuckDB neither drops nor retypes a column of a table that has an index.
  if (change.removed.length > 0 || change.retyped.length > 0) {
    await dropIndexes(connection, node);
    statements.push(...indexStatements(node));
  }
  if (statements.length > 0) {
    await connection.run(statements.join(";\n"));
  }
}
