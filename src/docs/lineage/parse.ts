import type { Connection } from "../../engine/database.ts";
import type { Query } from "../../sql/tree/nodes.ts";
import { parseTreesSql, readTree } from "../../sql/tree/parse.ts";

/** A query's tree, or the reason why there is none. */
export type Parsed = Query | string;

/** Has DuckDB parse the texts. Nothing is bound or run. A tree is only built when it is asked for, since trees are large. */
export async function parseQueries(connection: Connection, texts: readonly string[]): Promise<(sql: string) => Parsed> {
  const { rows } = await connection.query(parseTreesSql(texts));
  const trees = new Map(rows.map(([sql, tree]) => [String(sql), String(tree)]));
  return (sql) => {
    const tree = readTree(trees.get(sql) ?? "");
    if (!("fault" in tree)) {
      return tree;
    }
    return tree.fault === "syntax"
      ? `DuckDB cannot parse the SQL: ${tree.message}`
      : "the SQL is not one plain SELECT; a PIVOT without a list of values is not";
  };
}
