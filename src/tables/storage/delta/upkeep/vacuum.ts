import { TxError } from "../../../../diagnostics/diagnostic.ts";
import { isInside, parentOf, pathWithin } from "../../../../stores/address.ts";
import type { ObjectInfo } from "../../../../stores/object-store.ts";
import { isInSparkFolder } from "../../data-files.ts";
import type { ExternalTable, StorageTools } from "../../table-storage.ts";
import type { Vacuumed, VacuumOptions } from "../../table-upkeep.ts";
import { listLog } from "../log/entries.ts";
import { decodePath } from "../protocol/paths.ts";
import { retentionOf } from "../protocol/properties.ts";
import { isNamedByTx } from "../write/new-files.ts";
import { openForUpkeep } from "./existing-table.ts";
import { commitsNewestFirst } from "./history.ts";

/** A file that no commit names may belong to a write that is still running, so it gets this long whatever the retention. */
const LONGEST_WRITE_MILLISECONDS = 24 * 3_600_000;

/** Deletes files that left the table long enough ago, and those that a failed write of tx left behind. */
export async function vacuum(table: ExternalTable, options: VacuumOptions, tools: StorageTools): Promise<Vacuumed> {
  const { location } = table;
  const now = Date.now();
  const { keepSince = now } = options;
  const removedAt = await removalsInCommits(location, tools);
  const objects = await tools.store.list(location);
  // The state is read last, so that it knows of every commit made while the files were listed.
  const state = await openForUpkeep(table, tools);
  const retainMilliseconds = options.retainMilliseconds ?? retentionOf(state.metadata);
  if (!(retainMilliseconds >= 0)) {
    throw new TxError("the retention must be a duration of zero or more");
  }
  const mayBeOrphan = orphanTest(location, objects);
  const isExpired = ({ address, modifiedAt }: ObjectInfo): boolean => {
    const path = pathWithin(address, location);
    if (state.files.has(path) || options.protectedFiles.has(address)) {
      return false;
    }
    const leftAt = state.tombstones.get(path)?.deletionTimestamp ?? removedAt.get(path);
    if (leftAt !== undefined) {
      return leftAt <= Math.min(now - retainMilliseconds, keepSince);
    }
    const oldEnough = Math.min(now - Math.max(retainMilliseconds, LONGEST_WRITE_MILLISECONDS), keepSince);
    return mayBeOrphan(address) && modifiedAt <= oldEnough;
  };
  const expired = objects.filter(isExpired);
  const files = expired.map((object) => object.address);
  if (!options.dryRun) {
    await tools.store.delete(files, location);
  }
  return { files, bytes: expired.reduce((total, object) => total + object.size, 0), retainMilliseconds };
}

/** When each file last left the table. A checkpoint forgets old tombstones, but the commits keep them. */
export async function removalsInCommits(location: string, tools: StorageTools): Promise<Map<string, number>> {
  const listing = await listLog(location, tools.store);
  const removedAt = new Map<string, number>();
  for await (const { version, actions } of commitsNewestFirst(location, listing, tools.store)) {
    for (const remove of actions.flatMap((action) => action.remove ?? [])) {
      const path = decodePath(remove.path, location);
      const time = remove.deletionTimestamp ?? listing.commits.get(version)?.modifiedAt ?? Date.now();
      removedAt.set(path, Math.max(time, removedAt.get(path) ?? 0));
    }
  }
  return removedAt;
}

/** Tells whether tx wrote a file for this table, without asking the log. */
export function orphanTest(location: string, objects: readonly ObjectInfo[]): (address: string) => boolean {
  const innerTables = innerTablesOf(location, objects);
  return (address) => {
    const path = pathWithin(address, location);
    const isOwn = (isNamedByTx(path) && isInPartitionFolders(path)) || isInSparkFolder(path);
    return isOwn && !innerTables.some((inner) => isInside(address, inner));
  };
}

function isInPartitionFolders(path: string): boolean {
  const folders = path.split("/").slice(0, -1);
  return folders.every((folder) => folder.includes("="));
}

function innerTablesOf(location: string, objects: readonly ObjectInfo[]): string[] {
  const logs = new Set(
    objects.map(({ address }) => parentOf(address)).filter((folder) => folder.endsWith("/_delta_log")),
  );
  return [...logs].map(parentOf).filter((folder) => folder !== location);
}
