import type { Cell, Column } from "../../../engine/database.ts";
import type { DataFile } from "../../../ledger/table-version.ts";
import { isInside, pathWithin } from "../../../stores/address.ts";
import { dataColumns } from "../file-scan.ts";
import { statisticsOf } from "../file-statistics.ts";
import { shapeOf } from "../parquet-reader.ts";
import { type LakeTable, METADATA } from "./lake.ts";
import { type Row, resolvePath, rowsOf, standsAt, type TableEntry } from "./metadata.ts";

/** A table's columns and files at one snapshot. */
export interface TableState extends TableEntry {
  readonly columns: readonly Column[];
  readonly partitionBy: readonly string[];
  readonly files: readonly DataFile[];
  /**
   * The files that mean something else to a plain Parquet reader than to DuckLake: some of their rows are deleted,
   * they are older than a change of the columns or partitions, name their columns otherwise, or hold later rows too.
   */
  readonly misleading: readonly DataFile[];
}

export async function readState(table: LakeTable, entry: TableEntry, snapshot: number): Promise<TableState> {
  const columns = await table.connection.describe(`from ${table.sql} at (version => ${snapshot})`);
  const { fields, addedAt, changedAt } = await readColumnHistory(table, entry, snapshot, columns);
  const { partitionId, partitionBy } = await readPartitioning(table, entry, snapshot, fields);
  const shape = shapeOf(dataColumns({ columns, partitionBy }));
  const files: DataFile[] = [];
  const misleading: DataFile[] = [];
  for (const row of await readFiles(table, entry, snapshot)) {
    const address = resolvePath(entry.root, row.path, row.path_is_relative);
    const values = row.partition_values instanceof Map ? row.partition_values : undefined;
    const partition = partitionBy.map((name, index) => [name, values?.get(index) ?? null]);
    const file: DataFile = {
      path: isInside(address, entry.root) ? pathWithin(address, entry.root) : address,
      size: Number(row.file_size_bytes),
      rows: Number(row.record_count),
      ...(partition.length > 0 && { partition: Object.fromEntries(partition) }),
      statistics: statisticsIn(row.statistics, fields),
      ...(Number(row.begin_snapshot) >= addedAt && { shape }),
    };
    const reasons = [
      row.has_deletes,
      Number(row.begin_snapshot) < changedAt,
      partitionBy.length > 0 && row.partition_id !== partitionId,
      row.mapping_id !== null,
      Number(row.partial_max) > snapshot,
    ];
    files.push(file);
    if (reasons.some(Boolean)) {
      misleading.push(file);
    }
  }
  return { ...entry, columns, partitionBy, files, misleading };
}

/** By field id. */
type Fields = ReadonlyMap<number, Column>;

/** `addedAt`: the last snapshot that added a column which older files read as NULL. `changedAt`: that did more. */
async function readColumnHistory(
  table: LakeTable,
  { id }: TableEntry,
  snapshot: number,
  columns: readonly Column[],
): Promise<{ fields: Fields; addedAt: number; changedAt: number }> {
  const rows = await rowsOf(
    table,
    `select * replace (if(end_snapshot <= ${snapshot}, end_snapshot, null) as end_snapshot)
     from ${METADATA}.ducklake_column where table_id = ${id} and begin_snapshot <= ${snapshot} order by column_order`,
  );
  const live = rows.filter((row) => row.end_snapshot === null && row.parent_column === null);
  const fields = live.flatMap((row) =>
    columns.filter(({ name }) => name === row.column_name).map((column) => [Number(row.column_id), column] as const),
  );
  const changeOf = (row: Row): number =>
    Number(row.end_snapshot ?? (row.parent_column === null && row.initial_default === null ? 0 : row.begin_snapshot));
  return {
    fields: new Map(fields),
    addedAt: Math.max(...rows.map((row) => Number(row.begin_snapshot))),
    changedAt: Math.max(...rows.map(changeOf)),
  };
}

/** A table that another tool partitioned by an expression, such as `year(at)`, counts as not partitioned. */
async function readPartitioning(
  table: LakeTable,
  { id }: TableEntry,
  snapshot: number,
  fields: Fields,
): Promise<{ partitionId: Cell | undefined; partitionBy: string[] }> {
  const keys = await rowsOf(
    table,
    `select partition_id, column_id, transform
     from ${METADATA}.ducklake_partition_info join ${METADATA}.ducklake_partition_column using (table_id, partition_id)
     where table_id = ${id} and ${standsAt(snapshot)} order by partition_key_index`,
  );
  const isByColumns = keys.every((key) => key.transform === "identity");
  const partitionBy = isByColumns ? keys.flatMap((key) => fields.get(Number(key.column_id))?.name ?? []) : [];
  return { partitionId: keys[0]?.partition_id, partitionBy };
}

function readFiles(table: LakeTable, { id }: TableEntry, snapshot: number): Promise<Row[]> {
  return rowsOf(
    table,
    `select * from (from ${METADATA}.ducklake_data_file where table_id = ${id} and ${standsAt(snapshot)})
     left join (select distinct data_file_id, true as has_deletes from ${METADATA}.ducklake_delete_file
       where table_id = ${id} and ${standsAt(snapshot)}) using (data_file_id)
     left join (select data_file_id, map(list(partition_key_index::integer), list(partition_value)) as partition_values
       from ${METADATA}.ducklake_file_partition_value where table_id = ${id} group by all) using (data_file_id)
     left join (select data_file_id, map(list(column_id::integer), list([min_value, max_value])) as statistics
       from ${METADATA}.ducklake_file_column_stats where table_id = ${id} group by all) using (data_file_id)
     order by data_file_id`,
  );
}

function statisticsIn(bounds: Cell | undefined, fields: Fields): DataFile["statistics"] {
  const entries = [...fields].map(([id, { name, type }]) => {
    const [min, max] = (bounds instanceof Map ? bounds.get(id) : undefined) ?? [];
    return [name, statisticsOf(type, new Map(Object.entries({ min, max })))];
  });
  return Object.fromEntries(entries);
}
