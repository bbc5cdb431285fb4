import type { Column } from "../../engine/database.ts";
import type { DataFile, TableVersion } from "../../ledger/table-version.ts";
import { escapeGlob } from "../../sql/portable.ts";
import { quoteIdentifier, quoteLiteral, quoteText } from "../../sql/quote.ts";
import { isRemote, joinAddress } from "../../stores/address.ts";
import { partitionFolders } from "./partitions.ts";
import type { ScanOptions } from "./table-storage.ts";

/** What the readers of all formats share: naming exact files, and giving each row its partition's values. */

export type FileSet = Pick<TableVersion, "root" | "columns" | "partitionBy" | "files">;

export type { ScanOptions };

export const FILE_COLUMN = "__tx_file";

export function addressOfFile(root: string, file: Pick<DataFile, "path">): string {
  return isRemote(file.path) || file.path.startsWith("/") ? file.path : joinAddress(root, file.path);
}

export function fileListSql(set: Pick<FileSet, "root" | "files">): string {
  return quoteLiteral(set.files.map((file) => escapeGlob(addressOfFile(set.root, file))));
}

export function castColumn({ name, type }: Column, value = quoteIdentifier(name)): string {
  const cast = `cast(${value} as ${type})`;
  // A cast makes NULL a member of a union, which is not NULL.
  return `${type.startsWith("UNION(") ? `case when ${value} is not null then ${cast} end` : cast} as ${quoteIdentifier(name)}`;
}

export function noRowsSql(columns: readonly Column[], { withFile }: ScanOptions = {}): string {
  const all = withFile ? [...columns, { name: FILE_COLUMN, type: "VARCHAR" }] : columns;
  return `select ${all.map((column) => castColumn(column, "null")).join(", ")} where false`;
}

/** The columns that are in the files rather than in their folders' names. */
export function dataColumns(set: Pick<FileSet, "columns" | "partitionBy">): Column[] {
  return set.columns.filter(({ name }) => !set.partitionBy.includes(name));
}

/** Supplies, as NULL, the columns that none of a reader's files has. */
export function withMissingColumns(reader: string, columns: readonly Column[]): string {
  const nulls = columns.map(({ name }) => `null as ${quoteIdentifier(name)}`).join(", ");
  return columns.length === 0 ? reader : `(select * from ${reader} union all by name select ${nulls} where false)`;
}

/**
 * Asked for each row's file under any name, DuckDB applies filters on a column `filename` to the file's name. A table
 * with such a column of its own would lose rows.
 */
export function hasFilenameColumn({ columns }: Pick<FileSet, "columns">): boolean {
  return columns.some(({ name }) => name.toLowerCase() === "filename");
}

/** Gets the arguments that name the files and deal with their folders, and gives a relation. */
type Reader = (fileArguments: string) => string;

export function scanSql(set: FileSet, options: ScanOptions, reader: Reader): string {
  const isPartitioned = set.partitionBy.length > 0;
  const usesFolders = isPartitioned && foldersTellPartitions(set);
  const looksUp = isPartitioned && !usesFolders;
  const needsFile = looksUp || options.withFile;
  if (needsFile && hasFilenameColumn(set)) {
    return scanApart(set, options, reader);
  }
  const fileArguments = [fileListSql(set), usesFolders ? hiveArguments(set) : "hive_partitioning = false"];
  if (needsFile) {
    fileArguments.push("filename = true");
  }
  const selected = selectList(set, (name) => (looksUp ? partitionLookUp(set, name) : undefined));
  return `select ${selected}${options.withFile ? `, filename as ${FILE_COLUMN}` : ""} from ${reader(fileArguments.join(", "))}`;
}

export function hiveArguments({ partitionBy }: Pick<FileSet, "partitionBy">): string {
  const types = Object.fromEntries(partitionBy.map((name) => [name, "VARCHAR"]));
  return `hive_partitioning = true, hive_types = ${quoteLiteral(types)}`;
}

/** `partitionValue` gives the SQL for a partition column, unless the reader has that column itself. */
export function selectList(set: FileSet, partitionValue: (name: string) => string | undefined): string {
  const sqlOf = ({ name }: Column): string | undefined =>
    set.partitionBy.includes(name) ? partitionValue(name) : undefined;
  return set.columns.map((column) => castColumn(column, sqlOf(column))).join(", ");
}

/** One scan for each partition, or for each file, with what it has to add as constants. */
function scanApart(set: FileSet, { withFile }: ScanOptions, reader: Reader): string {
  const keyOf = (file: DataFile): string =>
    withFile ? addressOfFile(set.root, file) : partitionFolders(set.partitionBy, file.partition).join("/");
  const scans = [...groupFiles(set.files, keyOf)].map(([key, files]) => {
    const selected = selectList(set, (name) => quoteLiteral(files[0]?.partition?.[name] ?? null));
    const from = reader(`${fileListSql({ ...set, files })}, hive_partitioning = false`);
    return `select ${selected}${withFile ? `, ${quoteText(key)} as ${FILE_COLUMN}` : ""} from ${from}`;
  });
  return balancedUnion(scans);
}

export function groupFiles<Key>(files: readonly DataFile[], keyOf: (file: DataFile) => Key): Map<Key, DataFile[]> {
  const groups = new Map<Key, DataFile[]>();
  for (const file of files) {
    const group = groups.get(keyOf(file)) ?? [];
    groups.set(keyOf(file), group);
    group.push(file);
  }
  return groups;
}

/** A chain of a thousand would pass DuckDB's limit on nesting. */
function balancedUnion(queries: readonly string[]): string {
  if (queries.length <= 8) {
    return queries.join("\nunion all ");
  }
  const half = queries.length >> 1;
  return `(${balancedUnion(queries.slice(0, half))})\nunion all (${balancedUnion(queries.slice(half))})`;
}

/**
 * Whether every DuckDB since 1.1 reads the right values from the paths. It takes `NULL` for NULL, and any `k=v`
 * folder, however high up, for a column.
 */
function foldersTellPartitions({ root, partitionBy, files }: FileSet): boolean {
  const isPlain = (value: string | null | undefined): boolean => /^(?!null$)[\w.:\- ]+$/i.test(value ?? "");
  if (!partitionBy.every((name) => /^\w+$/.test(name))) {
    return false;
  }
  return files.every((file) => {
    const named = addressOfFile(root, file)
      .split("/")
      .filter((part) => /[=?\\]/.test(part));
    const expected = partitionFolders(partitionBy, file.partition);
    return partitionBy.every((name) => isPlain(file.partition?.[name])) && named.join("/") === expected.join("/");
  });
}

/** An expression of the file's name alone, so that DuckDB still skips files by a filter on it. */
function partitionLookUp({ root, files }: FileSet, name: string): string {
  const values = quoteLiteral(files.map((file) => file.partition?.[name] ?? null));
  const addresses = quoteLiteral(files.map((file) => addressOfFile(root, file)));
  return `list_extract(${values}, list_position(${addresses}, filename))`;
}
