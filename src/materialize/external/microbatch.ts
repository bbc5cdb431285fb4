import type { NodeContext } from "../../compile/compiler-types.ts";
import type { DataFile } from "../../ledger/table-version.ts";
import type { ModelNode } from "../../project/manifest.ts";
import { allOf, quoteIdentifiers, quoteLiteral, quoteText, subquery } from "../../sql/quote.ts";
import { FILE_COLUMN } from "../../tables/storage/file-scan.ts";
import { findColumn } from "../../tables/storage/files/column-types.ts";
import type { TableChange } from "../../tables/storage/table-storage.ts";
import { Settings, wantsFullRefresh } from "../config.ts";
import { compileNode, contextOf, runSqlHeader } from "../context.ts";
import { type Batch, batchCondition, refuseUniqueKey, timeText } from "../incremental/batches.ts";
import { runBatches, skipEmptyBatches } from "../incremental/run-batches.ts";
import { boundsOf, filesNamedIn } from "../modes/candidate-files.ts";
import type { ChangeRequest } from "../modes/change-request.ts";
import { type Load, oldRows, planLoad, unionOf } from "../modes/load.ts";
import { predicatesOf } from "../modes/mode-config.ts";
import { overwrite } from "../modes/overwrite.ts";
import { dropStaged, STAGED, stageRows } from "../modes/staging.ts";
import type { NodeRun, Outcome } from "../node-run.ts";
import { namesOf, unquoted } from "../relation/names.ts";
import { withCheckedRows } from "./checked-rows.ts";
import { TableWriter } from "./table-writer.ts";

/** A microbatch model with a `format`. Each batch is one version of the table. */
export async function runExternalBatches(run: NodeRun<ModelNode>): Promise<Outcome> {
  const { node, invocation, lake } = run;
  refuseUniqueKey(node);
  const writer = new TableWriter(run, await lake.planOf(node, () => contextOf(run)));
  const buildsOnBase = !wantsFullRefresh(node, invocation) || run.record?.isEmpty === true;
  await writer.read(buildsOnBase ? "add" : "replace");
  if (run.record?.isEmpty && writer.base) {
    return skipEmptyBatches(run);
  }
  const isIncremental = buildsOnBase && writer.base !== undefined;
  const outcome = await runBatches(run, isIncremental, async ({ batch, hooks, isFirst }) => {
    // A table that another writer makes meanwhile is added to, unless this is a full refresh.
    const addsRows = buildsOnBase || !isFirst;
    const newContext = (): NodeContext =>
      contextOf(run, { batch, isIncremental: addsRows && writer.base !== undefined });
    const context = newContext();
    const firstSql = await compileNode(run, context);
    const work = async (): Promise<Outcome> => {
      await (isFirst ? runSqlHeader(run) : undefined);
      const rows = await writer.untilCommitted(addsRows ? "add" : "replace", async (attempt) => {
        const sql = attempt === 1 ? firstSql : await compileNode(run, newContext());
        return withCheckedRows(run, sql, (checked) => writeBatch(run, writer, { sql: checked, batch, addsRows }));
      });
      return { status: "success", rows };
    };
    return writer.withHooks(context, work, hooks);
  });
  return { ...outcome, ...(await writer.finish({ undoesOnFailure: false })) };
}

async function writeBatch(
  run: NodeRun<ModelNode>,
  writer: TableWriter,
  { sql: query, batch, addsRows }: { sql: string; batch: Batch; addsRows: boolean },
): Promise<number> {
  const { node, connection } = run;
  const { mode, table } = writer.plan;
  const base = addsRows ? writer.base : undefined;
  const sql = `select * from ${subquery(query)} where ${batchCondition(node, batch)}`;
  const columns = await connection.describe(sql);
  const request: ChangeRequest = { mode, config: node.config, table, base, sql, columns, tools: writer.tools };
  if (base === undefined) {
    return (await writer.write(overwrite(request))).rows;
  }
  try {
    const load = planLoad(request, base);
    await stageRows(load);
    const rows = Number((await connection.query(`select count(*) from ${STAGED}`)).rows[0]?.[0]);
    const change = await replacePeriod(load, node, batch);
    if (rows > 0 || change.removes.length > 0) {
      await writer.write(change);
    }
    return rows;
  } finally {
    await dropStaged(request);
  }
}

/** Rewrites only the files that hold a row of the period. */
async function replacePeriod(load: Load, node: ModelNode, batch: Batch): Promise<TableChange> {
  const { base, columns, rewritesAll } = load;
  const goes = allOf([batchCondition(node, batch), ...predicatesOf(load.request)]);
  let touched = base.files;
  if (!rewritesAll) {
    const candidates = oldRows(load, await filesOverlapping(load, node, batch), { withFile: true });
    touched = await filesNamedIn(load, subquery(`select ${FILE_COLUMN} from ${subquery(candidates)} where ${goes}`));
  }
  const rows = unionOf(
    `select * from ${subquery(oldRows(load, touched))} where (${goes}) is not true`,
    `select ${quoteIdentifiers(namesOf(columns))} from ${STAGED}`,
  );
  return { operation: "delete+insert", columns, rows, removes: rewritesAll ? "all" : touched };
}

/** Rules files out by their statistics and partitions, so that a long backfill does not open each one for each batch. */
async function filesOverlapping({ base, request }: Load, node: ModelNode, batch: Batch): Promise<readonly DataFile[]> {
  const column = findColumn(base.columns, unquoted(Settings.of(node).requiredText("event_time")));
  if (column === undefined) {
    return base.files;
  }
  const bounds = base.files.map((file) => boundsOf(file, column.name));
  const side = (index: number): string =>
    `try_cast(unnest(${quoteLiteral(bounds.map((pair) => pair?.[index] ?? null))}::varchar[]) as ${column.type})`;
  const { rows } = await request.tools.connection.query(
    `select place from (select unnest(range(${bounds.length})) as place, ${side(0)} as low, ${side(1)} as high)
     where high < ${quoteText(timeText(batch.start))} or low >= ${quoteText(timeText(batch.end))}`,
  );
  const outside = new Set(rows.map(([place]) => Number(place)));
  return base.files.filter((_, index) => !outside.has(index));
}
