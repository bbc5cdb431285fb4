import { randomUUID } from "node:crypto";
import { TxError } from "../../diagnostics/diagnostic.ts";
import type { Column, QueryResult } from "../../engine/database.ts";
import type { DataFile } from "../../ledger/table-version.ts";
import { escapeGlob } from "../../sql/portable.ts";
import { quoteIdentifier, quoteIdentifiers, quoteText, subquery } from "../../sql/quote.ts";
import { joinAddress, nameOf, pathWithin } from "../../stores/address.ts";
import { inParallel } from "../../stores/in-parallel.ts";
import { processMark } from "../../stores/process-mark.ts";
import { dataColumns } from "./file-scan.ts";
import { readStatistics } from "./file-statistics.ts";
import { shapeOf } from "./parquet-reader.ts";
import { runPartitionedCopy } from "./partitioned-copy.ts";
import { NULL_FOLDER, partitionFolders, partitionOfPath } from "./partitions.ts";
import type { StorageTools } from "./table-storage.ts";

export const TARGET_FILE_BYTES = 128 * 1024 * 1024;

export interface DataFilesRequest {
  readonly root: string;
  /** The query. It is run once, and its text is sent unchanged. */
  readonly rows: string;
  /** The query's columns, as the table declares them. */
  readonly columns: readonly Column[];
  /** Spelled as in `columns`. These columns become folders, and are left out of the files. */
  readonly partitionBy: readonly string[];
  /** Parquet by default. Only Parquet files have `rows` and `statistics`. */
  readonly format?: "parquet" | "csv" | "json";
  /** The ending of the names, without its first dot. The format's name by default. */
  readonly extension?: string;
  /** Splits the rows into files of about this size. Without it, unpartitioned rows keep their order, in one file. */
  readonly targetFileBytes?: number;
  /** Further options of COPY, each as SQL. */
  readonly copyOptions?: readonly string[];
  /** Whether `copyOptions` make COPY write several files. */
  readonly splitsItself?: boolean;
  /** Keeps the file, if any, that DuckDB writes for no rows. */
  readonly keepEmpty?: boolean;
  /** Whether to put the files on the disk before returning. */
  readonly flush?: boolean;
}

export interface DataFiles {
  readonly files: DataFile[];
  readonly rows: number;
}

type Tools = Pick<StorageTools, "connection" | "store">;

/** Sorts by time, and is unique across hosts. */
export function uniqueName(): string {
  // Unlike `randomBytes`, this draws on a pool. Its first 8 and last 8 digits are all random.
  const random = randomUUID();
  return `${Date.now().toString(36)}-${random.slice(0, 8)}${random.slice(-8)}`;
}

export function isDataFileName(name: string): boolean {
  return /^(tmp_)?part-[0-9a-z]+-[0-9a-f]{16}/.test(name);
}

/** Spark names its files itself, so each of its writes gets a folder of its own. */
export function sparkFolderName(): string {
  return `part-${uniqueName()}.${processMark()}.spark`;
}

export function isInSparkFolder(path: string): boolean {
  return /^part-[\da-z]+-[\da-f]{16}\.\w+\.spark\//.test(path);
}

/** Writes rows into new files under `root`. A failure removes what was written, where it can. */
export async function writeDataFiles(request: DataFilesRequest, tools: Tools): Promise<DataFiles> {
  const { root } = request;
  const prefix = `part-${uniqueName()}`;
  const addressOf = (file: DataFile): string => joinAddress(root, file.path);
  await tools.store.makeFolder(root);
  try {
    const written = await copyRows(request, prefix, tools);
    const files: DataFile[] = [];
    for (const file of written.files) {
      files.push(...(isOversized(file, request) ? await splitFile(file, request, prefix, tools) : [file]));
    }
    const isWanted = (file: DataFile): boolean => (written.rows === 0 ? !!request.keepEmpty : file.rows !== 0);
    const empty = files.filter((file) => !isWanted(file));
    if (empty.length > 0) {
      await tools.store.delete(empty.map(addressOf), root);
    }
    if (request.flush) {
      await tools.store.flush(files.filter(isWanted).map(addressOf));
    }
    return { files: files.filter(isWanted), rows: written.rows };
  } catch (error) {
    await removeLeftovers(root, prefix, tools);
    throw error;
  }
}

async function copyRows(request: DataFilesRequest, prefix: string, tools: Tools): Promise<DataFiles> {
  const { format = "parquet", extension = format } = request;
  const splitting = splittingOptions(request);
  const isOneFile = splitting.length === 0 && !request.splitsItself;
  const naming = isOneFile
    ? ["use_tmp_file false"]
    : [
        `filename_pattern ${quoteText(`${prefix}-{uuid}`)}`,
        `file_extension ${quoteText(extension)}`,
        "overwrite_or_ignore true",
      ];
  const report = format === "parquet" ? "return_stats true" : "return_files true";
  const options = [`format ${format}`, ...splitting, ...naming, ...(request.copyOptions ?? []), report];
  const target = isOneFile ? joinAddress(request.root, `${prefix}.${extension}`) : request.root;
  const sql = `copy ${subquery(guardedRows(request))} to ${quoteText(target)} (${options.join(", ")})`;
  const result = await (request.partitionBy.length > 0
    ? runPartitionedCopy(sql, request.root, tools.connection)
    : tools.connection.query(sql));
  return format === "parquet" ? parquetFiles(result, request) : textFiles(result, request, tools);
}

function splittingOptions(request: DataFilesRequest): string[] {
  const { partitionBy, targetFileBytes } = request;
  if (partitionBy.length === 0) {
    return targetFileBytes === undefined || request.splitsItself ? [] : [`file_size_bytes ${targetFileBytes}`];
  }
  const holdsPartitions = request.copyOptions?.some((option) => option.startsWith("write_partition_columns"));
  if (dataColumns(request).length === 0 && !holdsPartitions) {
    throw new TxError("`partition_by` names every column, which leaves none for the files", {
      hint: "partition by fewer columns",
    });
  }
  return [`partition_by (${quoteIdentifiers(partitionBy)})`];
}

/** Refuses the one text that a folder's name cannot tell from NULL. */
function guardedRows({ rows, columns, partitionBy }: DataFilesRequest): string {
  const guards = columns
    .filter(({ name, type }) => type === "VARCHAR" && partitionBy.includes(name))
    .map(({ name }) => {
      const column = quoteIdentifier(name);
      const refusal = quoteText(`partition column ${name} holds '${NULL_FOLDER}', which readers take for NULL`);
      return `case when ${column} = ${quoteText(NULL_FOLDER)} then error(${refusal}) else ${column} end as ${column}`;
    });
  return guards.length === 0 ? rows : `select * replace (${guards.join(", ")}) from ${subquery(rows)}`;
}

function locate(address: string, { root, partitionBy }: DataFilesRequest): Pick<DataFile, "path" | "partition"> {
  const path = pathWithin(address, root).replaceAll("\\", "/");
  return partitionBy.length === 0 ? { path } : { path, partition: partitionOfPath(path, partitionBy) };
}

function parquetFiles(result: QueryResult, request: DataFilesRequest): DataFiles {
  const columns = dataColumns(request);
  const shape = shapeOf(columns);
  const files = result.rows.map(([address, rows, size, , statistics]) => ({
    ...locate(String(address), request),
    size: Number(size),
    rows: Number(rows),
    statistics: readStatistics(statistics, columns),
    shape,
  }));
  return { files, rows: files.reduce((total, file) => total + file.rows, 0) };
}

async function textFiles(result: QueryResult, request: DataFilesRequest, { store }: Tools): Promise<DataFiles> {
  const [count, listed] = result.rows[0] ?? [];
  const addresses = Array.isArray(listed) ? listed.map(String) : [];
  const rows = Number(count);
  const files = await inParallel(addresses, async (address) => {
    const size = (await store.stat(address))?.size;
    if (size === undefined && rows === 0) {
      // DuckDB uploads nothing for a file of no bytes.
      await store.put(address, "");
    }
    return { ...locate(address, request), size: size ?? 0, ...(addresses.length === 1 || rows === 0 ? { rows } : {}) };
  });
  return { files, rows };
}

function isOversized(file: DataFile, { format = "parquet", targetFileBytes }: DataFilesRequest): boolean {
  return format === "parquet" && file.partition !== undefined && file.size > 2 * (targetFileBytes ?? Infinity);
}

/** DuckDB cannot limit the size of a partition's file as it writes it. */
async function splitFile(file: DataFile, request: DataFilesRequest, prefix: string, tools: Tools): Promise<DataFile[]> {
  const address = joinAddress(request.root, file.path);
  const folder = partitionFolders(request.partitionBy, file.partition).join("/");
  const rows = `select * from read_parquet(${quoteText(escapeGlob(address))}, hive_partitioning = false)`;
  const root = joinAddress(request.root, folder);
  const pieces = await copyRows(
    { ...request, root, rows, columns: dataColumns(request), partitionBy: [] },
    prefix,
    tools,
  );
  await tools.store.delete([address], root);
  return pieces.files.map((piece) => ({ ...piece, path: `${folder}/${piece.path}`, partition: file.partition }));
}

async function removeLeftovers(root: string, prefix: string, { store }: Tools): Promise<void> {
  try {
    const addresses = (await store.list(root)).map(({ address }) => address);
    await store.delete(
      addresses.filter((address) => nameOf(address).startsWith(prefix)),
      root,
    );
  } catch {
    // The write's own error says more, and no version names these files.
  }
}

/** The ending of the data files that tx writes into a Delta table. */
export const DELTA_EXTENSION = "delta.parquet";
