import type { Column } from "../../engine/database.ts";
import { hash } from "../../stores/hash.ts";
import {
  dataColumns,
  type FileSet,
  groupFiles,
  noRowsSql,
  type ScanOptions,
  scanSql,
  withMissingColumns,
} from "./file-scan.ts";

/** A short name for a list of columns. Files of one shape can be read as the first of them is. */
export function shapeOf(columns: readonly Column[]): string {
  const described = JSON.stringify(columns.map(({ name, type }) => [name, type]));
  return hash("sha256", described, "base64url").slice(0, 11);
}

/**
 * A query for exactly these Parquet files, with exactly these columns, that DuckDB 1.1 and later run. Partition values
 * come from `DataFile.partition`. Files may lack columns or hold narrower types.
 */
export function parquetSql(set: FileSet, options: ScanOptions = {}): string {
  if (set.files.length === 0) {
    return noRowsSql(set.columns, options);
  }
  const columns = dataColumns(set);
  const currentShape = shapeOf(columns);
  const scans = [...groupFiles(set.files, (file) => file.shape)].map(([shape, files]) => {
    return scanSql({ ...set, files }, options, (fileArguments) => {
      // Matching by name opens every file as the query is bound, so it is kept for files of unknown shape.
      const reader = `read_parquet(${fileArguments}${shape === undefined ? ", union_by_name = true" : ""})`;
      return shape === currentShape ? reader : withMissingColumns(reader, columns);
    });
  });
  return scans.join("\nunion all\n");
}
