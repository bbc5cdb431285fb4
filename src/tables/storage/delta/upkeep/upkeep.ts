import type { TableVersion } from "../../../../ledger/table-version.ts";
import { isInside, pathWithin } from "../../../../stores/address.ts";
import type { ObjectInfo } from "../../../../stores/object-store.ts";
import type { ExternalTable, StorageTools } from "../../table-storage.ts";
import type { TableUpkeep } from "../../table-upkeep.ts";
import { openTable } from "../log/open.ts";
import { logFolder } from "../protocol/log-names.ts";
import { readNewestVersion } from "../read/version.ts";
import { commitNumberOf } from "../storage.ts";
import { isWrittenBy } from "../write/new-files.ts";
import { noTable } from "./existing-table.ts";
import { history } from "./history.ts";
import { optimize } from "./optimize.ts";
import { restore } from "./restore.ts";
import { orphanTest, removalsInCommits, vacuum } from "./vacuum.ts";
import { versionAt } from "./version-at.ts";

export const deltaUpkeep: TableUpkeep = {
  history,

  async versionAt(table, at, tools) {
    const version = await (at === undefined ? readNewestVersion(table.location, tools) : versionAt(table, at, tools));
    if (version === undefined) {
      throw noTable(table);
    }
    return version;
  },

  async versionBefore(table, version, tools) {
    const number = commitNumberOf(version);
    return number === 0 ? { ...version, files: [] } : versionAt(table, number - 1, tools);
  },

  numberOf: commitNumberOf,
  optimize,
  restore,
  vacuum,
  filesOfTable,
  uncommittedFiles,
};

async function filesOfTable(
  { location, id }: TableVersion,
  _table: ExternalTable,
  tools: StorageTools,
): Promise<ObjectInfo[] | undefined> {
  const objects = await tools.store.list(location);
  const newest = await readNewestVersion(location, tools);
  if (newest?.id !== id) {
    return newest ? undefined : [];
  }
  const named = new Set([
    ...newest.files.map(({ path }) => path),
    ...(await removalsInCommits(location, tools)).keys(),
  ]);
  const isWrittenByTx = orphanTest(location, objects);
  return [
    ...objects.filter(({ address }) => named.has(pathWithin(address, location)) || isWrittenByTx(address)),
    ...objects.filter(({ address }) => isInside(address, logFolder(location))),
  ];
}

async function uncommittedFiles(
  { location }: ExternalTable,
  marks: readonly string[],
  tools: StorageTools,
): Promise<ObjectInfo[]> {
  const objects = await tools.store.list(location);
  const mayBeOrphan = orphanTest(location, objects);
  const written = objects.filter(
    ({ address }) => mayBeOrphan(address) && marks.some((mark) => isWrittenBy(address, mark)),
  );
  if (written.length === 0) {
    return [];
  }
  // In this order, a file that another writer removes meanwhile is seen in one or the other.
  const state = await openTable(location, tools);
  const removed = await removalsInCommits(location, tools);
  const isCommitted = (path: string): boolean =>
    removed.has(path) || (state !== undefined && (state.files.has(path) || state.tombstones.has(path)));
  return written.filter(({ address }) => !isCommitted(pathWithin(address, location)));
}
