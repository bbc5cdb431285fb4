import { TxError } from "../../../../diagnostics/diagnostic.ts";
import type { Column } from "../../../../engine/database.ts";
import { quoteIdentifier } from "../../../../sql/quote.ts";
import { type DeltaType, decimalScale, type Field } from "../protocol/schema.ts";
import { type DuckdbType, parseDuckdbType } from "./duckdb-type.ts";

/** Each primitive type of Delta, and the DuckDB type that holds the same values. */
const TO_DUCKDB = new Map([
  ["boolean", "BOOLEAN"],
  ["byte", "TINYINT"],
  ["short", "SMALLINT"],
  ["integer", "INTEGER"],
  ["long", "BIGINT"],
  ["float", "FLOAT"],
  ["double", "DOUBLE"],
  ["string", "VARCHAR"],
  ["binary", "BLOB"],
  ["date", "DATE"],
  ["timestamp", "TIMESTAMP WITH TIME ZONE"],
  ["timestamp_ntz", "TIMESTAMP"],
]);

const TO_DELTA = new Map([
  ...[...TO_DUCKDB].map(([delta, duckdb]): [string, string] => [duckdb, delta]),
  ["UTINYINT", "short"],
  ["USMALLINT", "integer"],
  ["UINTEGER", "long"],
  ["UBIGINT", "decimal(20,0)"],
  ["HUGEINT", "decimal(38,0)"],
  ["UHUGEINT", "decimal(38,0)"],
  ["UUID", "string"],
  ["ENUM", "string"],
  ["JSON", "string"],
  ["TIMESTAMP_S", "timestamp_ntz"],
  ["TIMESTAMP_MS", "timestamp_ntz"],
  ["TIMESTAMPTZ", "timestamp"],
  // DuckDB's own tables store a bare NULL as an integer too.
  ['"NULL"', "integer"],
  ["NULL", "integer"],
]);

const SUGGESTED_CASTS = new Map([
  ["TIMESTAMP_NS", "TIMESTAMP, which drops the nanoseconds, or to VARCHAR"],
  ["INTERVAL", "VARCHAR, or to a number of seconds with epoch()"],
  ["STRUCT", "a STRUCT whose fields have names"],
  ["GEOMETRY", "VARCHAR, or to a BLOB with st_aswkb()"],
  ["VARIANT", "JSON"],
]);

export function toFields(columns: readonly Column[]): Field[] {
  const names = new Set<string>();
  return columns.map((column) => {
    if (names.has(column.name.toLowerCase())) {
      throw new TxError(`two columns are named \`${column.name}\`, and Delta does not tell names apart by case`, {
        hint: "rename one of them",
      });
    }
    names.add(column.name.toLowerCase());
    return newField(column.name, toDeltaType(parseDuckdbType(column.type), column));
  });
}

function newField(name: string, type: DeltaType): Field {
  return { name, type, nullable: true, metadata: {} };
}

function toDeltaType(type: DuckdbType, column: Column): DeltaType {
  switch (type.kind) {
    case "list":
      return { type: "array", elementType: toDeltaType(type.element, column), containsNull: true };
    case "map":
      return {
        type: "map",
        keyType: toDeltaType(type.key, column),
        valueType: toDeltaType(type.value, column),
        valueContainsNull: true,
      };
    case "struct":
      return {
        type: "struct",
        fields: type.fields.map((field) => newField(field.name, toDeltaType(field.type, column))),
      };
    case "scalar":
      return type.name === "DECIMAL"
        ? `decimal(${type.parameters.replaceAll(" ", "")})`
        : toPrimitive(type.name, column);
  }
}

function toPrimitive(name: string, column: Column): string {
  const primitive = TO_DELTA.get(name);
  if (primitive === undefined) {
    const part = column.type.startsWith(name) && !column.type.endsWith("]") ? "it" : `the ${name} in it`;
    throw new TxError(`column \`${column.name}\` has the type ${column.type}, which Delta cannot hold`, {
      hint: `cast ${part} to ${SUGGESTED_CASTS.get(name) ?? "VARCHAR"}`,
    });
  }
  return primitive;
}

/** The DuckDB type of a stored column. Two fields hold the same values just when this text is the same. */
export function duckdbTypeOf(field: Pick<Field, "name" | "type">): string {
  const { name, type } = field;
  const inner = (part: DeltaType): string => duckdbTypeOf({ name, type: part });
  if (typeof type === "string") {
    return primitiveDuckdbType(name, type);
  }
  if (type.type === "struct") {
    return `STRUCT(${type.fields.map((each) => `${quoteIdentifier(each.name)} ${inner(each.type)}`).join(", ")})`;
  }
  return type.type === "array"
    ? `${inner(type.elementType)}[]`
    : `MAP(${inner(type.keyType)}, ${inner(type.valueType)})`;
}

function primitiveDuckdbType(column: string, type: string): string {
  const known = decimalScale(type) === undefined ? TO_DUCKDB.get(type) : type.replace(/\s/g, "").toUpperCase();
  if (known === undefined) {
    throw new TxError(`column \`${column}\` of the Delta table has the type \`${type}\`, which tx does not support`, {
      hint: "the table is untouched; change the column with the tool that added it",
    });
  }
  return known;
}

export function toColumns(fields: readonly Field[]): Column[] {
  return fields.map((field) => ({ name: field.name, type: duckdbTypeOf(field) }));
}
