import type { Connection } from "../../../engine/database.ts";
import type { Query } from "../../../sql/tree/nodes.ts";
import { parseTreeSql, readTree } from "../../../sql/tree/parse.ts";
import { walk } from "../../../sql/tree/walk.ts";
import { untranslated } from "../obstacle.ts";

/** Fields that change the meaning of the node that has them, and that nothing here translates. */
const UNTRANSLATED_FIELDS = new Map([
  ["sample", "a sample"],
  ["at_clause", "AT"],
  ["replace_list", "* REPLACE"],
  ["rename_list", "* RENAME"],
  ["qualified_exclude_list", "EXCLUDE of a qualified name"],
  ["columns", "COLUMNS or ORDER BY ALL"],
  ["distinct_on_targets", "DISTINCT ON"],
  ["offset", "OFFSET"],
  ["export_state", "EXPORT_STATE"],
  ["catalog", "a function of another catalog"],
  ["collation", "COLLATE"],
  ["try_cast", "TRY_CAST"],
  ["filter_expr", "FILTER on a window function"],
  ["arg_orders", "ORDER BY among a function's arguments"],
  ["ignore_nulls", "IGNORE NULLS"],
  ["key_targets", "USING KEY"],
]);

export async function parseQuery(sql: string, connection: Connection): Promise<Query> {
  const { rows } = await connection.query(parseTreeSql(sql));
  const query = readTree(String(rows[0]?.[0]));
  if ("fault" in query) {
    throw untranslated("anything but one SELECT");
  }
  walk(query, ({ key, value }) => {
    const construct = UNTRANSLATED_FIELDS.get(key);
    if (construct !== undefined && value && !(Array.isArray(value) && value.length === 0)) {
      throw untranslated(construct);
    }
  });
  return query;
}

/** DuckDB's name for a kind of node, in words. */
export function inWords(name: string): string {
  return name.replace(/^(OPERATOR|COMPARE)_|_(NODE|MODIFIER)$/g, "").replaceAll("_", " ");
}
