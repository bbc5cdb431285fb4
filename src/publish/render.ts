/** Makes the file that readers get. It opens no data file of an external table. */

import type { Warn } from "../diagnostics/diagnostic.ts";
import { TxError } from "../diagnostics/diagnostic.ts";
import type { Database } from "../engine/database.ts";
import type { Ledger } from "../ledger/ledger.ts";
import { isExternalObject, keyOf, lastStoredOf } from "../ledger/objects.ts";
import type { CatalogObject, Publication } from "../ledger/records.ts";
import type { CatalogSettings } from "../ledger/settings.ts";
import { loadContents, storedCatalogAddress } from "../ledger/stored-files.ts";
import { quoteName } from "../sql/quote.ts";
import type { Catalog } from "../tables/catalog.ts";
import { dropAll, fillTables, writeCleanCopy } from "../tables/storage/catalog/clean-copy.ts";
import { takeInventory } from "../tables/storage/catalog/inventory.ts";
import { dropMarkerSql } from "../tables/storage/catalog/marker.ts";
import type { Site } from "../tables/storage/catalog/restore.ts";
import { restoreObjects, withStoredCatalog } from "../tables/storage/catalog/restore.ts";
import { withAttached } from "../tables/storage/catalog/scratch.ts";
import { mayCopyBytes } from "../tables/storage/catalog/store.ts";
import type { Edits } from "./edits.ts";
import { applyRewrites } from "./views.ts";

/** From the working catalog, which must be sealed. `emptied`: the keys of the tables that stay without their rows. */
export async function renderFromCatalog(
  catalog: Catalog,
  edits: Edits,
  path: string,
  warn: Warn,
  emptied?: ReadonlySet<string>,
): Promise<void> {
  const { working } = catalog;
  const drops = (name: string): string[] => [...edits.drops(name), dropMarkerSql(name)];
  const copiesBytes = !emptied && !edits.leavesOutOthers && (await mayCopyBytes(working));
  await (copiesBytes
    ? working.file?.copyTo(path)
    : working.withCopyConnection((connection) =>
        writeCleanCopy(connection, working.database.name, path, { drops, emptied }),
      ));
  const hasDrops = copiesBytes && edits.drops("").length + edits.pinned.length > 0;
  if (!hasDrops && edits.pinned.length + edits.rewrites.length === 0) {
    return;
  }
  await editCatalogFile(catalog, path, async (site) => {
    await dropAll(site.connection, copiesBytes ? drops(site.catalogName) : []);
    await restoreInto(site, catalog.ledger, edits.pinned);
    for (const [key, fault] of await applyRewrites(site, edits.rewrites)) {
      warn({ message: `the view ${key} may not work in the snapshot: ${fault}`, hint: "rebuild it, or drop it" });
    }
  });
}

/** Whether the publication's stored catalog is the snapshot itself, for the place where the lake is now. */
export function isStoredWhole({ address }: Ledger, { borrows, madeAt }: Publication): boolean {
  return !borrows?.length && madeAt === address;
}

/** Any DuckDB will do for this, and the ledger. */
export interface Workshop {
  readonly ledger: Ledger;
  readonly settings: CatalogSettings;
  readonly database: Database;
}

/** From what is stored beside the ledger. */
export async function renderFromLedger(workshop: Workshop, publication: Publication, path: string): Promise<void> {
  const { ledger } = workshop;
  const [{ objects, others = [] }] = await Promise.all([
    loadContents(ledger, publication.file),
    ledger.store.copy(storedCatalogAddress(ledger, publication.file), path),
  ]);
  if (isStoredWhole(ledger, publication)) {
    return;
  }
  await editCatalogFile(workshop, path, async (site) => {
    const inventory = await takeInventory(site.connection, site.catalogName);
    const tables = [...objects, ...others];
    for (const file of publication.borrows ?? []) {
      const borrowed = tables.filter((table) => lastStoredOf(table)?.file === file);
      const entries = borrowed.flatMap(({ relation }) => inventory.get(keyOf(relation)) ?? []);
      await withStoredCatalog(ledger, file, site.connection, (from) =>
        fillTables(site.connection, entries, from, site.catalogName),
      );
    }
    await restoreInto(site, ledger, publication.madeAt === ledger.address ? [] : objects.filter(isExternalObject));
  });
}

export function editCatalogFile(
  { database }: Pick<Workshop, "database">,
  path: string,
  edit: (site: Omit<Site, "inventory">) => Promise<void>,
): Promise<void> {
  return database.withConnection(
    (connection) =>
      withAttached(connection, path, "read_write", async (catalogName) => {
        await edit({ connection, catalogName });
        await connection.run(`checkpoint ${quoteName(catalogName)}`);
      }),
    { isWatched: false },
  );
}

async function restoreInto(
  site: Omit<Site, "inventory">,
  ledger: Ledger,
  objects: readonly CatalogObject[],
): Promise<void> {
  if (objects.length === 0) {
    return;
  }
  const inventory = await takeInventory(site.connection, site.catalogName);
  const [fault] = await restoreObjects({ ...site, inventory }, ledger, objects);
  if (fault) {
    throw new TxError(`${fault[0]} cannot stay as readers have it: ${fault[1]}`, { hint: "rebuild that model" });
  }
}
