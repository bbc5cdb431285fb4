import type { Query, Table } from "../../sql/tree/nodes.ts";
import {
  ambiguousOrigin,
  computedFrom,
  type Field,
  fieldNamed,
  isSameName,
  type Origin,
  originIn,
  type Shape,
  unknownOrigin,
} from "./shape.ts";

/** A table of a FROM clause. */
export interface Binding {
  /** The ways to name it, such as `["main", "orders"]` and `["orders"]`, as one list whose endings all serve. */
  readonly path: readonly string[];
  readonly shape: Shape;
}

/** What a FROM clause offers: the columns of `*`, and its tables. */
export interface From extends Shape {
  readonly fields: readonly (Field & { readonly table?: string })[];
  readonly tables: readonly Binding[];
}

/** What the names in a query can mean. */
export interface Scope {
  /** The node of the project that a table of a FROM clause is, if it is one. */
  readonly findNode: (table: Table) => Shape | undefined;
  readonly traceQuery: (query: Query, scope: Scope) => Shape;
  /** By lower-case name. */
  readonly ctes: ReadonlyMap<string, Shape>;
  /** The query's own level, then those of the queries around it. */
  readonly levels: readonly Level[];
}

export interface Level {
  readonly from: From;
  /** The aliases of the select list so far, by lower-case name. */
  readonly aliases?: ReadonlyMap<string, Origin>;
}

/** The parser takes these for columns. */
const KEYWORD_VALUES = /^(current_(date|time|timestamp|user|role|catalog|schema)|localtime(stamp)?|(session_)?user)$/i;

export function within(scope: Scope, level: Level): Scope {
  return { ...scope, levels: [level, ...scope.levels] };
}

/** The origin of a dotted name, such as `id`, `orders.id` or `orders.address.city`. */
export function resolveName(names: readonly string[], scope: Scope): Origin {
  const known = findName(names, scope);
  return known ?? unknownOrigin(`no table that the query reads is known to have \`${names.join(".")}\``);
}

export function findName(names: readonly string[], { levels }: Scope): Origin | undefined {
  const [first = ""] = names;
  const possible: Origin[] = [];
  for (const level of levels) {
    const qualified = qualifiedColumn(names, level.from);
    const column = fieldNamed(level.from.fields, first)?.origin;
    if (qualified) {
      return qualified;
    }
    if (!column && level.from.others) {
      possible.push(level.from.others(first));
    }
    const certain = column ?? wholeRow(first, level.from) ?? level.aliases?.get(first.toLowerCase());
    if (certain) {
      return possible.length > 0 ? ambiguousOrigin(first) : withFields(certain, names.length - 1);
    }
  }
  return amongUnknownColumns(names, possible);
}

/** The query binds, so a name that nothing else explains is a column of the one table that may have it. */
function amongUnknownColumns(names: readonly string[], possible: readonly Origin[]): Origin | undefined {
  const [first = ""] = names;
  if (names.length === 1 && KEYWORD_VALUES.test(first)) {
    return possible.length > 0 && isSameName(first, "user") ? ambiguousOrigin(first) : computedFrom([]);
  }
  return possible.length > 1 ? ambiguousOrigin(first) : possible[0] && withFields(possible[0], names.length - 1);
}

export function tableNamed({ tables }: From, names: readonly string[]): Binding | undefined {
  const endsIn = (path: readonly string[]): boolean =>
    names.every((name, index) => isSameName(path[path.length - names.length + index], name));
  return tables.find(({ path }) => endsIn(path));
}

function qualifiedColumn(names: readonly string[], from: From): Origin | undefined {
  for (let length = Math.min(3, names.length - 1); length > 0; length -= 1) {
    const table = tableNamed(from, names.slice(0, length));
    const origin = table && originIn(table.shape, names[length] ?? "");
    if (origin) {
      return withFields(origin, names.length - length - 1);
    }
  }
  return undefined;
}

/** A table's name, as a value, is a struct of all its columns. */
function wholeRow(name: string, from: From): Origin | undefined {
  const shape = tableNamed(from, [name])?.shape;
  if (shape?.others) {
    return unknownOrigin(`the columns of \`${name}\` are not known`);
  }
  return shape && computedFrom(shape.fields.map(({ origin }) => origin));
}

/** A field of a struct comes from the struct's column. */
function withFields(origin: Origin, depth: number): Origin {
  return depth > 0 ? computedFrom([origin]) : origin;
}
