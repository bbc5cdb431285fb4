import type { Column } from "../../../engine/database.ts";
import type { DataFile, TableVersion } from "../../../ledger/table-version.ts";
import { dataColumns } from "../file-scan.ts";
import { findColumn, isInteger } from "./column-types.ts";

/** Folders' names, CSV and JSON state no types. Once a model says what they are, its word replaces the guesses. */
export function withModelTypes(found: TableVersion, modelColumns: readonly Column[]): TableVersion {
  const version = withModelNames(found, modelColumns);
  const { guessed, ...rest } = version;
  if (guessed === undefined) {
    return version;
  }
  const columns = version.columns.map((column) => {
    const type = (guessed.includes(column.name) ? findColumn(modelColumns, column.name) : undefined)?.type;
    const wouldRound = type !== undefined && column.type === "DOUBLE" && isInteger(type);
    return type === undefined || wouldRound ? column : { ...column, type };
  });
  return { ...rest, columns, files: version.files.map((file) => withPlainPartition(file, columns)) };
}

/** CSV with no header states no names either, so its columns are the model's if there are as many. */
function withModelNames(version: TableVersion, modelColumns: readonly Column[]): TableVersion {
  const { dialect, partitionBy } = version;
  if (!dialect?.detect || dialect.options.header !== false || dialect.options.names !== undefined) {
    return version;
  }
  const held = dataColumns(version);
  const names = dataColumns({ columns: modelColumns, partitionBy }).map(({ name }) => name);
  if (names.length !== held.length) {
    return version;
  }
  const columns = version.columns.map((column) => ({ ...column, name: names[held.indexOf(column)] ?? column.name }));
  const guessed = columns.map(({ name }) => name);
  return { ...version, columns, guessed, dialect: { ...dialect, options: { ...dialect.options, names } } };
}

/** Spells partition values as DuckDB would, so that `month=01` and `month=1` are one partition. */
function withPlainPartition(file: DataFile, columns: readonly Column[]): DataFile {
  if (file.partition === undefined) {
    return file;
  }
  const values = Object.entries(file.partition).map(([name, value]) => {
    const type = findColumn(columns, name)?.type ?? "VARCHAR";
    if (value === null || (value === "NULL" && type !== "VARCHAR")) {
      return [name, null];
    }
    return [name, isInteger(type) && /^-?\d+$/.test(value) ? String(BigInt(value)) : value];
  });
  return { ...file, partition: Object.fromEntries(values) };
}

/** The narrowest of DuckDB's own guesses that gives every value back as it is written. */
export function guessPartitionType(values: readonly (string | null)[]): string {
  // DuckDB before 1.5 named NULL's folder so.
  const present = values.filter((value) => value !== null && value !== "NULL");
  const all = (pattern: RegExp): boolean => present.length > 0 && present.every((value) => pattern.test(value ?? ""));
  if (all(/^(0|-?[1-9]\d{0,17})$/)) {
    return "BIGINT";
  }
  return all(/^\d{4}-(0[1-9]|1[0-2])-(0[1-9]|[12]\d|3[01])$/) ? "DATE" : "VARCHAR";
}
