/** A published table in Unity Catalog's terms, which are Spark's. */

import { pathToFileURL } from "node:url";
import { TxError } from "../../diagnostics/diagnostic.ts";
import type { Column } from "../../engine/database.ts";
import type { Comments } from "../../ledger/records.ts";
import type { TableVersion } from "../../ledger/table-version.ts";
import { isRemote } from "../../stores/address.ts";
import type { DeltaType, Field } from "../../tables/storage/delta/protocol/schema.ts";
import { toFields } from "../../tables/storage/delta/types/type-mapping.ts";
import { parquetType } from "../../tables/storage/files/column-types.ts";
import { asWritten } from "../../tables/storage/files/version-reader.ts";

const SQL_NAMES: Readonly<Record<string, string>> = {
  byte: "tinyint",
  short: "smallint",
  integer: "int",
  long: "bigint",
};

/** The specification's `CreateTable`, less the name and the properties. */
export function defineTable(version: TableVersion, comments: Comments | undefined): object {
  const { columns, partitionBy, location, format } = asWritten(version);
  return {
    table_type: "EXTERNAL",
    data_source_format: format.toUpperCase(),
    storage_location: isRemote(location) ? location : pathToFileURL(location).href,
    comment: comments?.relation,
    columns: columns.flatMap(fieldsOf).map((field, position) => ({
      ...defineColumn(field, comments?.columns?.[field.name]),
      position,
      partition_index: partitionBy.includes(field.name) ? partitionBy.indexOf(field.name) : undefined,
    })),
  };
}

function fieldsOf(column: Column): Field[] {
  try {
    return toFields([{ ...column, type: parquetType(column) }]);
  } catch (error) {
    throw error instanceof TxError
      ? new TxError(`column \`${column.name}\` has the type ${column.type}, which Unity Catalog lacks`, error)
      : error;
  }
}

function defineColumn(field: Field, comment: string | undefined): object {
  const kind = typeof field.type === "string" ? field.type : field.type.type;
  const [, name = kind, precision, scale] = /^(decimal)\((\d+),(\d+)\)$/.exec(kind) ?? [];
  return {
    name: field.name,
    type_text: typeText(field.type),
    type_json: JSON.stringify({ ...field, metadata: { comment } }),
    type_name: name === "integer" ? "INT" : name.toUpperCase(),
    ...(precision && { type_precision: Number(precision), type_scale: Number(scale) }),
    nullable: true,
    comment,
  };
}

function typeText(type: DeltaType): string {
  if (typeof type === "string") {
    return SQL_NAMES[type] ?? type;
  }
  if (type.type === "struct") {
    const spell = (name: string): string => (/^\w+$/.test(name) ? name : `\`${name.replaceAll("`", "``")}\``);
    return `struct<${type.fields.map((field) => `${spell(field.name)}:${typeText(field.type)}`).join(",")}>`;
  }
  return type.type === "array"
    ? `array<${typeText(type.elementType)}>`
    : `map<${typeText(type.keyType)},${typeText(type.valueType)}>`;
}
