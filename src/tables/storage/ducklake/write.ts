import { isDeepStrictEqual } from "node:util";
import { TxError } from "../../../diagnostics/diagnostic.ts";
import type { Column, Connection } from "../../../engine/database.ts";
import type { DataFile, TableVersion } from "../../../ledger/table-version.ts";
import { quoteIdentifier, quoteIdentifiers, quoteLiteral, quoteName, subquery } from "../../../sql/quote.ts";
import { conformed } from "../exact-cast.ts";
import { castColumn, hasFilenameColumn } from "../file-scan.ts";
import { findColumn } from "../files/column-types.ts";
import { partitionColumns } from "../files/write-version.ts";
import { parquetSql } from "../parquet-reader.ts";
import { storageOf } from "../storages.ts";
import type { ExternalTable, StorageTools, TableChange, Written } from "../table-storage.ts";
import { isBlindAppend } from "../table-storage.ts";
import { inLakeTransaction, LAKE, type LakeTable, labelCommit, lostRace, openLakeTable } from "./lake.ts";
import { changesSince, hasSeen, readEntries, readLake } from "./metadata.ts";
import { storedType } from "./types.ts";
import {
  hasTakenOver,
  inFilesSql,
  isLakeVersion,
  type LakeVersion,
  newestVersion,
  takeOverNote,
  touchTable,
} from "./version.ts";

const NEW_ROWS = "temp.main.__tx_ducklake_rows";

/** What other writers may have done since the base, for an append to mean the same after it. */
const ROW_CHANGE = /^(inserted_into|deleted_from|inline|merge_adjacent|rewrite_delete|compacted)/;

type LakeChange = Omit<TableChange, "operation"> & { readonly operation: TableChange["operation"] | "restore" };

/** A change, with its columns and rows in the table's types. */
interface Write extends LakeChange {
  readonly table: LakeTable;
  readonly base: LakeVersion | undefined;
  /** The DuckLake has never had the base, so its table is made anew, with the rows that stay. */
  readonly isOfOtherCatalog: boolean;
  readonly partitionBy: readonly string[];
  readonly keepsRows: boolean;
}

export async function writeChange(
  external: ExternalTable,
  previous: TableVersion | undefined,
  change: LakeChange,
  tools: StorageTools,
): Promise<Written> {
  const { connection } = tools;
  const base = isLakeVersion(previous) ? previous : undefined;
  const columns = change.columns.map((column) => ({ name: column.name, type: storedType(column) }));
  const keepsPartitions =
    base && !["overwrite", "restore"].includes(change.operation) && external.partitionBy.length === 0;
  const partitionBy = keepsPartitions ? base.partitionBy : [...new Set(partitionColumns(external, columns))];
  const query = `select ${columns.map((column) => castColumn(column)).join(", ")} from ${subquery(change.rows)}`;
  warnOfUnusedConfigs(external, tools);
  // One transaction cannot write to two catalogs, so that of the hooks ends here. A query that fails still undoes it.
  const hasHooks = await isInTransaction(connection);
  // Rows that are read twice, or from the table itself by time travel, are put aside too.
  const isStaged = hasHooks || change.removes === "touched partitions" || change.rows.includes(LAKE);
  if (isStaged) {
    await connection.run(`create or replace temp table ${NEW_ROWS} as ${query}`);
    await connection.commit();
  }
  try {
    const table = await openLakeTable(external, tools);
    const rows = isStaged ? `from ${NEW_ROWS}` : query;
    const isOfOtherCatalog = base !== undefined && !(await hasSeen(table, base));
    const { keepsRows } = external;
    const write = { ...change, table, base, isOfOtherCatalog, columns, partitionBy, rows, keepsRows };
    const count = await inLakeTransaction(table, () => applyWrite(write));
    const version = await newestVersion(table, isOfOtherCatalog ? undefined : base);
    if (version === undefined) {
      throw new TxError(`another writer has dropped \`${table.model}\` from the DuckLake`, { hint: "run it again" });
    }
    return { version, rows: count };
  } finally {
    // A cancelled connection refuses these, and is not used again.
    await (isStaged ? connection.run(`drop table ${NEW_ROWS}`).catch(() => undefined) : undefined);
    await (hasHooks ? connection.begin().catch(() => undefined) : undefined);
  }
}

/** Gives the table the columns and rows that it had, unless it has moved on from `newest`. */
export async function putBack(
  external: ExternalTable,
  newest: TableVersion,
  earlier: TableVersion,
  tools: StorageTools,
): Promise<TableVersion> {
  const { columns, partitionBy } = earlier;
  const change = {
    operation: "restore",
    columns,
    rows: storageOf(earlier.format).readSql(earlier),
    removes: "all",
  } as const;
  return (await writeChange({ ...external, partitionBy }, newest, change, tools)).version;
}

function warnOfUnusedConfigs({ name, ducklake }: ExternalTable, { warn }: StorageTools): void {
  for (const key of ducklake?.unusedConfigs ?? []) {
    warn({
      message: `\`${key}\` of \`${name}\` has no effect, since a DuckLake places and writes its files itself`,
      hint: "`tx.ducklake.data_path` in the profile names the folder of all its tables",
    });
  }
}

async function isInTransaction(connection: Connection): Promise<boolean> {
  const ask = async (): Promise<unknown> => (await connection.query("select current_transaction_id()")).rows[0]?.[0];
  const first = await ask();
  return first === (await ask());
}

/** Gives the number of rows written. */
async function applyWrite(write: Write): Promise<number> {
  const { table, base, isOfOtherCatalog } = write;
  // This check covers the time up to the transaction's snapshot, and DuckLake's own the time after it.
  if (await hasMoved(write)) {
    throw lostRace(table);
  }
  await labelCommit(table, write.operation, base && isOfOtherCatalog ? takeOverNote(base) : undefined);
  if (base === undefined || write.removes === "all") {
    return replaceTable(write, write.rows);
  }
  const removed = write.removes === "touched partitions" ? await touchedFiles(write, base) : write.removes;
  if (isOfOtherCatalog || (removed.length > 0 && hasFilenameColumn(base))) {
    const paths = new Set(removed.map(({ path }) => path));
    const kept = parquetSql({ ...base, files: base.files.filter(({ path }) => !paths.has(path)) });
    await replaceTable(write, `select ${conformed(base.columns, write.columns)} from ${subquery(kept)}`);
  } else {
    await prepareTable(write, base, removed);
  }
  return insert(write, write.rows);
}

async function hasMoved(write: Write): Promise<boolean> {
  const { table, base, operation, keepsRows } = write;
  if (base && write.isOfOtherCatalog) {
    return hasTakenOver(table, base);
  }
  if (operation === "overwrite" && (base !== undefined || !keepsRows)) {
    return false;
  }
  const [entry] = await readEntries(table, (await readLake(table)).snapshot);
  if (base === undefined || entry?.id !== base.tableId) {
    return entry?.id !== base?.tableId;
  }
  const changes = [...(await changesSince(table, base.tableId, base.snapshot))];
  const mayFollow = isBlindAppend(write) && isDeepStrictEqual(write.columns, base.columns);
  return changes.some((kind) => !mayFollow || !ROW_CHANGE.test(kind));
}

async function replaceTable(write: Write, rows: string): Promise<number> {
  const { table, columns, partitionBy } = write;
  await table.connection.run(`create schema if not exists ${quoteName(LAKE, table.schema)}`);
  await table.connection.run(`create or replace table ${table.sql} (${columns.map(definition).join(", ")})`);
  if (partitionBy.length > 0) {
    await table.connection.run(`alter table ${table.sql} set partitioned by (${quoteIdentifiers(partitionBy)})`);
  }
  return insert(write, rows);
}

function insert({ table, columns }: Write, rows: string): Promise<number> {
  const names = quoteIdentifiers(columns.map(({ name }) => name));
  return table.connection.run(`insert into ${table.sql} (${names}) select * from ${subquery(rows)}`);
}

function definition({ name, type }: Column): string {
  return `${quoteIdentifier(name)} ${type}`;
}

/** Removes whole files, which leaves no files of deleted positions, and adds the new columns. */
async function prepareTable(write: Write, base: LakeVersion, removed: readonly DataFile[]): Promise<void> {
  const { table } = write;
  const { connection } = table;
  if (removed.length > 0) {
    const deleted = await connection.run(`delete from ${table.sql} where ${inFilesSql(base.root, removed)}`);
    if (deleted !== removed.reduce((total, file) => total + (file.rows ?? 0), 0)) {
      throw new Error(`DuckLake names a file of ${table.model} otherwise than its version does`);
    }
  } else if (!isBlindAppend(write)) {
    // Two transactions that only insert never conflict, so two merges could each add the same new key.
    await touchTable(table, base.tableId);
  }
  for (const column of write.columns.filter(({ name }) => findColumn(base.columns, name) === undefined)) {
    await connection.run(`alter table ${table.sql} add column ${definition(column)}`);
  }
}

/** The base's files in the partitions that the new rows are in. */
async function touchedFiles({ table, columns, partitionBy, rows }: Write, base: LakeVersion): Promise<DataFile[]> {
  const keys = columns.filter(({ name }) => partitionBy.includes(name));
  const values = keys.map((key) => {
    const texts = quoteLiteral(base.files.map((file) => file.partition?.[key.name] ?? null));
    return castColumn(key, `unnest(${texts}::varchar[])`);
  });
  const isSame = keys
    .map(({ name }) => quoteIdentifier(name))
    .map((key) => `files.${key} is not distinct from new.${key}`);
  const touched = await table.connection.query(
    `select __tx_place from (select unnest(range(${base.files.length})) as __tx_place, ${values.join(", ")}) as files
     semi join ${subquery(rows)} as new on ${isSame.join(" and ")}`,
  );
  return touched.rows.flatMap(([place]) => base.files[Number(place)] ?? []);
}
