import type { TableVersion } from "../../../ledger/table-version.ts";
import { quoteText } from "../../../sql/quote.ts";
import { castColumn } from "../file-scan.ts";
import { foundInOtherLog, observationOfLog } from "../own-log.ts";
import type { ExternalTable, Found, KnownTable, Observation, StorageTools, TableStorage } from "../table-storage.ts";
import { readSql } from "./read/read-sql.ts";
import { toColumns, toFields } from "./types/type-mapping.ts";

/** The number of the commit that made a version. */
export function commitNumberOf(version: TableVersion): number {
  return Number(version.id.slice(version.id.lastIndexOf("@") + 1));
}

/** A command may have been killed after its commit to the log, and other tools commit there too. */
async function observeLog(
  table: ExternalTable,
  known: KnownTable | undefined,
  tools: StorageTools,
): Promise<Observation> {
  const { readNewestVersion } = await import("./read/version.ts");
  const newest = await readNewestVersion(table.location, tools);
  const found =
    newest && known && (foundInSameLog(newest, known.head) ?? (await foundInOtherLog(table, newest, known, tools)));
  return observationOfLog(newest, found);
}

function foundInSameLog(newest: TableVersion, head: TableVersion): Found | undefined {
  const tableOf = ({ id }: TableVersion): string => id.slice(0, id.lastIndexOf("@"));
  if (tableOf(newest) !== tableOf(head)) {
    return undefined;
  }
  if (newest.id !== head.id) {
    return commitNumberOf(newest) > commitNumberOf(head) ? "changed" : "earlier";
  }
  // A log that was restored from a backup gives its numbers a second time.
  const paths = new Set(head.files.map(({ path }) => path));
  return newest.files.length === paths.size && newest.files.every(({ path }) => paths.has(path)) ? "head" : undefined;
}

export const deltaStorage: TableStorage = {
  storedType(column) {
    return toColumns(toFields([column]))[0]?.type ?? column.type;
  },

  observe: observeLog,

  async write(table, base, change, tools) {
    const { writeChange } = await import("./write/write-change.ts");
    return writeChange(table, base, change, tools);
  },

  async revert(table, written, earlier, tools) {
    const { restore } = await import("./upkeep/restore.ts");
    return (await restore(table, commitNumberOf(earlier), tools, commitNumberOf(written))).version;
  },

  readSql,

  followSql(version) {
    const columns = version.columns.map((column) => castColumn(column));
    return `select ${columns.join(", ")} from delta_scan(${quoteText(version.location)})`;
  },
};
