import { TxError } from "../../../../diagnostics/diagnostic.ts";
import type { TableVersion } from "../../../../ledger/table-version.ts";
import { inParallel } from "../../../../stores/in-parallel.ts";
import { addressOfFile } from "../../file-scan.ts";
import type { ExternalTable, StorageTools } from "../../table-storage.ts";
import { listLog } from "../log/entries.ts";
import { openTable, openVersion } from "../log/open.ts";
import type { LogListing } from "../protocol/log-names.ts";
import type { TableState } from "../protocol/state.ts";
import { readVersion } from "../read/version.ts";
import { noTable } from "./existing-table.ts";
import { commitsNewestFirst, toHistoryEntry } from "./history.ts";

/** The version with this number, or the newest at that time. Fails if it can no longer be read. */
export async function versionAt(table: ExternalTable, at: number | Date, tools: StorageTools): Promise<TableVersion> {
  return readVersion(await stateAt(table, at, tools), tools.connection);
}

export async function stateAt(table: ExternalTable, at: number | Date, tools: StorageTools): Promise<TableState> {
  const newest = await openTable(table.location, tools);
  if (newest === undefined) {
    throw noTable(table);
  }
  const listing = await listLog(table.location, tools.store);
  const version = typeof at === "number" ? at : await versionAtTime(table, at, listing, tools);
  const hint = `\`tx table history ${table.name}\` lists its versions`;
  if (!Number.isInteger(version) || version < 0 || version > listing.newest) {
    throw new TxError(`\`${table.name}\` has no version ${version}; its newest is ${listing.newest}`, { hint });
  }
  const state = version === newest.version ? newest : await openVersion(table.location, listing, version, tools);
  if (state === undefined) {
    throw new TxError(`version ${version} of \`${table.name}\` is gone: its entries were cleaned out of the log`, {
      hint,
    });
  }
  await assertNotVacuumed(table, state, newest, tools);
  return state;
}

async function versionAtTime(
  table: ExternalTable,
  time: Date,
  listing: LogListing,
  tools: StorageTools,
): Promise<number> {
  if (Number.isNaN(time.getTime())) {
    throw new TxError("the time is not valid", { hint: "write it like 2024-05-01T12:00:00Z" });
  }
  let earliest = "";
  for await (const commit of commitsNewestFirst(table.location, listing, tools.store)) {
    const { timestamp, version } = toHistoryEntry(commit, listing);
    if (timestamp <= time.getTime()) {
      return version;
    }
    earliest = `; the earliest in its log is of ${new Date(timestamp).toISOString()}`;
  }
  throw new TxError(`\`${table.name}\` has no version as old as ${time.toISOString()}${earliest}`);
}

async function assertNotVacuumed(
  table: ExternalTable,
  state: TableState,
  newest: TableState,
  tools: StorageTools,
): Promise<void> {
  const removed = [...state.files.keys()].filter((path) => !newest.files.has(path));
  await inParallel(removed, async (path) => {
    const address = addressOfFile(table.location, { path });
    if ((await tools.store.stat(address)) === undefined) {
      throw new TxError(
        `version ${state.version} of \`${table.name}\` can no longer be read: its files were vacuumed`,
        {
          notes: [`${address} is gone`],
          hint: "choose a later version",
        },
      );
    }
  });
}
