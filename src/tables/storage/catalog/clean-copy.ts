import type { Connection } from "../../../engine/database.ts";
import { keyOf } from "../../../ledger/objects.ts";
import { quoteIdentifier, quoteIdentifiers, quoteText } from "../../../sql/quote.ts";
import { isSymbol, isWord, tokenize } from "../../../sql/tokens.ts";
import type { InventoryEntry } from "./inventory.ts";
import { takeInventory } from "./inventory.ts";
import type { Faults } from "./restore.ts";
import { untilNoneIsLeft } from "./restore.ts";
import { withAttached } from "./scratch.ts";
import { fullName } from "./statements.ts";

/** How a copy of the working catalog differs from it. */
export interface Omissions {
  /** Statements that drop what is left out, for a catalog of this name. */
  readonly drops: (catalogName: string) => readonly string[];
  /** The keys of the tables that stay without their rows. */
  readonly emptied?: ReadonlySet<string>;
}

/**
 * Writes a new catalog file with the live rows of an attached one. Unlike a copy of its bytes, it has nothing of
 * deleted rows, or of what is left out: that is dropped before the file's first checkpoint.
 */
export function writeCleanCopy(
  connection: Connection,
  from: string,
  path: string,
  omissions: Omissions,
): Promise<void> {
  return withNewCatalog(connection, { like: from, path }, async (to) => {
    await connection.run(`copy from database ${quoteIdentifier(from)} to ${quoteIdentifier(to)} (schema)`);
    await dropAll(connection, omissions.drops(to));
    const tables = await takeInventory(connection, to, "table");
    const filled = [...tables].filter(([key]) => !omissions.emptied?.has(key)).map(([, table]) => table);
    await fillTables(connection, filled, from, to);
  });
}

/**
 * Attaches a new file that can hold whatever the catalog `like` can. One that `isHidden` shows in none of DuckDB's
 * lists, so models that are running meanwhile neither see it nor keep it from being checkpointed.
 */
export async function withNewCatalog(
  connection: Connection,
  { like, path, isHidden = false }: { like: string; path: string; isHidden?: boolean },
  work: (catalogName: string) => Promise<void>,
): Promise<void> {
  const { rows } = await connection.query(
    `select tags['storage_version'] from duckdb_databases() where database_name = ${quoteText(like)}`,
  );
  const version = /^v[\d.]+/.exec(String(rows[0]?.[0]))?.[0];
  const access = { storageVersion: version, isHidden };
  await withAttached(connection, path, access, async (name) => {
    await work(name);
    await connection.run(`checkpoint ${quoteIdentifier(name)}`);
  });
}

/** Inserts the rows of tables that stand empty in `to`. One that a foreign key points to must be filled first. */
export async function fillTables(
  connection: Connection,
  tables: readonly InventoryEntry[],
  from: string,
  to: string,
): Promise<void> {
  const faults: Faults = new Map();
  const fill = ({ relation, sql }: InventoryEntry): Promise<number> => {
    const generated = generatedColumns(sql);
    const columns = generated.length > 0 ? `* exclude (${quoteIdentifiers(generated)})` : "*";
    return connection.run(`insert into ${fullName(relation, to)} select ${columns} from ${fullName(relation, from)}`);
  };
  await untilNoneIsLeft(tables, fill, faults);
  // DuckDB checks a key that points into its own table against the rows before the statement. The rows matter more.
  for (const { relation } of tables.filter((table) => faults.has(keyOf(table.relation)))) {
    const name = fullName(relation, to);
    await connection.run(`drop table ${name}; create table ${name} as from ${fullName(relation, from)}`);
  }
}

/** A table that a foreign key points to can go only after the table that has the key. */
export async function dropAll(connection: Connection, statements: readonly string[]): Promise<void> {
  const refused: string[] = [];
  let refusal: unknown;
  for (const statement of statements) {
    await connection.run(statement).catch((error: unknown) => {
      refusal = error;
      refused.push(statement);
    });
  }
  if (refused.length === statements.length && refused.length > 0) {
    throw refusal;
  }
  if (refused.length > 0) {
    await dropAll(connection, refused);
  }
}

/** `definition` is a `CREATE TABLE` as DuckDB prints it, the only place where it tells which columns are generated. */
function generatedColumns(definition: string): string[] {
  const names: string[] = [];
  const tokens = [...tokenize(definition)];
  let depth = 0;
  let column = "";
  for (const [index, token] of tokens.entries()) {
    depth += Number(isSymbol(token, "(")) - Number(isSymbol(token, ")"));
    if (depth === 1 && (isSymbol(token, "(") || isSymbol(token, ","))) {
      column = tokens[index + 1]?.value ?? "";
    } else if (depth === 1 && isWord(token, "generated") && isWord(tokens[index + 1], "always")) {
      names.push(column);
    }
  }
  return names;
}
