import { TxError } from "../../../diagnostics/diagnostic.ts";
import type { Column } from "../../../engine/database.ts";
import { splitAtCommas } from "../../../sql/split-at-commas.ts";

/** Rewrites each scalar type within a column's type, however deeply it is nested. */
export function mapScalars(column: Column, change: (scalar: string) => string): string {
  const mapField = (field: string): string => {
    const [, name, type] = /^("(?:[^"]|"")*"|[^\s"(]+) (.+)$/s.exec(field) ?? [];
    if (name === undefined || type === undefined) {
      throw new TxError(`column \`${column.name}\` is a struct whose fields have no names`, {
        hint: "name them, as in {'a': 1, 'b': 2}",
      });
    }
    return `${name} ${mapType(field.slice(name.length + 1))}`;
  };
  const mapType = (type: string): string => {
    const [, element, brackets] = /^(.+)(\[\d*\])$/s.exec(type) ?? [];
    if (element !== undefined) {
      return `${mapType(element)}${brackets}`;
    }
    const [, kind, inside = ""] = /^(STRUCT|UNION|MAP)\((.*)\)$/s.exec(type) ?? [];
    if (kind === undefined) {
      return change(type);
    }
    const parts = splitAtCommas(inside).map(kind === "MAP" ? mapType : mapField);
    return `${kind}(${parts.join(", ")})`;
  };
  return mapType(column.type);
}

/** The type that the table's view gives. Parquet would turn a HUGEINT into a DOUBLE. */
export function tableType(column: Column): string {
  return mapScalars(column, (scalar) => (scalar === "HUGEINT" ? "DECIMAL(38,0)" : scalar));
}

/** Parquet would round the first, refuse or round the second and drop the offset of the third. */
const TEXT_IN_PARQUET = new Set(["UHUGEINT", "INTERVAL", "TIME WITH TIME ZONE"]);

export function parquetType(column: Column): string {
  return mapScalars(column, (scalar) => (TEXT_IN_PARQUET.has(scalar) ? "VARCHAR" : scalar));
}

/** DuckDB writes and reads a JSON number with a fraction as a DOUBLE, which holds 15 digits. */
export function isTooLongForJson(type: string): boolean {
  const [, width, scale] = /^DECIMAL\((\d+),(\d+)\)$/.exec(type) ?? [];
  return Number(width) > 15 && Number(scale) > 0;
}

/** `read_json` refuses or alters these, whereas a cast from their text does not. */
const TEXT_IN_JSON = new Set(["BLOB", "BIT", "BIGNUM"]);

export function jsonType(column: Column): string {
  const type = mapScalars(column, (scalar) => (scalar === "VARIANT" ? "JSON" : scalar));
  const isText = (scalar: string): boolean => TEXT_IN_JSON.has(scalar) || isTooLongForJson(scalar);
  return mapScalars({ ...column, type }, (scalar) => (isText(scalar) ? "VARCHAR" : scalar));
}

/** `read_csv` would make NULL a member of a union. */
export function csvType({ type }: Column): string {
  return type.startsWith("UNION(") ? "VARCHAR" : type;
}

export function isInteger(type: string): boolean {
  return /^U?((TINY|SMALL|BIG|HUGE)INT|INTEGER)$/.test(type);
}

/** DuckDB matches names whatever their case. */
export function findColumn(columns: readonly Column[], name: string): Column | undefined {
  const lowered = name.toLowerCase();
  return (
    columns.find((column) => column.name === name) ?? columns.find((column) => column.name.toLowerCase() === lowered)
  );
}
