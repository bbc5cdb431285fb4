import { isDeepStrictEqual } from "node:util";
import { TxError } from "../../../diagnostics/diagnostic.ts";
import { suggest } from "../../../diagnostics/suggest.ts";
import type { Column } from "../../../engine/database.ts";
import type { DataFile, TableVersion } from "../../../ledger/table-version.ts";
import { subquery } from "../../../sql/quote.ts";
import { uniqueName } from "../data-files.ts";
import { conformed } from "../exact-cast.ts";
import { addressOfFile, dataColumns, groupFiles } from "../file-scan.ts";
import { partitionFolders } from "../partitions.ts";
import type { ExternalTable, StorageTools, TableChange, Written } from "../table-storage.ts";
import { withBoundsSaved } from "./bounds.ts";
import { findColumn, tableType } from "./column-types.ts";
import { ownStems, replacesByFileName, stemOf, withPlaces } from "./file-names.ts";
import { withModelTypes } from "./guessed-types.ts";
import { asWritten, customViewSql, rowsSql } from "./version-reader.ts";
import { dialectOf, extensionOf, isFolder, isOn, readArgumentsOf } from "./write-options.ts";
import { writeEmptyFile, writeRows } from "./write-rows.ts";

export async function writeVersion(
  asked: ExternalTable,
  previous: TableVersion | undefined,
  change: TableChange,
  tools: StorageTools,
): Promise<Written> {
  const columns = change.columns.map((column) => ({ name: column.name, type: tableType(column) }));
  const table = { ...asked, partitionBy: partitionColumns(asked, columns) };
  const base = previous && withModelTypes(asWritten(previous), columns);
  const keepEmpty = !isFolder(table) && change.removes === "all";
  const written = await (change.writeFiles?.({ root: table.versionsFolder, columns, partitionBy: table.partitionBy }) ??
    writeRows(table, { sql: change.rows, given: change.columns, columns }, tools, { keepEmpty }));
  const made = [...written.files];
  try {
    let kept = base === undefined ? [] : keptFiles(table, base, change, written.files);
    if (base !== undefined && kept.length > 0 && !canKeepFiles(table, base, columns)) {
      kept = await convertFiles(table, { ...base, files: kept }, columns, tools, made);
    }
    const added = kept.length + written.files.length > 0 ? written.files : await writeEmptyFile(table, columns, tools);
    const described = describeVersion(table, columns, [...kept, ...withPlaces(table, added, kept)]);
    const version = await withCustomView(table, described, tools);
    return { version: table.usesBounds ? await withBoundsSaved(version, tools.store) : version, rows: written.rows };
  } catch (error) {
    const addresses = made.map((file) => addressOfFile(table.versionsFolder, file));
    await tools.store.delete(addresses, table.versionsFolder).catch(() => undefined);
    throw error;
  }
}

/** `partition_by` as the columns spell it. */
export function partitionColumns(table: ExternalTable, columns: readonly Column[]): string[] {
  return table.partitionBy.map((name) => {
    const column = findColumn(columns, name);
    if (column === undefined) {
      const hint = suggest(
        name,
        columns.map((other) => other.name),
      );
      throw new TxError(`model \`${table.name}\` is partitioned by \`${name}\`, which is not one of its columns`, {
        hint,
      });
    }
    return column.name;
  });
}

function keptFiles(table: ExternalTable, base: TableVersion, { removes }: TableChange, added: DataFile[]): DataFile[] {
  const files = removes === "all" ? [] : base.files.filter((file) => file.rows !== 0);
  if (typeof removes !== "string") {
    const removed = new Set(removes.map((file) => file.path));
    return files.filter((file) => !removed.has(file.path));
  }
  if (files.length > 0 && !table.partitionBy.every((name) => base.partitionBy.includes(name))) {
    throw new TxError(`model \`${table.name}\` is no longer partitioned as its earlier rows are`, {
      hint: "put `partition_by` back, or run with --full-refresh to start the table again",
    });
  }
  const keyOf = (file: DataFile): string => partitionFolders(table.partitionBy, file.partition).join("/");
  const touched = new Set(added.map(keyOf));
  const replaced = replacesByFileName(table) ? ownStems(table) : /^/;
  return files.filter((file) => !touched.has(keyOf(file)) || !replaced.test(stemOf(file, base.folderOf)));
}

/** If not, their rows are written again, so that a dropped column's values are gone for good. */
function canKeepFiles(table: ExternalTable, base: TableVersion, columns: readonly Column[]): boolean {
  const isStoredAlike = isDeepStrictEqual(
    [base.format, base.root, base.partitionBy, base.dialect, base.folderOf],
    [table.format, table.versionsFolder, table.partitionBy, dialectOf(table), folderOf(table)],
  );
  const staysAsItIs = (old: Column): boolean =>
    columns.some(({ name, type }) => name === old.name && type === old.type);
  const isReadByPosition = table.format === "csv" || table.readOptions !== undefined;
  return (
    isStoredAlike && (isReadByPosition ? isDeepStrictEqual(base.columns, columns) : base.columns.every(staysAsItIs))
  );
}

/** Writes a version's rows again as the table now stores them, and notes each new file in `made`. */
async function convertFiles(
  table: ExternalTable,
  base: TableVersion,
  columns: readonly Column[],
  tools: StorageTools,
  made: DataFile[],
): Promise<DataFile[]> {
  const keepsNames = replacesByFileName(table) && base.folderOf !== undefined;
  const converted: DataFile[] = [];
  for (const [stem, files] of groupFiles(base.files, (file) =>
    keepsNames ? stemOf(file, base.folderOf) : undefined,
  )) {
    const sql = `select ${conformed(base.columns, columns)} from ${subquery(rowsSql({ ...base, files }))}`;
    const written = await writeRows(table, { sql, given: columns, columns }, tools);
    made.push(...written.files);
    converted.push(...withPlaces(table, written.files, converted, stem));
  }
  return converted;
}

function folderOf(table: ExternalTable): string | undefined {
  return isFolder(table) ? extensionOf(table) : undefined;
}

function describeVersion(table: ExternalTable, columns: readonly Column[], files: readonly DataFile[]): TableVersion {
  const { format, location, versionsFolder: root, partitionBy } = table;
  const dialect = dialectOf(table);
  const extension = folderOf(table);
  return {
    format,
    location,
    root,
    id: uniqueName(),
    columns,
    partitionBy,
    files,
    ...(dialect && { dialect }),
    ...(extension !== undefined && { folderOf: extension }),
  };
}

async function withCustomView(table: ExternalTable, version: TableVersion, tools: StorageTools): Promise<TableVersion> {
  const hasNoColumnsToFind = version.format === "json" && version.files.every((file) => file.rows === 0);
  if (table.readOptions === undefined || (hasNoColumnsToFind && table.readOptions.columns === undefined)) {
    return version;
  }
  const held = isOn(table, "write_partition_columns") ? version.columns : dataColumns(version);
  const options = readArgumentsOf(
    table,
    held.map(({ name }) => name),
  );
  const columns = await tools.connection.describe(customViewSql(version, options));
  return { ...version, columns, customView: { options, written: version.columns } };
}
