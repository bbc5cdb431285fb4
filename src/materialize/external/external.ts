import type { NodeContext } from "../../compile/compiler-types.ts";
import { isExternalObject, keyOf, relationOf } from "../../ledger/objects.ts";
import type { LedgerState } from "../../ledger/state.ts";
import type { Invocation } from "../../project/invocation.ts";
import type { ModelNode, ProjectNode } from "../../project/manifest.ts";
import { Settings, wantsFullRefresh } from "../config.ts";
import { compileNode, contextOf, runSqlHeader } from "../context.ts";
import type { ChangeRequest } from "../modes/change-request.ts";
import { dropStaged, planChange } from "../modes/plan-change.ts";
import type { NodeRun, Outcome } from "../node-run.ts";
import { withCheckedRows } from "./checked-rows.ts";
import { declaredMode, isExternal } from "./storage-plan.ts";
import { TableWriter } from "./table-writer.ts";

/** DuckDB reads every row to learn the columns of a PIVOT, or of a file that it may not sample. */
const MAY_SCAN_TO_BIND = /\b(pivot|pivot_wider|sample_size)\b/i;

/** One try at turning a model's compiled SQL into its table's next version. */
export interface ModelWrite {
  readonly run: NodeRun<ModelNode>;
  readonly writer: TableWriter;
  readonly sql: string;
  readonly keepsRows: boolean;
}

export async function runExternal(run: NodeRun<ModelNode>, write = writeOnDuckDB): Promise<Outcome> {
  const { node, invocation, lake } = run;
  const plan = await lake.planOf(node, () => contextOf(run));
  const keepsRows = plan.pilesUp || (plan.mode !== "overwrite" && !wantsFullRefresh(node, invocation));
  const writer = new TableWriter(run, plan);
  const newContext = (): NodeContext =>
    contextOf(run, { isIncremental: keepsRows && !plan.pilesUp && writer.base !== undefined });
  await writer.read(keepsRows);
  const context = newContext();
  const firstSql = await compileNode(run, context);
  const load = async (): Promise<number> => {
    await runSqlHeader(run);
    return writer.untilCommitted(keepsRows, async (attempt) =>
      write({ run, writer, sql: attempt === 1 ? firstSql : await compileNode(run, newContext()), keepsRows }),
    );
  };
  const rows = await writer.withHooks(context, load, node);
  const settled = writer.undoingOnFailure(writer.settled);
  // Whoever runs the node awaits this later; until then a failure must not count as unhandled.
  settled.catch(() => undefined);
  return { status: "success", rows, settled };
}

export function writeOnDuckDB(write: ModelWrite): Promise<number> {
  return withCheckedRows(write.run, write.sql, (sql) => writeRows({ ...write, sql }));
}

async function writeRows({ run, writer, sql, keepsRows }: ModelWrite): Promise<number> {
  const { mode, table, pilesUp } = writer.plan;
  await (MAY_SCAN_TO_BIND.test(sql) ? run.worker?.take() : undefined);
  const [columns] = await Promise.all([run.connection.describe(sql), writer.prepareFolder()]);
  await run.worker?.take();
  const request: ChangeRequest = {
    mode,
    config: pilesUp ? { ...run.node.config, on_schema_change: "append_new_columns" } : run.node.config,
    table,
    base: keepsRows ? writer.base : undefined,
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
export async function isAddingToTable(
  node: ProjectNode,
  invocation: Invocation,
  state: () => Promise<LedgerState>,
  catalogName: string,
): Promise<boolean | undefined> {
  if (!isExternal(node)) {
    return undefined;
  }
  const mayAdd = declaredMode(node, Settings.of(node)) !== "overwrite" && !wantsFullRefresh(node, invocation);
  const head = mayAdd ? (await state()).heads.get(keyOf(relationOf(node, catalogName))) : undefined;
  return isExternalObject(head) ? head.content.voided !== head.content.version.id : head !== undefined;
}
