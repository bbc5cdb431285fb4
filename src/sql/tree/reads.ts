import type { Call } from "./nodes.ts";
import { type NotAQuery, readTree } from "./parse.ts";
import { findAll, isCall, isExpression, isQuery, isTable } from "./walk.ts";

/** What a query names, by DuckDB's own parser. All names are in lower case. */
export interface QueryReads {
  /** The parts of each dotted name that stands for a table: a relation, a CTE or a file. */
  readonly tables: readonly (readonly string[])[];
  readonly ctes: ReadonlySet<string>;
  readonly tableFunctions: ReadonlySet<string>;
  /** The functions that give values. */
  readonly functions: ReadonlySet<string>;
  readonly hasParameters: boolean;
}

/** These make rows from their arguments alone. */
export const GENERATORS: ReadonlySet<string> = new Set(
  "unnest range generate_series repeat repeat_row json_each json_tree".split(" "),
);

/** Reads what `parseTreeSql` gave. */
export function readsOf(parseTree: string): QueryReads | NotAQuery {
  const query = readTree(parseTree);
  if ("fault" in query) {
    return query;
  }
  const nodes = findAll(query, (value) => isQuery(value) || isTable(value) || isExpression(value));
  const tables = nodes.filter(isTable);
  const calls = nodes.filter(isCall);
  const tableCalls = new Set<Call>(tables.flatMap((table) => (table.type === "TABLE_FUNCTION" ? table.function : [])));
  return {
    tables: tables
      .filter((table) => table.type === "BASE_TABLE")
      .map((table) => lower([table.catalog_name, table.schema_name, table.table_name])),
    ctes: new Set(lower(nodes.filter(isQuery).flatMap(({ cte_map }) => cte_map.map.map(({ key }) => key)))),
    tableFunctions: namesOf(calls.filter((call) => tableCalls.has(call))),
    functions: namesOf(calls.filter((call) => !tableCalls.has(call))),
    hasParameters: nodes.filter(isExpression).some((expression) => expression.class === "PARAMETER"),
  };
}

const lower = (names: readonly string[]): string[] => names.filter(Boolean).map((name) => name.toLowerCase());
const namesOf = (calls: readonly Call[]): Set<string> => new Set(lower(calls.map((call) => call.function_name)));
