import type { Query, Table } from "../../sql/tree/nodes.ts";
import { traceAll } from "./expressions.ts";
import { type From, type Scope, within } from "./scope.ts";
import {
  computedFrom,
  eitherOf,
  fieldNamed,
  type Origin,
  originIn,
  othersOf,
  type Shape,
  unknownOrigin,
  unknownShape,
  withColumnAliases,
  withDistinctNames,
} from "./shape.ts";

/** Table functions whose one column has the function's name, and is made of its arguments. */
const GENERATORS = ["range", "generate_series", "unnest"];

export function withCtes(query: Query, outer: Scope): Scope {
  if (query.cte_map.map.length === 0) {
    return outer;
  }
  const ctes = new Map(outer.ctes);
  const scope = { ...outer, ctes };
  for (const { key, value } of query.cte_map.map) {
    const shape = withColumnAliases(scope.traceQuery(value.query.node, scope), value.aliases);
    ctes.set(key.toLowerCase(), withDistinctNames(shape));
  }
  return scope;
}

export function traceFrom(table: Table, scope: Scope): From {
  if (table.type === "EMPTY") {
    return { fields: [], tables: [] };
  }
  if (table.type === "JOIN") {
    return traceJoin(table, scope);
  }
  const aliases = "column_name_alias" in table ? table.column_name_alias : [];
  const shape = withDistinctNames(withColumnAliases(traceTable(table, scope), aliases));
  const path = table.alias ? [table.alias] : pathOf(table);
  const fields = shape.fields.map((field) => ({ ...field, table: path.at(-1) }));
  return { fields, others: shape.others, tables: [{ path, shape }] };
}

/** The dotted name of a table or table function. */
export function pathOf(table: Table): string[] {
  if (table.type === "TABLE_FUNCTION") {
    return [table.function.catalog, table.function.schema, table.function.function_name].filter(Boolean);
  }
  return table.type === "BASE_TABLE" ? [table.catalog_name, table.schema_name, table.table_name].filter(Boolean) : [];
}

function traceTable(table: Table, scope: Scope): Shape {
  if (table.type === "BASE_TABLE") {
    return traceNamedTable(table, scope);
  }
  const node = scope.findNode(table);
  if (node) {
    return node;
  }
  switch (table.type) {
    case "SUBQUERY":
      return scope.traceQuery(table.subquery.node, scope);
    case "TABLE_FUNCTION":
      return traceTableFunction(table, scope);
    case "EXPRESSION_LIST": {
      const column = (index: number): Origin =>
        traceAll(
          table.values.flatMap((row) => row[index] ?? []),
          scope,
        );
      return { fields: (table.values[0] ?? []).map((_, index) => ({ name: `col${index}`, origin: column(index) })) };
    }
    default:
      return unknownShape(table.type === "PIVOT" ? "PIVOT and UNPIVOT are not traced" : "this FROM is not traced");
  }
}

/** An ephemeral model is a CTE in its children's SQL, and still a node of its own. */
function traceNamedTable(table: Table<"BASE_TABLE">, scope: Scope): Shape {
  const name = pathOf(table).join(".");
  const cte = table.schema_name === "" ? scope.ctes.get(name.toLowerCase()) : undefined;
  const node = cte && !name.startsWith("__dbt__cte__") ? undefined : scope.findNode(table);
  return node ?? cte ?? unknownShape(`it reads \`${name}\`, which is no model or source`);
}

function traceTableFunction({ function: call, with_ordinality }: Table<"TABLE_FUNCTION">, scope: Scope): Shape {
  const name = call.function_name.toLowerCase();
  // With `recursive := true`, unnest may make any number of columns.
  if (!GENERATORS.includes(name) || (name === "unnest" && call.children.length !== 1)) {
    return unknownShape(`it reads \`${name}()\`, whose columns are not known`);
  }
  const ordinality = with_ordinality === "WITH_ORDINALITY" ? [{ name: "ordinality", origin: computedFrom([]) }] : [];
  return { fields: [{ name, origin: traceAll(call.children, scope) }, ...ordinality] };
}

function traceJoin(join: Table<"JOIN">, scope: Scope): From {
  const left = traceFrom(join.left, scope);
  if (join.join_type === "SEMI" || join.join_type === "ANTI") {
    return left;
  }
  // Any subquery or function on the right may read the left's columns, with or without LATERAL.
  const right = traceFrom(join.right, within(scope, { from: left }));
  const tables = [...left.tables, ...right.tables];
  if (join.ref_type === "NATURAL" && (left.others || right.others)) {
    return { ...unknownShape("a NATURAL join reads a table whose columns are not known"), tables };
  }
  const inBoth = (): string[] =>
    left.fields.flatMap(({ name }) => (name && fieldNamed(right.fields, name) ? name : []));
  const shared = join.ref_type === "NATURAL" ? inBoth() : join.using_columns;
  const merged = shared.map((name) => ({ name, origin: sharedOrigin(name, join.join_type, left, right) }));
  const mergedAs = (name: string | undefined): Origin | undefined => fieldNamed(merged, name ?? "")?.origin;
  const fields = [
    ...merged.filter(({ name }) => !fieldNamed(left.fields, name)),
    ...left.fields.map((field) => ({ ...field, origin: mergedAs(field.name) ?? field.origin })),
    ...right.fields.filter(({ name }) => !mergedAs(name)),
  ];
  return { fields, others: othersOf([left, right]), tables };
}

/** A column of USING has the left's value, the right's in a RIGHT join, and either's in a FULL one. */
function sharedOrigin(name: string, joinType: string, left: From, right: From): Origin {
  const sides = joinType === "FULL" ? [left, right] : [joinType === "RIGHT" ? right : left];
  return eitherOf(sides.map((side) => originIn(side, name) ?? unknownOrigin(`a side of the join has no \`${name}\``)));
}
