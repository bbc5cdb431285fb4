import { TxError } from "../../diagnostics/diagnostic.ts";
import type { Column } from "../../engine/database.ts";
import { SparkError } from "../../engine/spark/failure.ts";
import { inOnePiece, query } from "../../engine/spark/relations.ts";
import type { SparkSession } from "../../engine/spark/session.ts";
import type { DataFile } from "../../ledger/table-version.ts";
import { quoteLiteral, subquery } from "../../sql/quote.ts";
import { joinAddress, nameOf, pathWithin } from "../../stores/address.ts";
import { type DataFiles, sparkFolderName } from "../../tables/storage/data-files.ts";
import { addressOfFile, dataColumns, type FileSet } from "../../tables/storage/file-scan.ts";
import { isFolder, textOption } from "../../tables/storage/files/write-options.ts";
import { shapeOf } from "../../tables/storage/parquet-reader.ts";
import { NULL_FOLDER } from "../../tables/storage/partitions.ts";
import type { ExternalTable, StorageTools, WantedFiles } from "../../tables/storage/table-storage.ts";
import { guarded, sparkName, sparkText } from "./dialect.ts";
import { withFooters } from "./footers.ts";
import { requirePartitionType, scanOf, serverPath } from "./scans.ts";

/** One model's work on the server. */
export interface Job {
  readonly session: SparkSession;
  readonly table: ExternalTable;
  readonly tools: StorageTools;
}

/** Servers escape folder names in ways of their own, so a value that is not plain is written in hex, after this. */
const HEX = "_x";
const WRITTEN = "__tx_written";
const FOUND = "tx found a row";

/**
 * Has Spark write rows into a new folder under `wanted.root`. `verify` gets the name of a view of the files.
 * A failure leaves none of them.
 */
export async function writeOnSpark(
  job: Job,
  rows: string,
  wanted: WantedFiles,
  verify?: (view: string) => Promise<void>,
): Promise<DataFiles> {
  const { session, table, tools } = job;
  const folder = joinAddress(wanted.root, sparkFolderName());
  const values = wanted.columns.map((column) =>
    wanted.partitionBy.includes(column.name) ? folderValue(column) : sparkName(column.name),
  );
  const input = query(`select ${values.join(", ")} from ${subquery(rows)} as new_rows`);
  const isOneFile = table.format === "parquet" && !isFolder(table);
  const options = { compression: textOption(table, "compression")?.toLowerCase() ?? "snappy" };
  try {
    await session.write(isOneFile ? inOnePiece(input) : input, serverPath(folder), wanted.partitionBy, options);
    const found = { ...wanted, files: await listFiles(folder, wanted, tools) };
    if (found.files.length === 0) {
      await requireNoRows(session, rows, folder);
      return { files: [], rows: 0 };
    }
    await session.createView(WRITTEN, await scanOf(session, found));
    await verify?.(WRITTEN);
    return await describeFiles(job, found);
  } catch (error) {
    await removeFolder(folder, wanted.root, tools).catch(() => undefined);
    throw error;
  }
}

export async function removeFiles(
  { root, files }: Pick<FileSet, "root" | "files">,
  tools: StorageTools,
): Promise<void> {
  await tools.store.delete(
    files.map((file) => addressOfFile(root, file)),
    root,
  );
}

async function removeFolder(folder: string, root: string, tools: StorageTools): Promise<void> {
  const files = (await tools.store.list(folder)).map(({ address, size }) => ({ path: address, size }));
  await removeFiles({ root, files }, tools);
}

function folderValue(column: Column): string {
  requirePartitionType(column);
  const text = `cast(${sparkName(column.name)} as string)`;
  const refusal = `partition column ${column.name} holds '${NULL_FOLDER}', which readers take for NULL`;
  const encoded = guarded(`${text} <> '${NULL_FOLDER}'`, `concat('${HEX}', hex(cast(${text} as binary)))`, refusal);
  return `case when ${text} is null then '${NULL_FOLDER}' when ${text} = '' or ${text} rlike '^_|[^A-Za-z0-9_.-]'
    then ${encoded} else ${text} end as ${sparkName(column.name)}`;
}

/** Also removes the markers and checksums that Hadoop leaves beside the files. */
async function listFiles(folder: string, wanted: WantedFiles, tools: StorageTools): Promise<DataFile[]> {
  const { root, columns, partitionBy } = wanted;
  const listed = (await tools.store.list(folder)).map(({ address, size }) => ({
    path: pathWithin(address, root),
    size,
  }));
  const isData = ({ path }: DataFile): boolean =>
    /^[^._].*\.parquet$/.test(nameOf(path)) && path.split("/").length === partitionBy.length + 2;
  await removeFiles({ root, files: listed.filter((file) => !isData(file)) }, tools);
  const files = listed.filter(isData);
  if (partitionBy.length === 0 || files.length === 0) {
    return files;
  }
  const lists = partitionBy.map((name, depth) => {
    const type = columns.find((column) => column.name === name)?.type;
    const texts = files.map(({ path }) => decodedValue(path.split("/")[depth + 1] ?? "", type));
    return `unnest(cast(cast(${quoteLiteral(texts)} as ${type}[]) as varchar[]))`;
  });
  const { rows } = await tools.connection.query(`select ${lists.join(", ")}`);
  return files.map((file, index) => {
    const values = (rows[index] ?? []).map((value) => (value === null ? null : String(value)));
    return { ...file, partition: Object.fromEntries(partitionBy.map((name, depth) => [name, values[depth] ?? null])) };
  });
}

function decodedValue(folder: string, type: string | undefined): string | null {
  const value = folder.slice(folder.lastIndexOf("=") + 1);
  if (value === NULL_FOLDER) {
    return null;
  }
  const text = value.startsWith(HEX) ? Buffer.from(value.slice(HEX.length), "hex").toString() : value;
  return type === "TIMESTAMP WITH TIME ZONE" ? `${text}+00` : text;
}

async function describeFiles({ session, table, tools }: Job, set: FileSet): Promise<DataFiles> {
  const floats = dataColumns(set).filter(({ type }) => type === "FLOAT" || type === "DOUBLE");
  // The Delta log takes the bounds of all columns or none, and cuts long text itself. A footer's bounds may leave NaN out.
  const isNan = floats.map(({ name }) => `isnan(${sparkName(name)})`).join(" or ");
  const isDelta = table.format === "delta";
  const hasNan = isDelta && isNan !== "" && (await hasRows(session, `select 1 from ${WRITTEN} where ${isNan}`));
  const wholeBounds = isDelta && !hasNan ? ["VARCHAR", "FLOAT", "DOUBLE"] : [];
  const described = await withFooters(set, wholeBounds, tools.connection);
  const shape = shapeOf(dataColumns(set));
  const files = described.filter(({ rows }) => rows !== 0).map((file) => ({ ...file, shape }));
  await removeFiles({ root: set.root, files: described.filter(({ rows }) => rows === 0) }, tools);
  await tools.store.flush(files.map((file) => addressOfFile(set.root, file)));
  return { files, rows: files.reduce((total, file) => total + (file.rows ?? 0), 0) };
}

/** A server with a disk or a bucket of its own would otherwise seem to have emptied the table. */
async function requireNoRows(session: SparkSession, rows: string, folder: string): Promise<void> {
  if (await hasRows(session, rows)) {
    throw new TxError(`Spark wrote to ${folder}, but tx finds no file there`, {
      hint: "tx and every host of the cluster must see the same storage at that address",
    });
  }
}

async function hasRows(session: SparkSession, rows: string): Promise<boolean> {
  return (await firstText(session, `select '' as found from ${subquery(rows)} as tested`)) !== undefined;
}

/** The text `found` of a query's first row, if it has one. It travels in an error, so that tx decodes no rows. */
export async function firstText(session: SparkSession, rows: string): Promise<string | undefined> {
  const mark = sparkText(FOUND);
  const first = `select found from ${subquery(rows)} as all_rows limit 1`;
  try {
    await session.check(query(`select raise_error(concat(${mark}, '<', found, '>', ${mark})) from (${first}) as one`));
    return undefined;
  } catch (error) {
    const text = error instanceof SparkError && new RegExp(`${FOUND}<(.*?)>${FOUND}`, "s").exec(error.details);
    if (!text) {
      throw error;
    }
    return text[1];
  }
}
