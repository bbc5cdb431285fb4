import type { Column } from "../../engine/database.ts";
import { toAddress } from "../../stores/address.ts";
import { logFolder } from "../../tables/storage/delta/protocol/log-names.ts";
import type { FileSet } from "../../tables/storage/file-scan.ts";
import { partitionOfPath } from "../../tables/storage/partitions.ts";
import type { StorageTools } from "../../tables/storage/table-storage.ts";
import type { Stored } from "./scans.ts";

const TEXT = "'(?:[^']|'')*'";
const DELTA_SCAN = new RegExp(`^delta_scan\\(\\s*(${TEXT})\\s*(?:,\\s*version\\s*:?=\\s*(\\d+)\\s*)?\\)$`, "i");
const PARQUET_PATH = /^'(?:[^']|'')*\.parquet'$/i;
const PARQUET_OPTION =
  "\\s*,\\s*(?:hive_partitioning|union_by_name|hive_types_autocast|hive_types)\\s*:?=\\s*(?:\\w+|\\{[^}]*\\})";
const PARQUET_SCAN = new RegExp(
  `^(?:read_parquet|parquet_scan)\\(\\s*(${TEXT}|\\[\\s*${TEXT}(?:\\s*,\\s*${TEXT})*\\s*\\])((?:${PARQUET_OPTION})*)\\s*\\)$`,
  "i",
);

/** Pins what DuckDB would read for a source now. Undefined unless it is plain Parquet or Delta. */
export async function pinSource(
  relation: string,
  workingDirectory: string,
  { connection, store }: StorageTools,
): Promise<Stored | undefined> {
  const describe = (): Promise<Column[]> => connection.describe(`select * from ${relation}`);
  const [, table, version] = DELTA_SCAN.exec(relation) ?? [];
  if (table !== undefined) {
    const location = toAddress(table.slice(1, -1).replaceAll("''", "'"), workingDirectory);
    const columns = await describe();
    const entries = version === undefined ? await store.list(logFolder(location), { shallow: true }) : [];
    const commits = entries.flatMap(({ address }) => /\/(\d{20})\.json$/.exec(address)?.[1] ?? []);
    return { location, commit: Number(version ?? commits.at(-1)), columns };
  }
  const [, patterns, options = ""] = PARQUET_PATH.test(relation) ? ["", relation] : (PARQUET_SCAN.exec(relation) ?? []);
  if (patterns === undefined) {
    return undefined;
  }
  const columns = await describe();
  const { rows } = await connection.query(`select file from glob(${patterns})`);
  const paths = rows.map(([path]) => String(path));
  const isPartitioned = !/hive_partitioning\s*:?=\s*(false|0)/i.test(options);
  const partitionBy = isPartitioned ? partitionColumnsOf(paths, columns) : [];
  const files = paths.map((path) => ({
    path: toAddress(path, workingDirectory),
    size: 0,
    partition: partitionOf(path, partitionBy),
  }));
  return { root: "", columns, partitionBy, files };
}

/** As in DuckDB, any `name=value` folder counts, however high up, if every file has one. */
function partitionColumnsOf(paths: readonly string[], columns: readonly Column[]): string[] {
  return columns.map(({ name }) => name).filter((name) => paths.every((path) => valueIn(path, name) !== undefined));
}

function partitionOf(path: string, names: readonly string[]): FileSet["files"][number]["partition"] {
  return Object.fromEntries(names.map((name) => [name, valueIn(path, name) ?? null]));
}

function valueIn(path: string, name: string): string | null | undefined {
  const folders = path.split("/").slice(0, -1);
  const value = folders.map((folder) => partitionOfPath(`${folder}/`, [name])).find(Boolean)?.[name];
  return value?.toUpperCase() === "NULL" ? null : value;
}
