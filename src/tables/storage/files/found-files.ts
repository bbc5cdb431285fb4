import type { Column, Connection } from "../../../engine/database.ts";
import type { DataFile, Dialect, TableVersion } from "../../../ledger/table-version.ts";
import { quoteIdentifier, quoteLiteral, subquery } from "../../../sql/quote.ts";
import { addressOfFile, dataColumns, FILE_COLUMN, fileListSql } from "../file-scan.ts";
import type { ExternalTable } from "../table-storage.ts";
import { findColumn, parquetType } from "./column-types.ts";
import { guessPartitionType, withModelTypes } from "./guessed-types.ts";
import { readerCall, rowsSql } from "./version-reader.ts";
import { dialectOf } from "./write-options.ts";

/** Files and where they lie, before their columns are known. */
export type FoundFiles = Omit<TableVersion, "columns">;

/** No file of one row of NULLs is larger. */
const LARGEST_PLACEHOLDER = 256 * 1024;

/** Learns the columns of files that another tool wrote. `earlier` are the table's columns before, if it had any. */
export async function describeFound(
  table: ExternalTable,
  found: FoundFiles,
  earlier: readonly Column[],
  connection: Connection,
): Promise<TableVersion> {
  const dialect = foundDialect(table, found, earlier);
  const options = { ...dialect?.options, union_by_name: true, hive_partitioning: false };
  const described = await connection.describe(`select * from ${readerCall(found.format, fileListSql(found), options)}`);
  const partitions = found.partitionBy.map((name) => ({
    name,
    type: guessPartitionType(found.files.map((file) => file.partition?.[name] ?? null)),
  }));
  const held = described.filter(({ name }) => findColumn(partitions, name) === undefined);
  const stated = dialect === undefined ? held.map((column) => withEarlierType(column, earlier)) : held;
  const columns = inEarlierOrder([...stated, ...partitions], earlier);
  const guessed = (dialect === undefined ? partitions : columns).map(({ name }) => name);
  const version = { ...found, ...(dialect && { dialect }), columns, guessed };
  const earlierPartitions = earlier.filter(({ name }) => findColumn(partitions, name));
  const typed = withModelTypes(version, earlierPartitions);
  return withoutPlaceholders(guessed.length > 0 ? { ...typed, guessed } : typed, connection);
}

function foundDialect(table: ExternalTable, found: FoundFiles, earlier: readonly Column[]): Dialect | undefined {
  const { format, ...options } = dialectOf({ ...table, format: found.format })?.options ?? {};
  const names = dataColumns({ ...found, columns: earlier }).map(({ name }) => name);
  const naming = options.header === false && names.length > 0 ? { names } : undefined;
  return found.format === "parquet" ? undefined : { options: { ...options, ...naming }, detect: true };
}

/** Keeps a type that Parquet holds as another, such as an ENUM. */
function withEarlierType(column: Column, earlier: readonly Column[]): Column {
  const old = findColumn(earlier, column.name);
  return old !== undefined && parquetType(old) === column.type ? { ...column, type: old.type } : column;
}

function inEarlierOrder(columns: readonly Column[], earlier: readonly Column[]): Column[] {
  const positions = new Map(earlier.map(({ name }, index) => [name, index]));
  const positionOf = ({ name }: Column): number => positions.get(name) ?? earlier.length;
  return columns.toSorted((left, right) => positionOf(left) - positionOf(right));
}

/** For a model with no rows, dbt-duckdb writes a file with one row of NULLs, and hides that row in its view. */
async function withoutPlaceholders(version: TableVersion, connection: Connection): Promise<TableVersion> {
  const isSuspect = (file: DataFile): boolean =>
    file.takenOver === true &&
    file.size < LARGEST_PLACEHOLDER &&
    Object.values(file.partition ?? {}).every((value) => value === null || value === "NULL");
  const suspects = version.files.filter(isSuspect);
  if (suspects.length === 0) {
    return version;
  }
  const counts = dataColumns(version).map(({ name }) => `count(${quoteIdentifier(name)}) = 0`);
  const { rows } = await connection.query(
    `select ${FILE_COLUMN} from ${subquery(rowsSql(version, { withFile: true }))} ` +
      `where list_contains(${quoteLiteral(suspects.map((file) => addressOfFile(version.root, file)))}, ${FILE_COLUMN}) ` +
      `group by all having ${["count(*) = 1", ...counts].join(" and ")}`,
  );
  const placeholders = new Set(rows.map(([address]) => address));
  const isPlaceholder = (file: DataFile): boolean => placeholders.has(addressOfFile(version.root, file));
  return { ...version, files: version.files.filter((file) => !isPlaceholder(file)) };
}
