import type { Connection } from "../../../engine/database.ts";
import { digest } from "../../../stores/hash.ts";

/** Digests of the columns and all the rows of catalog tables, in any order. One statement serves them all. */
export async function digestTables(connection: Connection, tables: readonly string[]): Promise<string[]> {
  const digests: string[] = [];
  // DuckDB limits how deeply a statement nests.
  for (let start = 0; start < tables.length; start += 100) {
    const summaries = tables.slice(start, start + 100).map(
      (table, index) => `select ${index}, concat_ws(' ', count(*), sum(hash(*columns(*))),
        (select typeof(any_value(_tx_row)) from (from ${table} limit 0) as _tx_row)) from ${table}`,
    );
    const { rows } = await connection.query(`${summaries.join(" union all ")} order by 1`);
    digests.push(...rows.map(([, summary]) => digest(String(summary))));
  }
  return digests;
}
