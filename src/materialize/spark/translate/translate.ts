import type { Column, Connection } from "../../../engine/database.ts";
import type { Modifier, Ordering, Query } from "../../../sql/tree/nodes.ts";
import { findAll, isCall } from "../../../sql/tree/walk.ts";
import { findColumn, mapScalars } from "../../../tables/storage/files/column-types.ts";
import { sparkName } from "../dialect.ts";
import { Obstacle, untranslated } from "../obstacle.ts";
import { groupKey, unified } from "./casts.ts";
import { SET_OPERATIONS } from "./constructs.ts";
import { note, orderingOf } from "./expressions.ts";
import { type Field, fieldsNamed, type Rows, renamed, type Surroundings } from "./from.ts";
import { positionOf, selectRows } from "./select.ts";
import { inWords, parseQuery } from "./syntax.ts";
import { cast, familyOf, Translating } from "./values.ts";

export interface Translation {
  /** Spark's. */
  readonly sql: string;
  /** DuckDB's own names and types. */
  readonly columns: readonly Column[];
  /** The entries of the list of constructs that it used. */
  readonly constructs: ReadonlySet<string>;
}

/** The translation holds for these values only. */
const SETTINGS = {
  default_collation: "",
  default_null_order: "NULLS_LAST",
  default_order: "ASC",
  integer_division: "false",
  ieee_floating_point_ops: "true",
  old_implicit_casting: "false",
};

/**
 * Turns DuckDB's SQL into Spark's, or throws an `Obstacle` that names what is not on the list. `tables` has the
 * columns of each table that the SQL may name, and `described` are the query's own, as DuckDB binds it.
 */
export async function translate(
  sql: string,
  tables: ReadonlyMap<string, readonly Column[]>,
  described: readonly Column[],
  connection: Connection,
): Promise<Translation> {
  const query = await parseQuery(sql, connection);
  const translating = new Translating(connection);
  const ctes: string[] = [];
  const inputs = [...tables].map(([name, columns]): [string, Rows] => [
    name,
    { sql: name, fields: columns.map((column) => ({ ...column, sql: sparkName(column.name) })) },
  ]);
  const rows = await queryRows(query, new Map(inputs), translating, ctes);
  await requireUsualMeanings(query, connection);
  const columns = described.map(({ name, type }) => ({ name, type: type === '"NULL"' ? "INTEGER" : type }));
  if (rows.fields.length !== columns.length) {
    throw untranslated("this select list");
  }
  const values = rows.fields.map((field, index) => resultOf(field, columns[index] ?? { name: "", type: "" }, columns));
  const prefix = ctes.length > 0 ? `with ${ctes.join(",\n")}\n` : "";
  const constructs = translating.used;
  return { sql: `${prefix}select ${values.join(", ")} from (${rows.sql}) as result`, columns, constructs };
}

function resultOf(field: Field, column: Column, all: readonly Column[]): string {
  if (findColumn(all.slice(0, all.indexOf(column)), column.name) !== undefined) {
    throw untranslated(`two columns named \`${column.name}\``);
  }
  mapScalars(column, (type) => {
    if (familyOf(type) === "carried" && !["FLOAT", "BLOB", "TIMESTAMP WITH TIME ZONE"].includes(type)) {
      throw untranslated(`a column of the type ${type}`);
    }
    return type;
  });
  // Delta and DuckDB differ in which names of a struct's fields they quote.
  if (field.type !== "NULL" && field.type.replaceAll('"', "") !== column.type.replaceAll('"', "")) {
    throw new Obstacle(`column \`${column.name}\` would be ${field.type} on Spark, not ${column.type}`);
  }
  return `${field.type === "NULL" ? cast("null", column.type) : field.sql} as ${sparkName(column.name)}`;
}

async function requireUsualMeanings(query: Query, connection: Connection): Promise<void> {
  for (const [name, usual] of Object.entries(SETTINGS)) {
    const { rows } = await connection.query(`select cast(current_setting('${name}') as varchar)`);
    if (String(rows[0]?.[0]).toUpperCase().replace("ASCENDING", "ASC") !== usual.toUpperCase()) {
      throw untranslated(`SQL under the setting \`${name}\``);
    }
  }
  const called = new Set(findAll(query, isCall).map((call) => call.function_name.toLowerCase()));
  const { rows } = await connection.query("select lower(function_name) from duckdb_functions() where not internal");
  const macro = rows.find(([name]) => called.has(String(name)));
  if (macro !== undefined) {
    throw untranslated(`the macro ${macro[0]}()`);
  }
}

/** Every CTE goes to `ctes` under a name of its own. None refers to an outer row, so all can stand at the top. */
async function queryRows(
  query: Query,
  outer: Surroundings["tables"],
  translating: Translating,
  ctes: string[],
): Promise<Rows> {
  if (query.type !== "SELECT_NODE" && query.type !== "SET_OPERATION_NODE") {
    throw untranslated(inWords(query.type));
  }
  const tables = new Map(outer);
  const around: Surroundings = { translating, tables, query: (inner) => queryRows(inner, tables, translating, ctes) };
  for (const { key, value } of query.cte_map.map) {
    const { sql, fields } = await around.query(value.query.node);
    const name = translating.newName();
    ctes.push(note(around, "WITH", `${name} as (${sql})`));
    tables.set(key.toLowerCase(), { sql: name, fields: renamed(fields, value.aliases) });
  }
  const rows = await (query.type === "SELECT_NODE" ? selectRows(query, around) : combinedRows(query, around));
  return modified(rows, query.modifiers, around);
}

async function combinedRows(operation: Query<"SET_OPERATION_NODE">, around: Surroundings): Promise<Rows> {
  const { translating } = around;
  const kind = `${inWords(operation.setop_type)}${operation.setop_all ? " ALL" : ""}`;
  const word = translating.look(SET_OPERATIONS, kind);
  const sides = [await around.query(operation.left), await around.query(operation.right)];
  const lists: string[][] = [[], []];
  const fields: Field[] = [];
  for (const [index, { name }] of (sides[0]?.fields ?? []).entries()) {
    const values = await unified(
      translating,
      sides.flatMap((side) => side.fields[index] ?? []),
    );
    const sql = translating.newName();
    fields.push({ name, sql, type: values[0]?.type ?? "NULL" });
    for (const [side, value] of values.entries()) {
      lists[side]?.push(`${operation.setop_all ? value.sql : groupKey(value)} as ${sql}`);
    }
  }
  const selects = sides.map(
    ({ sql }, side) => `select ${lists[side]?.join(", ")} from (${sql}) as ${translating.newName()}`,
  );
  return { sql: selects.join(` ${word} `), fields };
}

/** A table's rows have no order, so ORDER BY counts only before LIMIT. */
function modified(rows: Rows, modifiers: readonly Modifier[], around: Surroundings): Rows {
  let { sql } = rows;
  let orders: readonly Ordering[] | undefined;
  for (const modifier of modifiers) {
    const from = `from (${sql}) as ${around.translating.newName()}`;
    if (modifier.type === "DISTINCT_MODIFIER") {
      const keys = rows.fields.map((field) => `${groupKey(field)} as ${field.sql}`);
      sql = note(around, "DISTINCT", `select distinct ${keys.join(", ")} ${from}`);
    } else if (modifier.type === "ORDER_MODIFIER") {
      orders = note(around, "ORDER BY", modifier.orders);
      // An aggregate there would make the whole query one.
      if (findAll(orders, isCall).length > 0) {
        throw untranslated("a function in ORDER BY");
      }
    } else if (modifier.type === "LIMIT_MODIFIER" && orders && modifier.limit && positionOf(modifier.limit) >= 0) {
      sql = note(
        around,
        "LIMIT",
        `select * ${from} order by ${sorting(rows, orders)} limit ${positionOf(modifier.limit)}`,
      );
    } else {
      throw untranslated(`${inWords(modifier.type)} other than a number of rows after ORDER BY`);
    }
  }
  return { ...rows, sql };
}

function sorting({ fields }: Rows, orders: readonly Ordering[]): string {
  const keys = orders.map((order) => {
    const { expression } = order;
    const isName = expression.class === "COLUMN_REF" && expression.column_names.length === 1;
    const [field, ...others] = isName
      ? fieldsNamed(fields, expression.column_names)
      : [fields[positionOf(expression) - 1]];
    if (field === undefined || others.length > 0) {
      throw untranslated("LIMIT after ORDER BY anything but the names or numbers of selected columns");
    }
    return orderingOf(order, field);
  });
  return keys.join(", ");
}
