import { type Connection, SqlError } from "../../../engine/database.ts";
import type { Comments, RelationName } from "../../../ledger/records.ts";
import { quoteIdentifier, quoteText } from "../../../sql/quote.ts";
import { commentSql, fullName } from "./statements.ts";

/** Where the connection's default catalog is `to`, makes there a table of `from`, with its constraints if it can. */
export async function copyTable(
  connection: Connection,
  relation: RelationName,
  from: string,
  to: string,
): Promise<void> {
  const source = fullName(relation, from);
  const target = fullName(relation, to);
  const isIt = `database_name = ${quoteText(from)} and lower(schema_name) = lower(${quoteText(relation.schema)})
    and lower(table_name) = lower(${quoteText(relation.name)})`;
  const [table] = (await connection.query(`select sql, comment from duckdb_tables() where ${isIt}`)).rows;
  const columns = await connection.query(`select column_name, comment from duckdb_columns() where ${isIt}`);
  const indexes = await connection.query(`select sql from duckdb_indexes() where ${isIt}`);
  const definition = table?.[0]?.toString() ?? "";
  // A foreign key or a sequence would need other objects to be there first; the rows matter more.
  const standsAlone = definition !== "" && !/\b(REFERENCES|nextval|GENERATED)\b/.test(definition);
  if (standsAlone && (await succeeds(connection, definition))) {
    const names = columns.rows.map(([name]) => quoteIdentifier(String(name))).join(", ");
    await connection.run(`insert into ${target} (${names}) select ${names} from ${source}`);
  } else {
    await connection.run(`create table ${target} as from ${source}`);
  }
  const comments: Comments = {
    relation: table?.[1]?.toString(),
    columns: Object.fromEntries(columns.rows.filter(([, comment]) => comment !== null)),
  };
  for (const statement of [...indexes.rows.map(([sql]) => String(sql)), ...commentSql("table", target, comments)]) {
    await connection.run(statement);
  }
}

/** A definition may name a type that only the other catalog has. Such an error leaves the transaction usable. */
async function succeeds(connection: Connection, sql: string): Promise<boolean> {
  try {
    await connection.run(sql);
    return true;
  } catch (error) {
    if (error instanceof SqlError && error.kind === "Catalog") {
      return false;
    }
    throw error;
  }
}
