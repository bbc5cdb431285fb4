import type { Column } from "../../../../engine/database.ts";
import type { DataFile, TableVersion } from "../../../../ledger/table-version.ts";
import { quoteIdentifier, quoteText, subquery } from "../../../../sql/quote.ts";
import type { ScanOptions } from "../../file-scan.ts";
import { parquetSql } from "../../parquet-reader.ts";
import { containsType, type DeltaType, type Field } from "../protocol/schema.ts";
import { duckdbTypeOf, toFields } from "../types/type-mapping.ts";

export interface DeltaFile extends DataFile {
  /**
   * The file holds instants without saying that they are in UTC, as Spark's INT96 does. A plain cast would take them
   * for local time, and so move them by the reader's time zone.
   */
  readonly zoneless?: boolean;
}

export function readSql(version: TableVersion, options?: ScanOptions): string {
  const files: readonly DeltaFile[] = version.files;
  const zoneless = files.filter((file) => file.zoneless);
  if (zoneless.length === 0) {
    return parquetSql(version, options);
  }
  const others = parquetSql({ ...version, files: files.filter((file) => !file.zoneless) }, options);
  return `${others}\nunion all\n${zonelessSql({ ...version, files: zoneless }, options)}`;
}

function zonelessSql(version: TableVersion, options: ScanOptions | undefined): string {
  const affected = toFields(version.columns).filter(
    (field) => containsType(field.type, "timestamp") && !version.partitionBy.includes(field.name),
  );
  const columns = version.columns.map((column): Column => {
    const field = affected.find(({ name }) => name === column.name);
    return field
      ? { name: field.name, type: duckdbTypeOf({ name: field.name, type: withoutZone(field.type) }) }
      : column;
  });
  const scan = parquetSql({ ...version, columns }, options);
  const replaced = affected.map(
    ({ name, type }) => `${inUtc(quoteIdentifier(name), type)} as ${quoteIdentifier(name)}`,
  );
  return replaced.length === 0 ? scan : `select * replace (${replaced.join(", ")}) from ${subquery(scan)}`;
}

function withoutZone(type: DeltaType): DeltaType {
  if (typeof type === "string") {
    return type === "timestamp" ? "timestamp_ntz" : type;
  }
  switch (type.type) {
    case "struct":
      return { ...type, fields: type.fields.map((field): Field => ({ ...field, type: withoutZone(field.type) })) };
    case "array":
      return { ...type, elementType: withoutZone(type.elementType) };
    case "map":
      return { ...type, keyType: withoutZone(type.keyType), valueType: withoutZone(type.valueType) };
  }
}

function inUtc(value: string, type: DeltaType): string {
  if (!containsType(type, "timestamp")) {
    return value;
  }
  if (typeof type === "string") {
    return `timezone('UTC', ${value})`;
  }
  // A comprehension, since older and newer DuckDBs have no spelling of a lambda in common.
  const each = (list: string, element: DeltaType): string => `[${inUtc("element", element)} for element in ${list}]`;
  switch (type.type) {
    case "struct": {
      const fields = type.fields.map(
        ({ name, type: inner }) =>
          `${quoteText(name)}: ${inUtc(`struct_extract(${value}, ${quoteText(name)})`, inner)}`,
      );
      return `case when ${value} is not null then {${fields.join(", ")}} end`;
    }
    case "array":
      return each(value, type.elementType);
    case "map":
      return `map(${each(`map_keys(${value})`, type.keyType)}, ${each(`map_values(${value})`, type.valueType)})`;
  }
}
