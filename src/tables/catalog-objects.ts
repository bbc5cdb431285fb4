/** Commits what has been made inside the working catalog. */

import { TxError } from "../diagnostics/diagnostic.ts";
import type { Connection } from "../engine/database.ts";
import type { Change, ChangeOf } from "../ledger/entries.ts";
import { mapValues } from "../ledger/maps.ts";
import { keyOf, storedOf } from "../ledger/objects.ts";
import type { CatalogObject, Content, Head, RelationName } from "../ledger/records.ts";
import { quoteIdentifier, subquery } from "../sql/quote.ts";
import type { Catalog } from "./catalog.ts";
import type { Commit, Move } from "./commit.ts";
import { commit } from "./commit.ts";
import { nameOfNode } from "./refusals.ts";
import { createSchemaSql, fullName } from "./storage/catalog/statements.ts";
import { storeTables } from "./storage/catalog/store.ts";
import { isListed } from "./storage/catalog/working-catalog.ts";
import { WriteConflict } from "./storage/table-storage.ts";

/** A table with no more rows than this is stored before its load is reported, so that no kill can lose that load. */
const MOST_ROWS_STORED_AT_ONCE = 200_000;

/**
 * DuckDB has committed the object already. For a table that keeps rows, this settles once the ledger has it too.
 * For any other, `done` does.
 */
export async function commitCatalogObject(catalog: Catalog, move: Move): Promise<Commit<Content>> {
  const { working, ledger } = catalog;
  if (!move.keepsRows) {
    const made = commit(catalog, move);
    working.noteMade(made.object);
    return made;
  }
  const key = keyOf(move.relation);
  const store = (await isSmallTable(catalog, move))
    ? await storeTables(working, ledger, [{ ...move, revision: "" }], false)
    : undefined;
  const made = commit(catalog, {
    ...move,
    alongside: (object) => [...(move.alongside?.(object) ?? []), ...storing(store, object)],
  });
  try {
    await made.done;
  } catch (error) {
    // Nobody is told of these rows, so a rerun will load them again.
    if (store || error instanceof WriteConflict) {
      working.noteDiscarded(move.relation);
    }
    throw error instanceof WriteConflict ? lostToAnotherHost(move.node) : error;
  }
  working.noteMade(made.object, store?.tables[key]?.digest);
  return made;
}

/** Replaces whatever stands at the relation with a table of these rows, and gives their number. */
export async function writeCatalogTable(
  { working, database }: Catalog,
  relation: RelationName,
  rows: string,
  connection: Connection,
): Promise<number> {
  const name = fullName(relation, database.name);
  const temporary = fullName({ ...relation, name: `${relation.name}__tx_new` }, database.name);
  await working.look();
  const kind = working.inventory.get(keyOf(relation))?.kind ?? "table";
  await connection.begin();
  await connection.run(createSchemaSql(relation, database.name));
  const count = await connection.run(`create table ${temporary} as ${subquery(rows)}`);
  await connection.run(
    `drop ${kind} if exists ${name}; alter table ${temporary} rename to ${quoteIdentifier(relation.name)}`,
  );
  await connection.commit();
  return count;
}

/** The heads that only this catalog file has. */
export function unstoredTables({ ledger, working }: Catalog): Head[] {
  return ledger
    .heads()
    .filter((head) => head.content.kind === "table" && isListed(head) && !storedOf(head) && working.has(head));
}

/** Stores those, so that other hosts can go on from them. Nothing else may be writing. */
export async function storeUnstoredTables(catalog: Catalog): Promise<void> {
  const tables = unstoredTables(catalog);
  if (tables.length > 0) {
    await catalog.commit([await storeTables(catalog.working, catalog.ledger, tables, true)]);
  }
}

async function isSmallTable({ database }: Catalog, { relation, content }: Move): Promise<boolean> {
  if (content.kind !== "table" || relation.database !== undefined) {
    return false;
  }
  const sql = `select count(*) from ${fullName(relation, database.name)}`;
  const { rows } = await database.withConnection((connection) => connection.query(sql));
  return Number(rows[0]?.[0]) <= MOST_ROWS_STORED_AT_ONCE;
}

function storing(store: ChangeOf<"store"> | undefined, { revision }: CatalogObject): Change[] {
  return store ? [{ ...store, tables: mapValues(store.tables, (stored) => ({ ...stored, revision })) }] : [];
}

function lostToAnotherHost(node: string): TxError {
  return new TxError(`another host added to \`${nameOfNode(node)}\` at the same time, and its rows stand`, {
    hint: "run it again; with `format: delta` several hosts can write one table at once",
  });
}
