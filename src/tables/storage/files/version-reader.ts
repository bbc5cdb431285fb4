import type { Column } from "../../../engine/database.ts";
import type { TableVersion } from "../../../ledger/table-version.ts";
import { escapeGlob } from "../../../sql/portable.ts";
import { type Literal, quoteIdentifier, quoteLiteral, quoteText } from "../../../sql/quote.ts";
import { joinAddress } from "../../../stores/address.ts";
import {
  dataColumns,
  fileListSql,
  hasFilenameColumn,
  hiveArguments,
  noRowsSql,
  type ScanOptions,
  scanSql,
  selectList,
  withMissingColumns,
} from "../file-scan.ts";
import { parquetSql } from "../parquet-reader.ts";
import { NULL_FOLDER } from "../partitions.ts";
import { csvType, jsonType } from "./column-types.ts";

/** DuckDB's own limits on a row are 2 MB for CSV and 16 MB for JSON. This one still fits its usual CSV buffer. */
const LONGEST_CSV_ROW = { max_line_size: 30_000_000, buffer_size: 32_000_000 };

export function readerCall(format: string, files: string, options: Readonly<Record<string, Literal>>): string {
  const named = Object.entries(options).map(([name, value]) => `"${name}" = ${quoteLiteral(value)}`);
  return `read_${format}(${[files, ...named].join(", ")})`;
}

/** A record would put names such as `2024` first, so this builds the struct's text itself. */
function typesSql(columns: readonly Column[], typeOf = (column: Column): string => column.type): string {
  return `{${columns.map((column) => `${quoteText(column.name)}: ${quoteText(typeOf(column))}`).join(", ")}}`;
}

function textReader(version: TableVersion, files: string): string {
  const { options = {}, detect, holdsPartitions } = version.dialect ?? {};
  const columns = holdsPartitions ? version.columns : dataColumns(version);
  if (version.format === "json") {
    return readerCall("json", `${files}, columns = ${typesSql(columns, jsonType)}`, { ...options, records: "true" });
  }
  if (detect) {
    const call = readerCall("csv", `${files}, types = ${typesSql(columns)}`, { ...options, union_by_name: true });
    return withMissingColumns(call, columns);
  }
  const quote = options.quote ?? '"';
  // Quotes are what tells the empty text from NULL.
  const exact = { delim: ",", quote, escape: quote, auto_detect: false, allow_quoted_nulls: false, ...LONGEST_CSV_ROW };
  return readerCall("csv", `${files}, columns = ${typesSql(columns, csvType)}`, { ...exact, ...options });
}

/** The version as it was written, whatever the model's read options make of it. */
export function asWritten(version: TableVersion): TableVersion {
  const { customView, ...written } = version;
  return customView === undefined ? version : { ...written, columns: customView.written };
}

/** A query for the rows of a version of any format, as they were written. */
export function rowsSql(version: TableVersion, options: ScanOptions = {}): string {
  const written = asWritten(version);
  if (written.format !== "csv" && written.format !== "json") {
    return parquetSql(written, options);
  }
  const files = written.files.filter((file) => file.rows !== 0);
  if (files.length === 0) {
    return noRowsSql(written.columns, options);
  }
  return scanSql({ ...written, files }, options, (fileArguments) => textReader(written, fileArguments));
}

export function customViewSql(version: TableVersion, options: Readonly<Record<string, Literal>>): string {
  return `select * from ${readerCall(version.format, fileListSql(version), options)}`;
}

export function readSql(version: TableVersion, options: ScanOptions = {}): string {
  const view = options.withFile ? undefined : version.customView;
  return view === undefined ? rowsSql(version, options) : customViewSql(version, view.options);
}

export function followSql(version: TableVersion): string {
  const { partitionBy, folderOf, customView } = version;
  const location = escapeGlob(version.location);
  const folders = partitionBy.map(() => "*=*");
  const pattern = quoteText(
    folderOf === undefined ? location : joinAddress(location, ...folders, `*.${escapeGlob(folderOf)}`),
  );
  if (customView !== undefined) {
    return `select * from ${readerCall(version.format, pattern, customView.options)}`;
  }
  const isPartitioned = partitionBy.length > 0;
  const readsNames = isPartitioned && !hasFilenameColumn(version);
  const usesHive = isPartitioned && !readsNames;
  const files = `${pattern}, ${usesHive ? hiveArguments(version) : `hive_partitioning = false, filename = ${readsNames}`}`;
  const selected = selectList(version, (name) =>
    readsNames ? folderValueSql(partitionBy.length - partitionBy.indexOf(name)) : orNull(quoteIdentifier(name)),
  );
  if (version.format !== "parquet") {
    return `select ${selected} from ${textReader(version, files)}`;
  }
  const reader = `read_parquet(${files}, union_by_name = ${folderOf !== undefined})`;
  return `select ${selected} from ${withMissingColumns(reader, dataColumns(version))}`;
}

/** The value in the name of the folder that lies so many levels above each row's file. */
function folderValueSql(levelsUp: number): string {
  const folder = `string_split(replace(filename, '\\', '/'), '/')[${-1 - levelsUp}]`;
  return orNull(`url_decode(regexp_extract(${folder}, '=(.*)', 1))`);
}

function orNull(folderValue: string): string {
  return `nullif(${folderValue}, ${quoteText(NULL_FOLDER)})`;
}
