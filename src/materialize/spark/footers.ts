import type { Column, Connection } from "../../engine/database.ts";
import type { ColumnStatistics, DataFile } from "../../ledger/table-version.ts";
import { quoteLiteral } from "../../sql/quote.ts";
import { addressOfFile, dataColumns, type FileSet, fileListSql } from "../../tables/storage/file-scan.ts";
import { statisticsOf } from "../../tables/storage/file-statistics.ts";

/**
 * Gives each file its count of rows and its columns' bounds, from the footers alone. `wholeBounds` names the types
 * whose bounds are kept though `statisticsOf` would doubt them.
 */
export async function withFooters(
  set: FileSet,
  wholeBounds: readonly string[],
  connection: Connection,
): Promise<DataFile[]> {
  const counts = await connection.query(`select file_name, num_rows from parquet_file_metadata(${fileListSql(set)})`);
  const rowsOf = new Map(counts.rows.map(([address, rows]) => [String(address), Number(rows)]));
  const statistics = new Map([...rowsOf.keys()].map((address) => [address, new Map<string, ColumnStatistics>()]));
  const columns = dataColumns(set).filter(({ type }) => !/^(STRUCT|MAP)\(|\]$/.test(type));
  const found = columns.length === 0 ? [] : (await connection.query(boundsSql(set, columns))).rows;
  for (const [address, name, type, nulls, min, max] of found) {
    const given = Object.entries({ null_count: nulls, min, max }).filter(([, value]) => value !== null);
    const facts = new Map(given.map(([key, value]) => [key, String(value)]));
    // Sail reads a column whose bounds are equal as that one value, and so cannot tell that a NaN is among them.
    const mayHideNan = type !== "VARCHAR" && min === max && Number(rowsOf.get(String(address))) - Number(nulls) > 1;
    const whole = wholeBounds.includes(String(type)) && min !== null && max !== null && !mayHideNan;
    const bounds = whole ? { min: String(min), max: String(max) } : {};
    statistics.get(String(address))?.set(String(name), { ...statisticsOf(String(type), facts), ...bounds });
  }
  return set.files.map((file) => {
    const address = addressOfFile(set.root, file);
    return { ...file, rows: rowsOf.get(address), statistics: Object.fromEntries(statistics.get(address) ?? []) };
  });
}

function boundsSql(set: FileSet, columns: readonly Column[]): string {
  const byType = [...new Set(columns.map(({ type }) => type))].map((type) => {
    const names = columns.filter((column) => column.type === type).map(({ name }) => name);
    const bound = (side: string): string => {
      const value = `try_cast(stats_${side}_value as ${type})`;
      const isKnown = `bool_and(${value} is not null or stats_null_count is not distinct from row_group_num_rows)`;
      const order = type === "VARCHAR" ? `encode(${value})` : value;
      return `case when ${isKnown} then arg_${side}(stats_${side}_value, ${order}) end`;
    };
    return `select file_name, path_in_schema, ${quoteLiteral(type)},
        case when count(stats_null_count) = count(*) then sum(stats_null_count) end, ${bound("min")}, ${bound("max")}
      from footers where list_contains(${quoteLiteral(names)}, path_in_schema) group by 1, 2`;
  });
  return `with footers as materialized (from parquet_metadata(${fileListSql(set)})) ${byType.join(" union all ")}`;
}
