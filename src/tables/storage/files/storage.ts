import { uniqueName } from "../data-files.ts";
import type { TableStorage } from "../table-storage.ts";
import { tableType } from "./column-types.ts";
import { expose } from "./expose.ts";
import { observeLocation } from "./observe.ts";
import { followSql, readSql } from "./version-reader.ts";
import { writeVersion } from "./write-version.ts";

/** Parquet, CSV and JSON. A version's files lie under `_tx/`, and the location holds copies of the newest. */
export const filesStorage: TableStorage = {
  storedType: tableType,
  observe: observeLocation,
  write: writeVersion,
  revert: async (_table, _written, earlier) => ({ ...earlier, id: uniqueName(), boundsFile: undefined }),
  expose,
  readSql,
  followSql,
};
