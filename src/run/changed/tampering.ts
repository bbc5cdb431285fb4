/** Tells whether what a run left is still as it left it. */

import { TxError } from "../../diagnostics/diagnostic.ts";
import { SqlError } from "../../engine/database.ts";
import { type CatalogObject, keyOf } from "../../ledger/objects.ts";
import type { Head } from "../../ledger/state.ts";
import { isPlaced, knownTable } from "../../materialize/external/place.ts";
import { joinAddress } from "../../stores/address.ts";
import type { Catalog } from "../../tables/catalog.ts";
import { fullName } from "../../tables/storage/catalog/statements.ts";
import { listFitting } from "../../tables/storage/files/location.ts";
import { intactFiles, isAsPlaced } from "../../tables/storage/files/recognise.ts";
import { formatOf } from "../../tables/storage/formats.ts";
import type { ExternalTable, KnownTable } from "../../tables/storage/table-format.ts";
import { digest } from "./fingerprint.ts";

export type LocationState = "intact" | "moved" | "gone" | "changed";

/** Beyond these, only the number of a catalog table's rows is compared. */
const SEALED_ROWS = 100_000;

/** Reads, and takes nothing over. */
export async function locationState(catalog: Catalog, head: Head, table: ExternalTable): Promise<LocationState> {
  const known = knownTable(head, table);
  if (!known) {
    return "moved";
  }
  try {
    return await (formatOf(table.format).hasOwnLog ? logState(catalog, known, table) : filesState(catalog, known));
  } catch (error) {
    if (error instanceof TxError) {
      return "changed";
    }
    throw error;
  }
}

async function logState({ database, store }: Catalog, known: KnownTable, table: ExternalTable): Promise<LocationState> {
  const quiet = { store, warn: () => undefined, inform: () => undefined };
  const version = await database.withConnection((connection) =>
    formatOf(table.format).current(table, known, { ...quiet, connection }),
  );
  return version === undefined ? "gone" : version.id === known.head.id ? "intact" : "changed";
}

async function filesState({ store }: Catalog, known: KnownTable): Promise<LocationState> {
  const { head, placement } = known;
  const listing = await listFitting(head.location, head, store);
  const newest = head.files.at(-1);
  const isVersionGone = newest !== undefined && !(await store.stat(joinAddress(head.root, newest.path)));
  if (!placement || !isPlaced(known) || isVersionGone) {
    return "gone";
  }
  if (isAsPlaced(listing, placement)) {
    return "intact";
  }
  const intact = await intactFiles(head, placement, listing, store);
  const isCopy = intact.length === head.files.length && intact.length === listing.size;
  return listing.size === 0 ? "gone" : isCopy ? "intact" : "changed";
}

/** By revision, digests of these views and tables in the working catalog. One statement serves all the tables. */
export async function sealsOf(catalog: Catalog, objects: readonly CatalogObject[]): Promise<Map<string, string>> {
  const { working, database } = catalog;
  const seals = new Map<string, string>();
  const tables: CatalogObject[] = [];
  for (const object of objects) {
    const standing = object.relation.database ? undefined : working.inventory.get(keyOf(object.relation));
    if (standing?.kind === "table" && object.content.kind === "table") {
      tables.push(object);
    } else if (standing && (object.content.kind === "view" || object.content.kind === "table")) {
      seals.set(object.revision, digest(standing.sql));
    }
  }
  const summaries = tables.map(({ relation }) => {
    const name = fullName(relation, database.name);
    return `(select concat_ws(' ', (select count(*) from ${name}), sum(hash(_tx_row)), typeof(any_value(_tx_row)))
      from (from ${name} limit ${SEALED_ROWS}) as _tx_row)`;
  });
  for (const [index, summary] of (await valuesOf(catalog, summaries)).entries()) {
    seals.set(tables[index]?.revision ?? "", digest(summary));
  }
  return seals;
}

async function valuesOf({ database }: Catalog, queries: readonly string[]): Promise<string[]> {
  if (queries.length === 0) {
    return [];
  }
  const sql = `${queries.map((query, index) => `select ${index}, ${query}`).join(" union all ")} order by 1`;
  try {
    return (await database.withConnection((connection) => connection.query(sql))).rows.map((row) => String(row[1]));
  } catch (error) {
    if (error instanceof SqlError) {
      return [];
    }
    throw error;
  }
}
