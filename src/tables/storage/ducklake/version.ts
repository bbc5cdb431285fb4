/**
 * A version of a DuckLake table is a list of plain Parquet files. Whatever other writers leave that such a list cannot
 * express is first written out as such files, in commits that change no row.
 */

import { TxError } from "../../../diagnostics/diagnostic.ts";
import type { DataFile, TableVersion } from "../../../ledger/table-version.ts";
import { quoteLiteral, quoteText } from "../../../sql/quote.ts";
import { hash } from "../../../stores/hash.ts";
import { addressOfFile, hasFilenameColumn } from "../file-scan.ts";
import { foundInOtherLog, observationOfLog } from "../own-log.ts";
import type { KnownTable, Observation } from "../table-storage.ts";
import { type ExternalTable, type StorageTools, WriteConflict } from "../table-storage.ts";
import { inLakeTransaction, LAKE, type LakeTable, labelCommit, METADATA, openLakeTable } from "./lake.ts";
import { changesSince, hasSeen, type LakeMoment, mayInline, readEntries, readLake, rowsOf } from "./metadata.ts";
import { readState, type TableState } from "./table-state.ts";

const ATTEMPTS = 20;
const SET_ASIDE = "temp.main.__tx_ducklake_rewritten";

/** A version, with the moment at which it was read. */
export type LakeVersion = TableVersion & LakeMoment & { readonly tableId: number };

export function isLakeVersion(version: TableVersion | undefined): version is LakeVersion {
  return version?.format === "ducklake";
}

/** The head may have been written through another catalog, as on another host or before a move. */
export async function observeLake(
  external: ExternalTable,
  known: KnownTable | undefined,
  tools: StorageTools,
): Promise<Observation> {
  const table = await openLakeTable(external, tools);
  const head = known?.head;
  const seen = isLakeVersion(head) && (await hasSeen(table, head)) ? head : undefined;
  const newest = await newestVersion(table, seen);
  if (!known || !head || seen || (await hasTakenOver(table, head))) {
    return observationOfLog(newest, newest?.id === head?.id ? "head" : "changed");
  }
  const observation = observationOfLog(newest, newest && (await foundInOtherLog(external, newest, known, tools)));
  // A write that is given the other catalog's version makes the table anew, and notes where its rows came from.
  return { ...observation, base: head };
}

/** Marks the commit that brings the rows of another catalog's version into this one. */
export function takeOverNote(version: TableVersion): string {
  return `continues ${version.id}`;
}

export async function hasTakenOver(table: LakeTable, version: TableVersion): Promise<boolean> {
  const note = quoteText(takeOverNote(version));
  const commits = await rowsOf(table, `from ${METADATA}.ducklake_snapshot_changes where commit_extra_info = ${note}`);
  return commits.length > 0;
}

/**
 * `earlier`, a version from this catalog, saves work. This never throws `WriteConflict`, which after a commit would
 * have that commit's rows written twice.
 */
export async function newestVersion(table: LakeTable, earlier?: LakeVersion): Promise<LakeVersion | undefined> {
  let flushedAt: number | undefined;
  for (let attempt = 1; attempt <= ATTEMPTS; attempt++) {
    try {
      const step = await inLakeTransaction(table, (snapshot) => readOrSettle(table, snapshot, earlier, flushedAt));
      if ("version" in step) {
        return step.version;
      }
      flushedAt = step.flushedAt;
    } catch (error) {
      if (!(error instanceof WriteConflict)) {
        throw error;
      }
    }
  }
  throw new TxError(`other writers keep changing \`${table.model}\``, { hint: "run it again" });
}

/** `flushedAt`: a snapshot all of whose rows are in files by now. */
async function readOrSettle(
  table: LakeTable,
  snapshot: number,
  earlier: LakeVersion | undefined,
  flushedAt: number | undefined,
): Promise<{ version: LakeVersion | undefined } | { flushedAt: number | undefined }> {
  const moment = await readLake(table, snapshot);
  const [entry] = await readEntries(table, snapshot);
  if (entry === undefined) {
    return { version: undefined };
  }
  const same = earlier?.tableId === entry.id ? earlier : undefined;
  const changes = await changesSince(table, entry.id, flushedAt ?? same?.snapshot ?? entry.createdAt - 1);

  if (mayInline(changes)) {
    await flushInlinedRows(table, entry.id);
    return { flushedAt: snapshot };
  }
  const state = await readState(table, entry, snapshot);
  if (state.misleading.length > 0) {
    await rewriteMisleadingFiles(table, state);
    return { flushedAt };
  }
  return { version: lakeVersionOf(table, state, moment) };
}

export function lakeVersionOf({ location }: LakeTable, state: TableState, moment: LakeMoment): LakeVersion {
  const { id: tableId, root, columns, partitionBy, files } = state;
  const contents = JSON.stringify([moment.log, tableId, columns, partitionBy, files.map(({ path }) => path)]);
  const id = hash("sha256", contents, "base64url").slice(0, 22);
  return { format: "ducklake", location, root, id, columns, partitionBy, files, tableId, ...moment };
}

async function flushInlinedRows(table: LakeTable, tableId: number): Promise<void> {
  const names = `schema_name => ${quoteText(table.schema)}, table_name => ${quoteText(table.name)}`;
  await labelCommit(table, "flush");
  await table.connection.run(`call ducklake_flush_inlined_data('${LAKE}', ${names})`);
  // A flush drops tables of the catalog that DuckLake goes on looking for until some table is altered.
  await touchTable(table, tableId);
}

/** Alters the table without changing it, by setting its comment to what it is. */
export async function touchTable(table: LakeTable, tableId: number): Promise<void> {
  const [tag] = await rowsOf(
    table,
    `select value from ${METADATA}.ducklake_tag where object_id = ${tableId} and key = 'comment' and end_snapshot is null`,
  );
  const comment = typeof tag?.value === "string" ? tag.value : null;
  await table.connection.run(`comment on table ${table.sql} is ${quoteLiteral(comment)}`);
}

/** The rows are put aside first: once files are deleted, not even time travel finds them within the transaction. */
async function rewriteMisleadingFiles(table: LakeTable, state: TableState): Promise<void> {
  const { connection, sql } = table;
  const condition = hasFilenameColumn(state) ? "true" : inFilesSql(state.root, state.misleading);
  await labelCommit(table, "rewrite");
  await connection.run(`create temp table ${SET_ASIDE} as from ${sql} where ${condition}`);
  const deleted = await connection.run(`delete from ${sql} where ${condition}`);
  const inserted = await connection.run(`insert into ${sql} from ${SET_ASIDE}`);
  await connection.run(`drop table ${SET_ASIDE}`);
  if (inserted !== deleted) {
    throw new Error(`rewriting ${table.model} would turn ${deleted} rows into ${inserted}`);
  }
}

/** Not for a table that has a column `filename` of its own. */
export function inFilesSql(root: string, files: readonly DataFile[]): string {
  return `filename in (select unnest(${quoteLiteral(files.map((file) => addressOfFile(root, file)))}))`;
}
