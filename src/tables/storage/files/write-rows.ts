import { TxError } from "../../../diagnostics/diagnostic.ts";
import type { Column } from "../../../engine/database.ts";
import type { DataFile } from "../../../ledger/table-version.ts";
import { quoteIdentifier, quoteIdentifiers, quoteText, subquery } from "../../../sql/quote.ts";
import { joinAddress } from "../../../stores/address.ts";
import { type DataFiles, type DataFilesRequest, TARGET_FILE_BYTES, writeDataFiles } from "../data-files.ts";
import { dataColumns, noRowsSql } from "../file-scan.ts";
import { partitionFolders } from "../partitions.ts";
import type { ExternalTable, StorageTools } from "../table-storage.ts";
import { isTooLongForJson, jsonType, parquetType } from "./column-types.ts";
import { copyOptionsOf, extensionOf, isFolder, isOn, splitsItself } from "./write-options.ts";

/** A location that is one file gets a plain copy of a version in one file, and a second COPY of any other. */
const ONE_FILE_TARGET_BYTES = 4 * TARGET_FILE_BYTES;

export interface Rows {
  readonly sql: string;
  /** The query's own columns. */
  readonly given: readonly Column[];
  /** The table's: the same, in the table's types. */
  readonly columns: readonly Column[];
}

/** Writes rows in the table's format under its versions folder. */
export function writeRows(
  table: ExternalTable,
  rows: Rows,
  tools: StorageTools,
  overrides: Partial<DataFilesRequest> = {},
): Promise<DataFiles> {
  const request: DataFilesRequest = {
    root: table.versionsFolder,
    rows: encodedRows(table, rows),
    columns: rows.columns,
    partitionBy: table.partitionBy,
    format: table.format === "delta" || table.format === "ducklake" ? undefined : table.format,
    extension: extensionOf(table),
    targetFileBytes: targetBytesOf(table),
    copyOptions: copyOptionsOf(table),
    splitsItself: splitsItself(table),
    flush: table.keepsRows,
    ...overrides,
  };
  const isPartitionedJson = table.format === "json" && request.partitionBy.length > 0;
  return writeDataFiles(isPartitionedJson ? asJsonLines(table, request) : request, tools);
}

/** A file with the table's columns and no rows, so that readers of the location find an empty table, not an error. */
export async function writeEmptyFile(
  table: ExternalTable,
  all: readonly Column[],
  tools: StorageTools,
): Promise<DataFile[]> {
  const { partitionBy } = table;
  const columns = isOn(table, "write_partition_columns") ? all : dataColumns({ columns: all, partitionBy });
  const folders = partitionFolders(partitionBy, undefined);
  const { per_thread_output, file_size_bytes, row_groups_per_file, write_partition_columns, ...writeOptions } =
    table.writeOptions;
  const { files } = await writeRows(
    { ...table, writeOptions, partitionBy: [], versionsFolder: joinAddress(table.versionsFolder, ...folders) },
    { sql: noRowsSql(columns), given: columns, columns },
    tools,
    { keepEmpty: true, targetFileBytes: undefined },
  );
  const partition =
    partitionBy.length > 0 ? { partition: Object.fromEntries(partitionBy.map((name) => [name, null])) } : {};
  return files.map((file) => ({ ...file, path: [...folders, file.path].join("/"), ...partition }));
}

function targetBytesOf(table: ExternalTable): number | undefined {
  if (isFolder(table)) {
    return isOn(table, "write_partition_columns") ? undefined : TARGET_FILE_BYTES;
  }
  return table.keepsRows && table.format === "parquet" ? ONE_FILE_TARGET_BYTES : undefined;
}

function encodedRows(table: ExternalTable, { sql, given, columns }: Rows): string {
  const values = columns.map((column, index) => {
    const name = quoteIdentifier(column.name);
    const typed = given[index]?.type === column.type ? name : `cast(${name} as ${column.type})`;
    const value = table.partitionBy.includes(column.name) ? typed : encodedValue(table, column, typed);
    return value === name ? name : `${value} as ${name}`;
  });
  const isUnchanged = values.join(", ") === quoteIdentifiers(columns.map(({ name }) => name));
  return isUnchanged ? sql : `select ${values.join(", ")} from ${subquery(sql)}`;
}

function encodedValue({ format }: ExternalTable, column: Column, value: string): string {
  if (format === "json" && isTooLongForJson(column.type)) {
    // A number wherever a number holds it exactly, and text only where it does not.
    const isExact = `try_cast(cast(cast(${value} as double) as varchar) as ${column.type}) = ${value}`;
    return `case when ${isExact} then to_json(cast(${value} as double)) else to_json(cast(${value} as varchar)) end`;
  }
  const type = format === "csv" ? column.type : (format === "json" ? jsonType : parquetType)(column);
  return type === column.type ? value : `cast(${value} as ${type})`;
}

/** DuckDB's JSON writer cannot partition, but its CSV writer can write one JSON text a line. */
function asJsonLines(table: ExternalTable, request: DataFilesRequest): DataFilesRequest {
  const unsupported = request.copyOptions?.find((option) => !/^(compression|write_partition_columns) /.test(option));
  if (unsupported !== undefined) {
    throw new TxError(
      `model \`${table.name}\` is partitioned JSON, which has no option \`${unsupported.split(" ")[0]}\``,
    );
  }
  const held = isOn(table, "write_partition_columns") ? request.columns : dataColumns(request);
  const fields = held.map(({ name }) => `${quoteText(name)}: ${quoteIdentifier(name)}`);
  const line = `to_json({${fields.join(", ")}}) as __tx_line`;
  const compression = request.copyOptions?.filter((option) => option.startsWith("compression ")) ?? [];
  return {
    ...request,
    format: "csv",
    rows: `select ${line}, ${quoteIdentifiers(request.partitionBy)} from ${subquery(request.rows)}`,
    copyOptions: [...compression, "header false", "quote ''", "escape ''", "delimiter '\u0001'"],
  };
}
