/** A table's past. Its versions have the numbers of the DuckLake's snapshots, which all its tables share. */

import { TxError } from "../../../diagnostics/diagnostic.ts";
import type { TableVersion } from "../../../ledger/table-version.ts";
import { inParallel } from "../../../stores/in-parallel.ts";
import { addressOfFile } from "../file-scan.ts";
import type { StorageTools } from "../table-storage.ts";
import type { HistoryEntry, VersionChoice } from "../table-upkeep.ts";
import { inLakeTransaction, type LakeTable, METADATA } from "./lake.ts";
import { changeKinds, changesSince, mayInline, readEntries, readLake, rowsOf } from "./metadata.ts";
import { readState } from "./table-state.ts";
import { lakeVersionOf } from "./version.ts";

export interface PastLakeVersion extends TableVersion {
  /** Stands in for `files` if no list of plain files has the version's rows. It needs the DuckLake attached. */
  readonly timeTravel?: string;
}

export function noTable({ model }: LakeTable): TxError {
  return new TxError(`\`${model}\` has no table in the DuckLake`, { hint: `build it with \`tx run -s ${model}\`` });
}

/** Newest first. */
export async function readHistory(table: LakeTable): Promise<HistoryEntry[]> {
  const entries = await readEntries(table);
  if (entries.length === 0) {
    throw noTable(table);
  }
  const ids = entries.map(({ id }) => id);
  const filesAt = (column: string, name: string): string =>
    `(select ${column} as snapshot_id, count(*) as files_${name}, sum(record_count) as rows_${name}
      from ${METADATA}.ducklake_data_file where table_id in (${ids.join(", ")}) group by 1)`;
  const rows = await rowsOf(
    table,
    `select *, epoch_ms(snapshot_time::timestamptz) as time
     from ${METADATA}.ducklake_snapshot join ${METADATA}.ducklake_snapshot_changes using (snapshot_id)
     left join ${filesAt("begin_snapshot", "added")} using (snapshot_id)
     left join ${filesAt("end_snapshot", "removed")} using (snapshot_id)
     order by snapshot_id desc`,
  );
  const namedAt = new Set(entries.map((entry) => entry.namedAt));
  return rows.flatMap((row) => {
    const version = Number(row.snapshot_id);
    const kinds = [...(namedAt.has(version) ? ["created_table"] : []), ...changeKinds(row.changes_made, ids)];
    const entry = {
      version,
      timestamp: Number(row.time),
      operation: row.author === "tx" ? String(row.commit_message) : kinds.join(", "),
      engine: row.author?.toString(),
      filesAdded: Number(row.files_added),
      filesRemoved: Number(row.files_removed),
      rowsAdded: Number(row.rows_added),
      rowsRemoved: Number(row.rows_removed),
    };
    return kinds.length > 0 ? [entry] : [];
  });
}

/** It changes nothing in the DuckLake. */
export async function readPastVersion(
  table: LakeTable,
  at: VersionChoice | undefined,
  { store }: StorageTools,
): Promise<PastLakeVersion> {
  const snapshot = await snapshotOf(table, at);
  const { version, files } = await inLakeTransaction(table, async () => {
    const [entry] = await readEntries(table, snapshot);
    if (entry === undefined) {
      throw noTable(table);
    }
    const state = await readState(table, entry, snapshot);
    const plain = lakeVersionOf(table, state, await readLake(table, snapshot));
    const isPlain =
      state.misleading.length === 0 && !mayInline(await changesSince(table, entry.id, entry.createdAt - 1));
    const timeTravel = `select * from ${table.sql} at (version => ${snapshot})`;
    return { version: isPlain ? plain : { ...plain, files: [], timeTravel }, files: state.files };
  });
  await inParallel(files, async (file) => {
    const address = addressOfFile(version.root, file);
    if ((await store.stat(address)) === undefined) {
      const message = `version ${version.snapshot} of \`${table.model}\` can no longer be read: its files were vacuumed`;
      throw new TxError(message, { notes: [`${address} is gone`], hint: "choose a later version" });
    }
  });
  return version;
}

async function snapshotOf(table: LakeTable, at: VersionChoice | undefined): Promise<number> {
  const history = await readHistory(table);
  const chosen = history.find(({ version, timestamp }) =>
    typeof at === "number" ? version === at : timestamp <= (at?.getTime() ?? Infinity),
  );
  if (chosen === undefined && at !== undefined) {
    const wanted = typeof at === "number" ? at : `as old as ${at.toISOString()}`;
    throw new TxError(`\`${table.model}\` has no version ${wanted}`, {
      hint: `\`tx table history ${table.model}\` lists its versions`,
    });
  }
  // Every snapshot that changed the table may have expired.
  return chosen?.version ?? (await readLake(table)).snapshot;
}
