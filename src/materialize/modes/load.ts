import { isDeepStrictEqual } from "node:util";
import { TxError } from "../../diagnostics/diagnostic.ts";
import type { Column } from "../../engine/database.ts";
import { hasOwnLog } from "../../ledger/objects.ts";
import type { DataFile, TableVersion } from "../../ledger/table-version.ts";
import { subquery } from "../../sql/quote.ts";
import { conformed } from "../../tables/storage/exact-cast.ts";
import { FILE_COLUMN, type ScanOptions } from "../../tables/storage/file-scan.ts";
import { findColumn } from "../../tables/storage/files/column-types.ts";
import { withModelTypes } from "../../tables/storage/files/guessed-types.ts";
import { asWritten } from "../../tables/storage/files/version-reader.ts";
import { partitionColumns } from "../../tables/storage/files/write-version.ts";
import { storageOf } from "../../tables/storage/storages.ts";
import { columnDifferences, planSchemaChange, SCHEMA_CHANGE_HINT } from "../schema-change.ts";
import type { ChangeRequest } from "./change-request.ts";
import { schemaPolicyOf } from "./mode-config.ts";

/** New rows for a table that exists, with `on_schema_change` settled. */
export interface Load {
  readonly request: ChangeRequest;
  readonly base: TableVersion;
  /** The table's columns afterwards. */
  readonly columns: readonly Column[];
  readonly partitionBy: readonly string[];
  /** Whether no file can stay: a column is gone or has another type, or the partitions are others. */
  readonly rewritesAll: boolean;
}

export function planLoad(request: ChangeRequest, previous: TableVersion): Load {
  const format = storageOf(request.table.format);
  const incoming = request.columns.map((column) => ({ ...column, type: format.storedType?.(column) ?? column.type }));
  const base = withModelTypes(asWritten(previous), incoming);
  const columns = columnsAfter(request, withExactSums(base, request.columns, incoming), incoming);
  const keepsOwnPartitions = hasOwnLog(request.table) && request.table.partitionBy.length === 0;
  const partitionBy = keepsOwnPartitions ? base.partitionBy : partitionColumns(request.table, columns);
  const keepsColumns = base.columns.every(({ name, type }) => findColumn(columns, name)?.type === type);
  const keepsLayout = isDeepStrictEqual(partitionBy, base.partitionBy) && base.format === request.table.format;
  return { request, base, columns, partitionBy, rewritesAll: !keepsColumns || !keepsLayout };
}

/** `incoming` are the model's columns, in the types that the format would give them. */
function columnsAfter(
  request: ChangeRequest,
  existing: readonly Column[],
  incoming: readonly Column[],
): readonly Column[] {
  const { mode, table } = request;
  const policy = schemaPolicyOf(request);
  const missing = columnDifferences(existing, incoming).removed.map(({ name }) => `\`${name}\``);
  // A merge sets only the columns that it is given.
  if (policy === "ignore" && missing.length > 0 && mode !== "merge") {
    throw new TxError(`model \`${table.name}\` no longer has ${missing.join(", ")}, which its table has`, {
      hint: SCHEMA_CHANGE_HINT,
    });
  }
  return planSchemaChange(table, policy, existing, incoming).columns;
}

/** dbt-duckdb wrote a model's HUGEINT as a DOUBLE. Taking its files over is the moment to make that column exact. */
function withExactSums(base: TableVersion, given: readonly Column[], incoming: readonly Column[]): readonly Column[] {
  return base.columns.map((column) => {
    const wasRounded =
      base.isTakenOver && column.type === "DOUBLE" && findColumn(given, column.name)?.type === "HUGEINT";
    return wasRounded ? { ...column, type: findColumn(incoming, column.name)?.type ?? column.type } : column;
  });
}

/** The model's rows, in the table's columns. */
export function newRows({ request, columns }: Load): string {
  return `select ${conformed(request.columns, columns)} from ${subquery(request.sql)}`;
}

/** The rows of some of the base's files, in the table's columns. */
export function oldRows({ base, columns }: Load, files: readonly DataFile[], options: ScanOptions = {}): string {
  const selected = [conformed(base.columns, columns), ...(options.withFile ? [FILE_COLUMN] : [])];
  return `select ${selected.join(", ")} from ${subquery(storageOf(base.format).readSql({ ...base, files }, options))}`;
}

export function unionOf(...queries: readonly string[]): string {
  return queries.map(subquery).join(" union all ");
}
