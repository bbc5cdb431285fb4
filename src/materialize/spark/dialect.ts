/** The one way for a name, a text or a type to enter Spark's SQL. */

import type { Column } from "../../engine/database.ts";
import type { DeltaType } from "../../tables/storage/delta/protocol/schema.ts";
import { toFields } from "../../tables/storage/delta/types/type-mapping.ts";
import { findColumn, isInteger } from "../../tables/storage/files/column-types.ts";

const SQL_NAMES: Readonly<Record<string, string>> = {
  byte: "tinyint",
  short: "smallint",
  integer: "int",
  long: "bigint",
};

/** Each model has a session of its own, so these reach nobody else. */
export const SESSION_SETTINGS = {
  "spark.sql.ansi.enabled": "true",
  "spark.sql.session.timeZone": "UTC",
  // Otherwise Spark replaces ${name} even within a literal.
  "spark.sql.variable.substitute": "false",
  "spark.sql.parser.escapedStringLiterals": "false",
  "spark.sql.parquet.outputTimestampType": "TIMESTAMP_MICROS",
  "spark.sql.parquet.datetimeRebaseModeInWrite": "CORRECTED",
  "spark.sql.parquet.datetimeRebaseModeInRead": "CORRECTED",
  "spark.sql.files.ignoreMissingFiles": "false",
  "spark.sql.files.ignoreCorruptFiles": "false",
};

export function sparkName(name: string): string {
  return `\`${name.replaceAll("`", "``")}\``;
}

export function sparkNames(columns: readonly Pick<Column, "name">[], relation?: string): string {
  return columns.map(({ name }) => `${relation ? `${relation}.` : ""}${sparkName(name)}`).join(", ");
}

export function sparkText(text: string): string {
  return `'${text.replace(/['\\]/g, "\\$&")}'`;
}

/** Delta's types are Spark's, so a column has the type that Delta would store it in. */
export function sparkType(column: Column): string {
  return spell(toFields([column])[0]?.type ?? "");
}

function spell(type: DeltaType): string {
  if (typeof type === "string") {
    return SQL_NAMES[type] ?? type;
  }
  switch (type.type) {
    case "array":
      return `array<${spell(type.elementType)}>`;
    case "map":
      return `map<${spell(type.keyType)}, ${spell(type.valueType)}>`;
    case "struct":
      return `struct<${type.fields.map((field) => `${sparkName(field.name)}: ${spell(field.type)}`).join(", ")}>`;
  }
}

/** `result` where `condition` is not false. Elsewhere the query fails. */
export function guarded(condition: string, result: string, message: string): string {
  return `case when not (${condition}) then raise_error(${sparkText(message)}) else ${result} end`;
}

/** A select list that turns the columns `from` into `to`, and fails where a cast would round or cut a value. */
export function conformedOnSpark(from: readonly Column[], to: readonly Column[]): string {
  const values = to.map((column) => {
    const given = findColumn(from, column.name);
    return `${given ? exactly(given, column) : `cast(null as ${sparkType(column)})`} as ${sparkName(column.name)}`;
  });
  return values.join(", ");
}

/** Whether the cast between the two is the same on every engine. */
export function isPlainCast(from: Column, to: Column): boolean {
  return sparkType(from) === sparkType(to) || (isInteger(from.type) && isInteger(to.type));
}

function exactly(from: Column, to: Column): string {
  const value = sparkName(from.name);
  const cast = `cast(${value} as ${sparkType(to)})`;
  if (isPlainCast(from, to) || to.type === "VARCHAR") {
    return cast;
  }
  const advice = "cast it in the model, or change the table's type with on_schema_change or --full-refresh";
  const message = `column ${to.name} is ${to.type}, which cannot hold one of the ${from.type} values: ${advice}`;
  return guarded(`try_cast(${cast} as ${sparkType(from)}) <=> ${value}`, cast, message);
}
