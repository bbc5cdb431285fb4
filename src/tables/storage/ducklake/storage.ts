import { parquetSql } from "../parquet-reader.ts";
import type { TableStorage } from "../table-storage.ts";
import type { PastLakeVersion } from "./history.ts";
import { storedType } from "./types.ts";

export const ducklakeStorage: TableStorage = {
  storedType,

  async observe(table, known, tools) {
    const { observeLake } = await import("./version.ts");
    return observeLake(table, known, tools);
  },

  async write(table, base, change, tools) {
    const { writeChange } = await import("./write.ts");
    return writeChange(table, base, change, tools);
  },

  async revert(table, written, earlier, tools) {
    const { putBack } = await import("./write.ts");
    return putBack(table, written, earlier, tools);
  },

  readSql: (version: PastLakeVersion, options) => version.timeTravel ?? parquetSql(version, options),

  // Only the DuckLake's catalog knows the newest files, and a view cannot attach it.
  followSql: parquetSql,
};
