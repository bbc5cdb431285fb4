import { inParallel } from "../../../stores/in-parallel.ts";
import type { ObjectInfo, ObjectStore } from "../../../stores/object-store.ts";
import type { StorageTools } from "../table-storage.ts";
import type { Vacuumed, VacuumOptions } from "../table-upkeep.ts";
import { noTable } from "./history.ts";
import { inLakeTransaction, type LakeTable, METADATA } from "./lake.ts";
import { readEntries, resolvePath, rowsOf, type TableEntry } from "./metadata.ts";

const WEEK_MILLISECONDS = 7 * 24 * 3_600_000;

/**
 * Deletes the files in the table's folder that left it long enough ago. DuckLake's own expiry and clean-up are not
 * used: they act on every table at once, and would not spare the files that snapshots read.
 */
export async function vacuum(table: LakeTable, options: VacuumOptions, { store }: StorageTools): Promise<Vacuumed> {
  const { retainMilliseconds = WEEK_MILLISECONDS, keepSince = Infinity } = options;
  const limit = Math.min(Date.now() - retainMilliseconds, keepSince);
  const entries = await readEntries(table);
  if (entries.length === 0) {
    throw noTable(table);
  }
  const leftAt = await inLakeTransaction(table, () => timesOfLeaving(table, entries));
  const removed = await inParallel([...new Set(entries.map(({ root }) => root))], async (root) => {
    const expired = (await store.list(root)).filter(
      ({ address }) => (leftAt.get(address) ?? Infinity) <= limit && !options.protectedFiles.has(address),
    );
    const addresses = expired.map(({ address }) => address);
    await (options.dryRun ? undefined : store.delete(addresses, root));
    return expired;
  });
  return {
    files: removed.flat().map(({ address }) => address),
    bytes: removed.flat().reduce((total, { size }) => total + size, 0),
    retainMilliseconds,
  };
}

/** The files that the tables of this name have or had, as far as they are still there. */
export async function filesEverIn(table: LakeTable, store: ObjectStore): Promise<ObjectInfo[]> {
  const entries = await readEntries(table);
  if (entries.length === 0) {
    return [];
  }
  const known = await inLakeTransaction(table, () => timesOfLeaving(table, entries));
  const listings = await inParallel([...new Set(entries.map(({ root }) => root))], (root) => store.list(root));
  return listings.flat().filter(({ address }) => known.has(address));
}

/** By address. Infinity for a file that is part of a table. */
async function timesOfLeaving(table: LakeTable, entries: readonly TableEntry[]): Promise<Map<string, number>> {
  const roots = new Map(entries.map(({ id, root }) => [id, root]));
  const filesIn = (name: string): string =>
    `select table_id, path, path_is_relative, end_snapshot from ${METADATA}.${name}
     where table_id in (${[...roots.keys()].join(", ")})`;
  // If the snapshot that removed a file has expired, the next one gives a time that is late enough.
  const rows = await rowsOf(
    table,
    `select table_id, path, path_is_relative, epoch_ms(snapshot_time::timestamptz) as time
     from (${filesIn("ducklake_data_file")} union all ${filesIn("ducklake_delete_file")})
     asof left join ${METADATA}.ducklake_snapshot on end_snapshot <= snapshot_id
     union all
     select null, path, path_is_relative, epoch_ms(schedule_start::timestamptz)
     from ${METADATA}.ducklake_files_scheduled_for_deletion`,
  );
  const leftAt = new Map<string, number>();
  for (const row of rows) {
    const folder = row.table_id === null ? undefined : roots.get(Number(row.table_id));
    const address = resolvePath(folder ?? table.folder, row.path, row.path_is_relative);
    leftAt.set(address, Math.max(Number(row.time ?? Infinity), leftAt.get(address) ?? 0));
  }
  return leftAt;
}
