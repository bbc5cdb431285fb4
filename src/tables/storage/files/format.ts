import type { TableFormat } from "../table-format.ts";
import { tableType } from "./column-types.ts";
import { place } from "./place.ts";
import { currentVersion, locationSql } from "./take-over.ts";
import { followSql, readSql } from "./version-reader.ts";
import { revertVersion, writeVersion } from "./write-version.ts";

/** Parquet, CSV and JSON. A version's files lie under `_tx/`, and the location holds copies of the newest. */
export const filesFormat: TableFormat = {
  hasOwnLog: false,
  storedType: tableType,
  current: currentVersion,
  write: writeVersion,
  revert: async (_table, written, earlier) => revertVersion(written, earlier),
  place,
  placementOf: (version) => version.found,
  readSql,
  followSql,
  locationSql,
};
