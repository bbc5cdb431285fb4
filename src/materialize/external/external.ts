import type { NodeContext } from "../../compile/compiler-types.ts";
import { isExternalObject, relationOf } from "../../ledger/objects.ts";
import type { LedgerView } from "../../ledger/questions.ts";
import type { Invocation } from "../../project/invocation.ts";
import type { ModelNode, ProjectNode } from "../../project/manifest.ts";
import type { WriteUse } from "../../tables/reconcile.ts";
import { Settings, wantsFullRefresh } from "../config.ts";
import { compileNode, contextOf, runSqlHeader } from "../context.ts";
import type { ChangeRequest } from "../modes/change-request.ts";
import { dropStaged, planChange } from "../modes/plan-change.ts";
import type { NodeRun, Outcome } from "../node-run.ts";
import { withCheckedRows } from "./checked-rows.ts";
import type { ExternalNode, StoragePlan } from "./storage-plan.ts";
import { declaredMode, isExternal } from "./storage-plan.ts";
import { TableWriter } from "./table-writer.ts";

/** DuckDB reads every row to learn the columns of a PIVOT, or of a file that it may not sample. */
const MAY_SCAN_TO_BIND = /\b(pivot|pivot_wider|sample_size)\b/i;

/** One try at turning a model's compiled SQL into its table's next version. */
export interface ModelWrite {
  readonly run: NodeRun<ModelNode>;
  readonly writer: TableWriter;
  readonly sql: string;
  readonly use: WriteUse;
}

export async function runExternal(run: NodeRun<ModelNode>, write = writeOnDuckDB): Promise<Outcome> {
  const { node, invocation, lake } = run;
  const plan = await lake.planOf(node, () => contextOf(run));
  const use = useOfExternal(plan, node, invocation);
  const writer = new TableWriter(run, plan);
  const newContext = (): NodeContext =>
    contextOf(run, { isIncremental: use === "add" && !plan.modeIsFromOptions && writer.base !== undefined });
  await writer.read(use);
  const context = newContext();
  const firstSql = await compileNode(run, context);
  const load = async (): Promise<number> => {
    await runSqlHeader(run);
    return writer.untilCommitted(use, async (attempt) =>
      write({ run, writer, sql: attempt === 1 ? firstSql : await compileNode(run, newContext()), use }),
    );
  };
  const rows = await writer.withHooks(context, load, node);
  return { status: "success", rows, ...(await writer.finish({ undoesOnFailure: true })) };
}

/** Whether the node's run builds on its table's rows. Nothing replaces a history table. */
function useOfExternal(plan: StoragePlan, node: ExternalNode, invocation: Invocation): WriteUse {
  const isForGood = plan.modeIsFromOptions || node.resourceType === "snapshot";
  return isForGood || (plan.keepsRows && !wantsFullRefresh(node, invocation)) ? "add" : "replace";
}

export function writeOnDuckDB(write: ModelWrite): Promise<number> {
  return withCheckedRows(write.run, write.sql, (sql) => writeRows({ ...write, sql }));
}

async function writeRows({ run, writer, sql, use }: ModelWrite): Promise<number> {
  const { mode, table, modeIsFromOptions } = writer.plan;
  await (MAY_SCAN_TO_BIND.test(sql) ? run.worker?.take() : undefined);
  const [columns] = await Promise.all([run.connection.describe(sql), writer.prepareFolder()]);
  await run.worker?.take();
  const request: ChangeRequest = {
    mode,
    config: modeIsFromOptions ? { ...run.node.config, on_schema_change: "append_new_columns" } : run.node.config,
    table,
    base: use === "add" ? writer.base : undefined,
    sql,
    columns,
    tools: writer.tools,
  };
  try {
    return (await writer.write(await planChange(request))).rows;
  } finally {
    await dropStaged(request);
  }
}

/** What `is_incremental()` gives a command that only compiles. Undefined for a node that is not external. */
export async function isIncrementalRun(
  node: ProjectNode,
  invocation: Invocation,
  ledger: () => Promise<LedgerView>,
  catalogName: string,
): Promise<boolean | undefined> {
  if (!isExternal(node)) {
    return undefined;
  }
  const mayAdd = declaredMode(node, Settings.of(node)) !== "overwrite" && !wantsFullRefresh(node, invocation);
  const head = mayAdd ? (await ledger()).headAt(relationOf(node, catalogName)) : undefined;
  return isExternalObject(head) ? head.content.voided !== head.content.version.id : head !== undefined;
}
