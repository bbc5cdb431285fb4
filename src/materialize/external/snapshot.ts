import type { TableVersion } from "../../ledger/table-version.ts";
import type { SnapshotNode } from "../../project/manifest.ts";
import { quoteIdentifier, subquery } from "../../sql/quote.ts";
import { FILE_COLUMN } from "../../tables/storage/file-scan.ts";
import { findColumn } from "../../tables/storage/files/column-types.ts";
import { storageOf } from "../../tables/storage/storages.ts";
import type { TableChange } from "../../tables/storage/table-storage.ts";
import { compileNode, contextOf, runSqlHeader } from "../context.ts";
import { skipEmptyRun } from "../empty-run.ts";
import { filesNamedIn } from "../modes/candidate-files.ts";
import { type Load, newRows, oldRows, planLoad, unionOf } from "../modes/load.ts";
import { dropStaged, STAGED, stage } from "../modes/staging.ts";
import type { NodeRun, Outcome } from "../node-run.ts";
import { checkSnapshotTable } from "../snapshot/check-table.ts";
import { type Subject, versioningOf } from "../snapshot/strategies.ts";
import { CHANGE_TYPE, changesSql, firstVersionsSql, isCurrentSql, type Versioning } from "../snapshot/versions-sql.ts";
import { TableWriter } from "./table-writer.ts";

/** A slowly changing dimension with a `format`. A run that finds no change makes no version. */
export async function runExternalSnapshot(run: NodeRun<SnapshotNode>): Promise<Outcome> {
  const { node, lake } = run;
  const context = contextOf(run);
  const writer = new TableWriter(run, await lake.planOf(node, () => contextOf(run)));
  await writer.read("add");
  const sql = await compileNode(run, context);
  if (run.record?.isEmpty && writer.base) {
    return skipEmptyRun(run, sql);
  }
  const load = async (): Promise<number> => {
    await runSqlHeader(run);
    return writer.untilCommitted("add", () =>
      writeVersions({ run, context, sql, tableColumns: writer.base?.columns }, writer),
    );
  };
  const rows = await writer.withHooks(context, load, node);
  return { status: "success", rows, ...(await writer.finish({ undoesOnFailure: false })) };
}

async function writeVersions(subject: Subject, writer: TableWriter): Promise<number> {
  const versioning = await versioningOf(subject);
  if (writer.base === undefined) {
    const rows = firstVersionsSql(versioning, subject.sql);
    const columns = await subject.run.connection.describe(rows);
    return (await writer.write({ operation: "overwrite", columns, rows, removes: "all" })).rows;
  }
  try {
    return await addVersions(subject, writer, writer.base, versioning);
  } finally {
    await dropStaged(writer);
  }
}

async function addVersions(
  { run: { node, connection }, sql }: Subject,
  writer: TableWriter,
  base: TableVersion,
  versioning: Versioning,
): Promise<number> {
  checkSnapshotTable(node, versioning, base.columns);
  const table = { sql: storageOf(base.format).readSql(base), columns: base.columns };
  const changes = changesSql(versioning, table, { sql, columns: await connection.describe(sql) });
  await stage(connection, STAGED, `select * replace (${timesAsIn(base, versioning)}) from ${subquery(changes)}`);
  const counts = await connection.query(`select count(*), count(*) filter (${CHANGE_TYPE} = 'insert') from ${STAGED}`);
  const [changed, inserted = 0] = counts.rows[0]?.map(Number) ?? [];
  const insertions = `select * exclude (${CHANGE_TYPE}) from ${STAGED} where ${CHANGE_TYPE} = 'insert'`;
  const request = {
    mode: "merge",
    config: { on_schema_change: "append_new_columns" },
    table: writer.plan.table,
    base,
    sql: insertions,
    columns: await connection.describe(insertions),
    tools: writer.tools,
  } as const;
  const load = planLoad(request, base);
  if (changed !== 0 || load.rewritesAll || load.columns.length > base.columns.length) {
    await writer.write(await closeAndInsert(load, versioning));
  }
  return inserted;
}

/** The time of a deletion is a timestamp, also in a table that keeps its other times as dates. */
function timesAsIn(base: TableVersion, { meta }: Versioning): string {
  const times = [meta.updatedAt, meta.validFrom, meta.validTo].flatMap((name) => findColumn(base.columns, name) ?? []);
  return times
    .map(({ name, type }) => `cast(${quoteIdentifier(name)} as ${type}) as ${quoteIdentifier(name)}`)
    .join(", ");
}

/** Rewrites only the files that hold a version to close. */
async function closeAndInsert(load: Load, versioning: Versioning): Promise<TableChange> {
  const { base, columns, rewritesAll } = load;
  const id = quoteIdentifier(versioning.meta.scdId);
  const validTo = quoteIdentifier(versioning.meta.validTo);
  const closings = `(select ${id}, min(${validTo}) as ${validTo} from ${STAGED} where ${CHANGE_TYPE} = 'close' group by 1)
    as closings on closings.${id}::varchar = versions.${id}::varchar`;
  const isCurrent = isCurrentSql(versioning, "versions");
  let touched = base.files;
  if (!rewritesAll) {
    const versions = subquery(oldRows(load, base.files, { withFile: true }));
    const closed = `select ${FILE_COLUMN} from ${versions} as versions semi join ${closings} where ${isCurrent}`;
    touched = await filesNamedIn(load, subquery(closed));
  }
  const end = `if(closings.${id} is not null and ${isCurrent}, closings.${validTo}, versions.${validTo})`;
  const kept = `select versions.* replace (${end} as ${validTo})
    from ${subquery(oldRows(load, touched))} as versions left join ${closings}`;
  return { operation: "merge", columns, rows: unionOf(kept, newRows(load)), removes: rewritesAll ? "all" : touched };
}
