import type { Cell, Column, Connection } from "../../../../engine/database.ts";
import type { DataFile } from "../../../../ledger/table-version.ts";
import { quoteIdentifier, quoteLiteral, quoteText, subquery } from "../../../../sql/quote.ts";
import { addressOfFile, dataColumns, FILE_COLUMN, type FileSet, fileListSql } from "../../file-scan.ts";
import { parquetSql } from "../../parquet-reader.ts";
import { STRING_PREFIX_LENGTH } from "../protocol/bounds.ts";

interface Source {
  readonly types: readonly string[];
  /** A query for rows of a file's address, a column's name, its minimum and its maximum. */
  query(set: FileSet, columns: readonly Column[]): string;
}

const SOURCES: readonly Source[] = [
  { types: ["FLOAT", "DOUBLE"], query: fromFooters },
  { types: ["BOOLEAN", "VARCHAR"], query: fromRows },
];

/** Reads from new files the bounds that COPY did not report, such as of long text: the log takes all or none. */
export async function withMissingBounds(set: FileSet, connection: Connection): Promise<DataFile[]> {
  let found: readonly (readonly Cell[])[] = [];
  for (const { types, query } of SOURCES) {
    const columns = dataColumns(set).filter(
      ({ name, type }) => types.includes(type) && set.files.some((file) => lacksBounds(file, name)),
    );
    const files = set.files.filter((file) => columns.some(({ name }) => lacksBounds(file, name)));
    if (files.length > 0) {
      const { rows } = await connection.query(query({ ...set, files }, columns));
      found = [...found, ...rows];
    }
  }
  const files = set.files.map((file) => ({ ...file, statistics: { ...file.statistics } }));
  const byAddress = new Map(files.map((file) => [addressOfFile(set.root, file), file.statistics]));
  for (const [address, name, min, max] of found) {
    const statistics = byAddress.get(String(address));
    if (statistics !== undefined && typeof name === "string" && min !== null && max !== null) {
      statistics[name] = { ...statistics[name], min: String(min), max: String(max) };
    }
  }
  return files;
}

function lacksBounds(file: DataFile, name: string): boolean {
  const known = file.statistics?.[name];
  return known?.max === undefined && known?.nulls !== file.rows;
}

/** DuckDB writes no bounds for a row group that has a NaN, and then its file has none. */
function fromFooters(set: FileSet, columns: readonly Column[]): string {
  return `select file_name, path_in_schema,
      min(try_cast(stats_min_value as double)) as low, max(try_cast(stats_max_value as double)) as high
    from parquet_metadata(${fileListSql(set)})
    where list_contains(${quoteLiteral(columns.map(({ name }) => name))}, path_in_schema)
    group by all
    having bool_and(stats_max_value is not null or stats_null_count is not distinct from row_group_num_rows)`;
}

function fromRows(set: FileSet, columns: readonly Column[]): string {
  // Compared as bytes, whatever the collation. One character more than the log keeps shows that a bound must be rounded.
  const bound = (side: string, name: string): string =>
    `left(decode(${side}(encode(cast(${quoteIdentifier(name)} as varchar)))), ${STRING_PREFIX_LENGTH + 1})`;
  const bounds = columns.map(
    ({ name }) => `{'name': ${quoteText(name)}, 'low': ${bound("min", name)}, 'high': ${bound("max", name)}}`,
  );
  return `select ${FILE_COLUMN}, unnest([${bounds.join(", ")}], recursive := true)
    from ${subquery(parquetSql(set, { withFile: true }))} group by ${FILE_COLUMN}`;
}
