/** Stores catalog tables beside the ledger, where other hosts and later snapshots find them. */

import { randomUUID } from "node:crypto";
import type { ChangeOf } from "../../../ledger/entries.ts";
import type { Ledger } from "../../../ledger/ledger.ts";
import { keyOf } from "../../../ledger/objects.ts";
import type { CatalogObject, RelationName } from "../../../ledger/records.ts";
import { storedCatalogAddress, storedFolder } from "../../../ledger/stored-files.ts";
import { quoteText } from "../../../sql/quote.ts";
import { isRemote } from "../../../stores/address.ts";
import type { ObjectStore } from "../../../stores/object-store.ts";
import { withNewCatalog, writeCleanCopy } from "./clean-copy.ts";
import { copyTable } from "./copy-table.ts";
import { writeMarkerSql } from "./marker.ts";
import { withDefaultCatalog } from "./restore.ts";
import { withScratchFile } from "./scratch.ts";
import { createSchemaSql, fullName } from "./statements.ts";
import type { WorkingCatalog } from "./working-catalog.ts";

/** Below this size, writing a file's rows anew takes about as long as copying it. */
const SMALL_CATALOG_BYTES = 16 * 1024 * 1024;

/** Whether a copy of the working catalog's bytes would have nothing that it must not have, or is worth what it may. */
export async function mayCopyBytes(working: WorkingCatalog): Promise<boolean> {
  const { file } = working;
  if (!file || working.isShared || working.needsScrub) {
    return false;
  }
  // A large file keeps traces of deleted rows until `tx catalog gc --dropped`.
  return working.wasEmpty || (await file.size()) > SMALL_CATALOG_BYTES;
}

/** Whether these tables make up most of the working catalog, so that storing all of it repeats little. */
export async function isMostOfCatalog(working: WorkingCatalog, tables: readonly RelationName[]): Promise<boolean> {
  const all = [...working.inventory.values()].filter(({ kind }) => kind === "table");
  if (tables.length >= all.length) {
    return true;
  }
  const { name } = working.database;
  const blocksOf = (relation: RelationName): string =>
    `select unnest([block_id] || additional_block_ids) as id from pragma_storage_info(${quoteText(fullName(relation, name))})`;
  return working.database.withConnection(async (connection) => {
    const size = await connection.query(
      `select used_blocks from pragma_database_size() where database_name = ${quoteText(name)}`,
    );
    const used = Number(size.rows[0]?.[0]);
    const blocks = new Set<unknown>();
    for (const relation of used > FEW_BLOCKS ? tables : []) {
      for (const [id] of (await connection.query(`select distinct id from (${blocksOf(relation)})`)).rows) {
        blocks.add(id);
      }
    }
    return working.file !== undefined && (used <= FEW_BLOCKS || blocks.size > used / 2);
  });
}

/** Of 256 KB each. A file of its own for some of the tables would be hardly smaller. */
const FEW_BLOCKS = 8;

/**
 * Has `write` make a catalog file, unless there is one at `ready`. Puts that beside the ledger, and gives its name
 * there. The caller commits it.
 */
export async function storeCatalogFile(
  ledger: Ledger,
  write: (path: string) => Promise<void>,
  ready?: string,
): Promise<string> {
  const { store } = ledger;
  const file = randomUUID();
  const address = storedCatalogAddress(ledger, file);
  try {
    if (ready !== undefined) {
      await store.copy(ready, address);
    } else if (isRemote(address)) {
      await withScratchFile((path) => write(path).then(() => store.copy(path, address)));
    } else {
      await store.makeFolder(storedFolder(ledger));
      await write(address);
      await store.flush([address]);
    }
    return file;
  } catch (error) {
    await store.delete([address, `${address}.wal`]).catch(() => undefined);
    throw error;
  }
}

/** Stores tables as they stand in the working catalog. `isAtRest`: the file is sealed, and nothing is writing to it. */
export async function storeTables(
  working: WorkingCatalog,
  ledger: Ledger,
  tables: readonly CatalogObject[],
  isAtRest: boolean,
): Promise<ChangeOf<"store">> {
  const relations = tables.map(({ relation }) => relation);
  await working.takeDigests(relations);
  const copiesBytes = isAtRest && (await mayCopyBytes(working)) && (await isMostOfCatalog(working, relations));
  const file = await storeCatalogFile(ledger, (path) =>
    copiesBytes && working.file ? working.file.copyTo(path) : copyTables(working, relations, path),
  );

  const entries = tables.map(({ relation, revision }) => {
    const key = keyOf(relation);
    return [key, { file, revision, digest: working.tableDigestAt(key) }];
  });
  return { type: "store", file, tables: Object.fromEntries(entries) };
}

function copyTables(working: WorkingCatalog, relations: readonly RelationName[], path: string): Promise<void> {
  const from = working.database.name;
  return working.withCopyConnection((connection) =>
    withNewCatalog(connection, { like: from, path, isHidden: true }, (catalogName) =>
      withDefaultCatalog({ connection, catalogName }, async () => {
        for (const relation of relations) {
          await connection.run(createSchemaSql(relation, catalogName));
          await copyTable(connection, relation, from, catalogName);
        }
      }),
    ),
  );
}

/** Rewrites the catalog file with only its live rows. It must be the command's last use of the database. */
export async function scrubCatalogFile(working: WorkingCatalog, store: ObjectStore): Promise<void> {
  await working.seal();
  await working.file?.replace(async (path) => {
    const drops = (name: string): string[] => [writeMarkerSql(name, working.markerAfterScrub())];
    await working.withCopyConnection((connection) =>
      writeCleanCopy(connection, working.database.name, path, { drops }),
    );
    await store.flush([path]);
  });
}
