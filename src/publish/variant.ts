import type { Warn } from "../diagnostics/diagnostic.ts";
import { type CatalogObject, keyOf } from "../ledger/objects.ts";
import type { Destination } from "../ledger/settings.ts";
import { loadContents, storedCatalogAddress } from "../ledger/stored-files.ts";
import { quoteName } from "../sql/quote.ts";
import type { Catalog } from "../tables/catalog.ts";
import { takeInventory } from "../tables/storage/catalog/inventory.ts";
import { withAttached, withScratchFile } from "../tables/storage/catalog/scratch.ts";
import { objectsOfRole } from "./roles/grants.ts";
import { makeExternalViews, plannedRewrites } from "./views.ts";

/** A copy of a stored snapshot that no one else has open. */
interface Copy {
  readonly path: string;
  readonly objects: readonly CatalogObject[];
}

/** Lends the address of the stored copy, in the form that the destination asks for. */
export function withVariant<Result>(
  catalog: Catalog,
  file: string,
  destination: Destination,
  warn: Warn,
  work: (address: string) => Promise<Result>,
): Promise<Result> {
  const { follow, root, role } = destination;
  const stored = storedCatalogAddress(catalog.ledger, file);
  if (!follow && root === undefined && role === undefined) {
    return work(stored);
  }
  return withScratchFile(async (path) => {
    const [objects] = await Promise.all([loadContents(catalog.ledger, file), catalog.store.copy(stored, path)]);
    if (role === undefined) {
      await reshape(catalog, { path, objects }, destination);
      return work(path);
    }
    // A new file, because a dropped table's bytes stay in a copied one.
    return withScratchFile(async (rolePath) => {
      const granted = objectsOfRole(objects, catalog.ledger.state.grants, role);
      await extract(catalog, { path, objects: granted }, rolePath, destination, warn);
      return work(rolePath);
    });
  });
}

function reshape({ database, settings }: Catalog, { path, objects }: Copy, destination: Destination): Promise<void> {
  const byKey = new Map(objects.map((object) => [keyOf(object.relation), object]));
  return database.withConnection((connection) =>
    withAttached(connection, path, "read_write", async (catalogName) => {
      const inventory = await takeInventory(connection, catalogName);
      await makeExternalViews({ connection, catalogName }, objects, destination, settings, (reroot) =>
        plannedRewrites(inventory.values(), byKey, reroot),
      );
      await connection.run(`checkpoint ${quoteName(catalogName)}`);
    }),
  );
}

async function extract(catalog: Catalog, from: Copy, to: string, destination: Destination, warn: Warn): Promise<void> {
  const { fillRoleSnapshot } = await import("./roles/role-snapshot.ts");
  const { database, settings } = catalog;
  await database.withConnection((connection) =>
    withAttached(connection, from.path, "read_only", (whole) =>
      withAttached(connection, to, "read_write", (catalogName) =>
        fillRoleSnapshot({ connection, whole, catalogName, destination, settings, warn }, from.objects),
      ),
    ),
  );
}
