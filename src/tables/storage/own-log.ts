/** What the storages with a log of their own share. Such a table is its own location, so adopting it copies nothing. */

import type { TableVersion } from "../../ledger/table-version.ts";
import { digest } from "../../stores/hash.ts";
import { compareRows, FOUND_BY_ROWS, isReadable } from "./compare-rows.ts";
import { storageOf } from "./storages.ts";
import type { ExternalTable, Found, KnownTable, Observation, StorageTools } from "./table-storage.ts";

export function observationOfLog(newest: TableVersion | undefined, found: Found = "changed"): Observation {
  if (newest === undefined) {
    return { found: "nothing" };
  }
  return {
    found,
    base: newest,
    rowsSql: async () => storageOf(newest.format).readSql(newest),
    adopt: async () => ({ head: newest }),
  };
}

/** For a log that has never had the head: a table that was made anew, or a copy that has gone its own way. */
export async function foundInOtherLog(
  table: ExternalTable,
  newest: TableVersion,
  { head, ancestors }: KnownTable,
  tools: StorageTools,
): Promise<Found> {
  if (!table.keepsRows) {
    return "changed";
  }
  if (ancestors?.includes(digest(newest.id))) {
    return "earlier";
  }
  if (!(await isReadable(head, tools.store))) {
    return "diverged";
  }
  const { readSql } = storageOf(head.format);
  return FOUND_BY_ROWS[await compareRows(tools.connection, readSql(newest), readSql(head))];
}
