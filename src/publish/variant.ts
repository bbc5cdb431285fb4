import type { Warn } from "../diagnostics/diagnostic.ts";
import { keyOf } from "../ledger/objects.ts";
import type { CatalogObject, Publication } from "../ledger/records.ts";
import { loadContents, storedCatalogAddress } from "../ledger/stored-files.ts";
import type { Destination } from "../project/profile/profile.ts";
import { isRemote } from "../stores/address.ts";
import { takeInventory } from "../tables/storage/catalog/inventory.ts";
import { dropMarkerSql } from "../tables/storage/catalog/marker.ts";
import { withAttached, withScratchFile } from "../tables/storage/catalog/scratch.ts";
import type { Workshop } from "./render.ts";
import { editCatalogFile, isStoredWhole, renderFromLedger } from "./render.ts";
import { objectsOfRole } from "./roles/grants.ts";
import { makeExternalViews, plannedRewrites } from "./views.ts";

/** A local file that has the whole snapshot of the publication with this stored catalog. */
export interface Rendered {
  readonly file: string;
  readonly path: string;
}

/** Lends the address of a publication's snapshot, in the form that the destination asks for. */
export function withVariant<Result>(
  workshop: Workshop,
  { publication, destination, rendered, warn }: VariantRequest,
  work: (address: string) => Promise<Result>,
): Promise<Result> {
  const { ledger } = workshop;
  const { store } = ledger;
  const { follow, root, role, to } = destination;
  const local = rendered?.file === publication.file ? rendered.path : undefined;
  const stored = isStoredWhole(ledger, publication) ? storedCatalogAddress(ledger, publication.file) : undefined;
  // Within a bucket the server makes the copy.
  const whole = isRemote(to) ? (stored ?? local) : (local ?? stored);
  const isPlain = !follow && root === undefined && role === undefined;
  if (isPlain && whole !== undefined) {
    return work(whole);
  }
  return withScratchFile(async (path) => {
    const [{ objects }] = await Promise.all([
      loadContents(ledger, publication.file),
      local === undefined ? renderFromLedger(workshop, publication, path) : store.copy(local, path),
    ]);
    if (role === undefined) {
      await (isPlain ? undefined : reshape(workshop, { path, objects }, destination));
      return work(path);
    }
    // A new file, because a dropped table's bytes stay in a copied one.
    return withScratchFile(async (rolePath) => {
      await extract(
        workshop,
        { path, objects: objectsOfRole(objects, ledger.grants, role) },
        rolePath,
        destination,
        warn,
      );
      return work(rolePath);
    });
  });
}

export interface VariantRequest {
  readonly publication: Publication;
  readonly destination: Destination;
  readonly rendered?: Rendered;
  readonly warn: Warn;
}

/** A copy of a snapshot that no one else has open. */
interface Copy {
  readonly path: string;
  readonly objects: readonly CatalogObject[];
}

function reshape(workshop: Workshop, { path, objects }: Copy, destination: Destination): Promise<void> {
  const byKey = new Map(objects.map((object) => [keyOf(object.relation), object]));
  return editCatalogFile(workshop, path, async (site) => {
    const inventory = await takeInventory(site.connection, site.catalogName);
    await site.connection.run(dropMarkerSql(site.catalogName));
    await makeExternalViews(site, objects, destination, workshop.settings, (reroot) =>
      plannedRewrites(inventory.values(), byKey, reroot),
    );
  });
}

async function extract(
  workshop: Workshop,
  from: Copy,
  to: string,
  destination: Destination,
  warn: Warn,
): Promise<void> {
  const { fillRoleSnapshot } = await import("./roles/role-snapshot.ts");
  const { settings } = workshop;
  await editCatalogFile(workshop, to, (site) =>
    withAttached(site.connection, from.path, "read_only", (whole) =>
      fillRoleSnapshot({ ...site, whole, destination, settings, warn }, from.objects),
    ),
  );
}
