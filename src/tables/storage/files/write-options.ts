import { TxError } from "../../../diagnostics/diagnostic.ts";
import type { Dialect } from "../../../ledger/table-version.ts";
import { type Literal, quoteText } from "../../../sql/quote.ts";
import type { ExternalTable } from "../table-storage.ts";

/** dbt-duckdb's `options`: what they mean for COPY, for the location's layout and for reading the files back. */

export type TableOptions = Pick<ExternalTable, "partitionBy" | "writeOptions">;

/** Options that say where rows go. tx writes elsewhere first, and applies them as it places the files. */
const PLACING = new Set([
  "append",
  "file_extension",
  "filename_pattern",
  "overwrite",
  "overwrite_or_ignore",
  "return_files",
  "return_stats",
  "use_tmp_file",
  "write_empty_file",
]);

/** Options whose value is text, which users write with or without SQL's quotes. */
const TEXT = new Set([
  ...["delimiter", "delim", "sep", "quote", "escape", "null", "nullstr", "new_line", "prefix", "suffix"],
  ...["dateformat", "date_format", "timestampformat", "timestamp_format", "compression", "codec"],
]);

/** Options that are left out when false, since their mere presence has an effect. */
const SWITCHES = new Set(["per_thread_output", "write_partition_columns"]);

/** By each reader argument, the write options that set it. */
const READ_BACK: Readonly<Record<string, Readonly<Record<string, readonly string[]>>>> = {
  csv: {
    delim: ["delimiter", "delim", "sep"],
    quote: ["quote"],
    escape: ["escape"],
    nullstr: ["nullstr", "null"],
    dateformat: ["dateformat", "date_format"],
    timestampformat: ["timestampformat", "timestamp_format"],
  },
  json: { dateformat: ["dateformat", "date_format"], timestampformat: ["timestampformat", "timestamp_format"] },
};

const COMPRESSED_ENDINGS: Readonly<Record<string, string>> = { gzip: ".gz", zstd: ".zst" };

function unquoted(value: string): string {
  return /^'.*'$/s.test(value) ? value.slice(1, -1).replaceAll("''", "'") : value;
}

export function textOption(table: TableOptions, ...names: readonly string[]): string | undefined {
  const value = names.map((name) => table.writeOptions[name]).find((found) => found !== undefined);
  return value === undefined ? undefined : unquoted(value);
}

export function isOn(table: TableOptions, name: string, byDefault = false): boolean {
  const value = textOption(table, name);
  return value === undefined ? byDefault : !/^(false|f|0|no|n|off|none)$/i.test(value.trim());
}

export function splitsItself(table: TableOptions): boolean {
  const { file_size_bytes, row_groups_per_file } = table.writeOptions;
  return isOn(table, "per_thread_output") || file_size_bytes !== undefined || row_groups_per_file !== undefined;
}

export function isFolder(table: TableOptions): boolean {
  return table.partitionBy.length > 0 || splitsItself(table);
}

/** Of CSV and JSON files, whose location's ending also sets it. */
function compressionOf(table: ExternalTable): string | undefined {
  const chosen = textOption(table, "compression")?.toLowerCase();
  if (table.format === "parquet" || (chosen !== undefined && !chosen.startsWith("auto"))) {
    return table.format === "parquet" ? undefined : chosen;
  }
  const location = table.location.toLowerCase();
  return Object.entries(COMPRESSED_ENDINGS).find(([, ending]) => location.endsWith(ending))?.[0];
}

/** The ending of data files' names, without its first dot. */
export function extensionOf(table: ExternalTable): string {
  const chosen = textOption(table, "file_extension");
  return chosen ?? `${table.format}${COMPRESSED_ENDINGS[compressionOf(table) ?? ""] ?? ""}`;
}

export function copyOptionsOf(table: ExternalTable): string[] {
  const compression = compressionOf(table);
  const options = { ...table.writeOptions, ...(compression === undefined ? {} : { compression }) };
  return Object.entries(options).flatMap(([name, value]) => {
    if (!/^[a-z_][a-z0-9_]*$/.test(name)) {
      throw new TxError(`model \`${table.name}\` has \`${name}\` in \`options\`, which is not an option of COPY`);
    }
    if (PLACING.has(name) || (SWITCHES.has(name) && !isOn(table, name))) {
      return [];
    }
    // As in dbt-duckdb, any other value is SQL, such as `(a, b)` or `{a: 1}`. A size such as 1MB is not.
    const isText = TEXT.has(name) || /^\d+(\.\d+)?\s*[a-z]+$/i.test(value);
    return [`${name} ${isText ? quoteText(unquoted(value)) : value}`];
  });
}

/** How to read back the CSV or JSON files that these options write. */
export function dialectOf(table: ExternalTable): Dialect | undefined {
  const readBack = READ_BACK[table.format];
  if (readBack === undefined) {
    return undefined;
  }
  const options: Record<string, Literal> = {};
  for (const [argument, names] of Object.entries(readBack)) {
    const value = textOption(table, ...names);
    if (value !== undefined) {
      options[argument] = value;
    }
  }
  const compression = compressionOf(table);
  if (compression !== undefined) {
    options.compression = compression;
  }
  if (table.format === "csv") {
    options.header = isOn(table, "header", true);
  } else {
    options.format = isOn(table, "array") ? "array" : "newline_delimited";
  }
  return isOn(table, "write_partition_columns") ? { options, holdsPartitions: true } : { options };
}

const SYNONYMS: Readonly<Record<string, string>> = {
  delimiter: "delim",
  sep: "delim",
  date_format: "dateformat",
  timestamp_format: "timestampformat",
  column_names: "names",
  null: "nullstr",
};

/** The model's read options, over the dialect that they leave unsaid. */
export function readArgumentsOf(table: ExternalTable, names: readonly string[]): Record<string, Literal> {
  const options = { ...dialectOf(table)?.options };
  for (const [name, value] of Object.entries(table.readOptions ?? {})) {
    if (!/^[a-z_][a-z0-9_]*$/i.test(name)) {
      throw new TxError(
        `model \`${table.name}\` has \`${name}\` in \`${table.format}_read_options\`, which is not an option`,
      );
    }
    options[SYNONYMS[name.toLowerCase()] ?? name.toLowerCase()] = value;
  }
  const isNameless = options.header === false && options.names === undefined && options.columns === undefined;
  return isNameless && names.length > 0 ? { ...options, names } : options;
}
