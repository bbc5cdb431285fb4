import { TxError } from "../../diagnostics/diagnostic.ts";
import type { Column } from "../../engine/database.ts";
import { SparkError } from "../../engine/spark/failure.ts";
import { query, read, type SparkRelation, select, unionAll } from "../../engine/spark/relations.ts";
import type { SparkSession } from "../../engine/spark/session.ts";
import { isRemote } from "../../stores/address.ts";
import { addressOfFile, dataColumns, type FileSet, groupFiles } from "../../tables/storage/file-scan.ts";
import { partitionFolders } from "../../tables/storage/partitions.ts";
import { sparkName, sparkNames, sparkText, sparkType } from "./dialect.ts";

interface DeltaVersion {
  readonly location: string;
  readonly commit: number;
  readonly columns: readonly Column[];
}

/** Rows in storage that will not change. */
export type Stored = FileSet | DeltaVersion;

/** Hadoop's client for S3 answers to `s3a`. */
export function serverPath(address: string): string {
  return address.replace(/^s3:/i, "s3a:");
}

/** A path that is read is a pattern to Apache Spark, and a URL to Sail. */
const SPELLINGS: readonly ((path: string) => string)[] = [
  (path) => path.replace(/[*?[\]{}\\]/g, "\\$&"),
  (path) =>
    `${isRemote(path) ? "" : "file://"}${path.replace(/[%#*?[\]{}\\]/g, (mark) => `%${mark.charCodeAt(0).toString(16)}`)}`,
];

export async function scanOf(session: SparkSession, stored: Stored): Promise<SparkRelation> {
  if ("commit" in stored) {
    const options = { versionAsOf: String(stored.commit) };
    return read({ format: "delta", paths: [serverPath(stored.location)], options });
  }
  if (stored.files.length === 0) {
    return noRows(stored.columns);
  }
  const pathOf = (file: FileSet["files"][number]): string => serverPath(addressOfFile(stored.root, file));
  const spell = await spellingOf(session, stored.files.map(pathOf));
  const schema = dataColumns(stored)
    .map((column) => `${sparkName(column.name)} ${sparkType(column)}`)
    .join(", ");
  // The version gives each partition's values, since Spark would guess other ones from the folders' names.
  const partitions = groupFiles(stored.files, (file) => partitionFolders(stored.partitionBy, file.partition).join("/"));
  const scans = [...partitions.values()].map((files) => {
    const values = stored.columns.map((column) =>
      stored.partitionBy.includes(column.name)
        ? partitionConstant(column, files[0]?.partition?.[column.name] ?? null)
        : sparkName(column.name),
    );
    return select(read({ format: "parquet", paths: files.map(pathOf).map(spell), schema }), values);
  });
  // Sail fails to plan a union whose first part a filter rules out.
  return unionAll(scans.length > 1 ? [noRows(stored.columns), ...scans] : scans);
}

function noRows(columns: readonly Column[]): SparkRelation {
  const nulls = columns.map((column) => `cast(null as ${sparkType(column)})`);
  return query(`select * from values (${nulls.join(", ")}) as no_rows(${sparkNames(columns)}) where rand() > 2`);
}

function partitionConstant(column: Column, value: string | null): string {
  requirePartitionType(column);
  return `cast(${value === null ? "null" : sparkText(value)} as ${sparkType(column)}) as ${sparkName(column.name)}`;
}

export function requirePartitionType(column: Column): void {
  if (/<|^binary$/.test(sparkType(column))) {
    throw new TxError(`Spark cannot use \`${column.name}\`, which has the type ${column.type}, as a partition column`);
  }
}

/** Tries an awkward path on the server, where a wrong spelling could otherwise match no file and give no rows. */
async function spellingOf(session: SparkSession, paths: readonly string[]): Promise<(path: string) => string> {
  const awkward = paths.find((path) => /[#*?[\]{}\\]/.test(path)) ?? paths.find((path) => path.includes("%"));
  if (awkward === undefined) {
    return (path) => path;
  }
  let failure: SparkError | undefined;
  for (const spell of SPELLINGS) {
    try {
      if ((await session.describe(read({ format: "parquet", paths: [spell(awkward)] }))).length > 0) {
        return spell;
      }
    } catch (error) {
      if (!(error instanceof SparkError)) {
        throw error;
      }
      failure ??= error;
    }
  }
  throw failure ?? new TxError(`Spark cannot read ${awkward}`);
}
