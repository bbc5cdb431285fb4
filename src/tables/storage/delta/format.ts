import { quoteText } from "../../../sql/quote.ts";
import { castColumn } from "../file-scan.ts";
import type { ExternalTable, FormatTools, TableFormat, TableVersion } from "../table-format.ts";
import { readSql } from "./read/read-sql.ts";
import { toColumns, toFields } from "./types/type-mapping.ts";

/** The number of the commit that made a version. */
export function commitNumberOf(version: TableVersion): number {
  return Number(version.id.slice(version.id.lastIndexOf("@") + 1));
}

/** The log is the truth: a command may have been killed after its commit, and other tools commit too. */
async function newestVersion(table: ExternalTable, tools: FormatTools): Promise<TableVersion | undefined> {
  const { readNewestVersion } = await import("./read/version.ts");
  return readNewestVersion(table.location, tools);
}

export const deltaFormat: TableFormat = {
  hasOwnLog: true,

  storedType(column) {
    return toColumns(toFields([column]))[0]?.type ?? column.type;
  },

  current(table, _known, tools) {
    return newestVersion(table, tools);
  },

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

  async locationSql(table, tools) {
    const version = await newestVersion(table, tools);
    return version && readSql(version);
  },
};
