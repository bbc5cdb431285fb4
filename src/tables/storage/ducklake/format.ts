import { parquetSql } from "../parquet-reader.ts";
import type { TableFormat } from "../table-format.ts";
import type { PastVersion } from "./history.ts";
import { storedType } from "./types.ts";

export const ducklakeFormat: TableFormat = {
  hasOwnLog: true,

  storedType,

  async current(table, known, tools) {
    const { currentVersion } = await import("./version.ts");
    return currentVersion(table, known?.head, tools);
  },

  async write(table, base, change, tools) {
    const { writeChange } = await import("./write.ts");
    return writeChange(table, base, change, tools);
  },

  async revert(table, written, earlier, tools) {
    const { putBack } = await import("./write.ts");
    return putBack(table, written, earlier, tools);
  },

  readSql: (version: PastVersion, options) => version.timeTravel ?? parquetSql(version, options),

  // Only the DuckLake's catalog knows the newest files, and a view cannot attach it.
  followSql: parquetSql,

  async locationSql(table, tools) {
    const version = await this.current(table, undefined, tools);
    return version && parquetSql(version);
  },
};
