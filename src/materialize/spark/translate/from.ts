import type { Query, Table } from "../../../sql/tree/nodes.ts";
import { sparkName } from "../dialect.ts";
import { untranslated } from "../obstacle.ts";
import { comparable } from "./casts.ts";
import { JOINS } from "./constructs.ts";
import { conditionOf, note, type Scope } from "./expressions.ts";
import { inWords } from "./syntax.ts";
import type { Translating, Value } from "./values.ts";

export interface Field extends Value {
  /** As the model knows it. Absent for an expression with no alias. */
  readonly name?: string;
  readonly table?: string;
  /** The right one of a pair in USING, which only its qualified name finds. */
  readonly isHidden?: boolean;
}

/** A query, or what follows FROM. */
export interface Rows {
  readonly sql: string;
  readonly fields: readonly Field[];
  /** It aggregates, with no GROUP BY. */
  readonly isOneRow?: boolean;
}

/** The tables and CTEs that a query can see. */
export interface Surroundings {
  readonly translating: Translating;
  /** By lower-case name. `sql` is the name in Spark, and each field's `sql` the column's. */
  readonly tables: ReadonlyMap<string, Rows>;
  query(query: Query): Promise<Rows>;
}

export function isNamed(name: string | undefined, wanted: string | undefined): boolean {
  return name !== undefined && name.toLowerCase() === wanted?.toLowerCase();
}

export function fieldsNamed(fields: readonly Field[], names: readonly string[]): Field[] {
  const [name, table] = names.length > 2 ? [] : [...names].reverse();
  return fields.filter(
    (field) => isNamed(field.name, name) && (table === undefined ? !field.isHidden : isNamed(field.table, table)),
  );
}

export function fieldOf(fields: readonly Field[], names: readonly string[]): Value {
  const [field, ...others] = fieldsNamed(fields, names);
  if (field === undefined || others.length > 0) {
    throw untranslated(`\`${names.join(".")}\`, which is not exactly one column of the tables in its own FROM`);
  }
  return { sql: field.sql, type: field.type };
}

/** For a clause that sees single rows. */
export function rowScope(around: Surroundings, column: Scope["column"]): Scope {
  return {
    translating: around.translating,
    column,
    async subquery(query) {
      const { sql, fields, isOneRow } = await around.query(query);
      // With any other subquery, engines differ in what a second row does.
      if (!isOneRow) {
        throw untranslated("a subquery that is not a single aggregate");
      }
      return { sql: `(${sql})`, type: fields[0]?.type ?? "NULL" };
    },
    hoist: (step) => Promise.reject(untranslated(`${step} functions in this clause`)),
    grouped: (value) => value,
  };
}

export async function fromRows(table: Table, around: Surroundings): Promise<Rows> {
  const { translating } = around;
  switch (table.type) {
    case "EMPTY":
      return { sql: `(select 1 as ${translating.newName()}) as ${translating.newName()}`, fields: [] };
    case "JOIN":
      return joined(table, around);
    case "SUBQUERY": {
      const rows = note(around, "subquery", await around.query(table.subquery.node));
      const fields = renamed(rows.fields, table.column_name_alias, table.alias);
      return { sql: `(${rows.sql}) as ${translating.newName()}`, fields };
    }
    case "BASE_TABLE": {
      const rows = table.schema_name === "" ? around.tables.get(table.table_name.toLowerCase()) : undefined;
      if (rows === undefined) {
        throw untranslated(`the table \`${table.table_name}\`, which is not named by ref() or source()`);
      }
      const fields = rows.fields.map((field) => ({ ...field, sql: translating.newName() }));
      const values = fields.map(({ sql }, index) => `${rows.fields[index]?.sql} as ${sql}`);
      return {
        sql: `(select ${values.join(", ")} from ${sparkName(rows.sql)}) as ${translating.newName()}`,
        fields: renamed(fields, table.column_name_alias, table.alias || table.table_name),
      };
    }
    default:
      throw untranslated(`a ${inWords(table.type)} in FROM`);
  }
}

export function renamed(fields: readonly Field[], names: readonly string[], table?: string): Field[] {
  const all = fields.map(({ sql, type, name }, index) => ({ sql, type, name: names[index] ?? name, table }));
  // DuckDB gives the second of them a name that another column may have.
  const twice = all.find(({ name }, index) => all.slice(0, index).some((earlier) => isNamed(earlier.name, name)));
  if (twice !== undefined) {
    throw untranslated(`a subquery with two columns named \`${twice.name}\``);
  }
  return all;
}

async function joined(join: Table<"JOIN">, around: Surroundings): Promise<Rows> {
  const { translating } = around;
  const kind = join.ref_type === "REGULAR" ? join.join_type : join.ref_type;
  const word = translating.look(JOINS, `${kind} JOIN`);
  const left = await fromRows(join.left, around);
  const right = await fromRows(join.right, around);
  const using = join.using_columns;
  const both = [...left.fields, ...right.fields];
  const scope = rowScope(around, async (names) => fieldOf(both, names));
  const conditions = join.condition ? [await conditionOf(join.condition, scope)] : [];
  for (const name of using) {
    const pair = [left, right].map(({ fields }) => fieldOf(fields, [name]));
    if (kind === "RIGHT" || kind === "FULL") {
      throw untranslated(`${kind} JOIN with USING`);
    }
    conditions.push(note(around, "USING", (await comparable(translating, pair)).join(" = ")));
  }
  const added = right.fields.map((field) => ({
    ...field,
    isHidden: field.isHidden || using.some((name) => isNamed(field.name, name)),
  }));
  const second = join.right.type === "JOIN" ? `(select * from ${right.sql}) as ${translating.newName()}` : right.sql;
  return {
    sql: `${left.sql} ${word} ${second}${conditions.length > 0 ? ` on ${conditions.join(" and ")}` : ""}`,
    fields: kind === "SEMI" || kind === "ANTI" ? left.fields : [...left.fields, ...added],
  };
}
