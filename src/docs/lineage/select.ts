import type { Expression, QualifiedColumn, Query } from "../../sql/tree/nodes.ts";
import { partsOf } from "../../sql/tree/walk.ts";
import { PATTERN_OF_COLUMNS, traceExpression } from "./expressions.ts";
import { traceFrom } from "./from.ts";
import { type From, resolveName, type Scope, tableNamed, within } from "./scope.ts";
import {
  computedFrom,
  type Field,
  fieldNamed,
  isSameName,
  type Origin,
  othersOf,
  type Shape,
  unknownOrigin,
  unknownShape,
} from "./shape.ts";

export function traceSelect(select: Query<"SELECT_NODE">, outer: Scope): Shape {
  const from = traceFrom(select.from_table, outer);
  const aliases = new Map<string, Origin>();
  const scope = within(outer, { from, aliases });
  const parts = select.select_list.map((item) => {
    const part = traceItem(item, from, scope);
    if (item.alias && part.fields[0]) {
      aliases.set(item.alias.toLowerCase(), part.fields[0].origin);
    }
    return part;
  });
  return { fields: parts.flatMap(({ fields }) => fields), others: othersOf(parts) };
}

function traceItem(item: Expression, from: From, scope: Scope): Shape {
  if (item.class === "STAR" && !item.columns) {
    return traceStar(item, from, scope);
  }
  if (isRepeatedForColumns(item)) {
    return unknownShape(PATTERN_OF_COLUMNS);
  }
  const origin = traceExpression(item, scope);
  if (item.class === "FUNCTION" && isSameName(item.function_name, "unnest") && !item.alias) {
    // Of a struct, it makes a column for each field.
    return { fields: [], others: () => origin };
  }
  return { fields: [{ name: item.alias || implicitName(item), origin }] };
}

/** `max(columns(*))` is one column for each, where `coalesce(*columns(*))` is one in all. */
function isRepeatedForColumns(expression: Expression): boolean {
  if (expression.class === "SUBQUERY" || (expression.class === "OPERATOR" && expression.type === "OPERATOR_UNPACK")) {
    return false;
  }
  return expression.class === "STAR" || partsOf(expression).some(isRepeatedForColumns);
}

function implicitName(expression: Expression): string | undefined {
  return expression.class === "COLUMN_REF" ? expression.column_names.at(-1) : undefined;
}

function traceStar(star: Expression<"STAR">, from: From, scope: Scope): Shape {
  const source = starSource(star, from, scope);
  const excluded = [...star.exclude_list.map((column) => ({ table: "", column })), ...star.qualified_exclude_list];
  const replaced = star.replace_list.map(({ key, value }) => ({ name: key, origin: traceExpression(value, scope) }));
  const fields: Field[] = source.fields
    .filter((field) => !excluded.some((name) => names(name, field)))
    .map((field) => ({
      name: star.rename_list.find(({ key }) => names(key, field))?.value ?? field.name,
      origin: fieldNamed(replaced, field.name ?? "")?.origin ?? field.origin,
    }));
  const { others } = source;
  if (!others) {
    return { fields };
  }
  const isAmongOthers = (name: string): boolean => !fieldNamed(source.fields, name);
  const renamed = star.rename_list.filter(({ key }) => isAmongOthers(key.column));
  fields.push(...replaced.filter(({ name }) => isAmongOthers(name)));
  fields.push(...renamed.map(({ key, value }) => ({ name: value, origin: others(key.column) })));
  const isLeftOut = (name: string): boolean => star.exclude_list.some((column) => isSameName(column, name));
  return { fields, others: (name) => (isLeftOut(name) ? unknownOrigin(`\`${name}\` is excluded`) : others(name)) };
}

/** `name.*` is a table's columns, or else the fields of a struct. */
function starSource({ relation_name: name }: Expression<"STAR">, from: From, scope: Scope): Omit<From, "tables"> {
  if (name === "") {
    return from;
  }
  const shape = tableNamed(from, [name])?.shape;
  if (shape) {
    return { ...shape, fields: shape.fields.map((field) => ({ ...field, table: name })) };
  }
  const origin = computedFrom([resolveName([name], scope)]);
  return { fields: [], others: () => origin };
}

function names({ table, column }: QualifiedColumn, field: From["fields"][number]): boolean {
  return isSameName(field.name, column) && (table === "" || isSameName(field.table, table));
}
