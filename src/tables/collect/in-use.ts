import type { Ledger } from "../../ledger/ledger.ts";
import { isExternalObject } from "../../ledger/objects.ts";
import type { CatalogObject, Publication, UnfinishedCommand } from "../../ledger/records.ts";
import { loadContents } from "../../ledger/stored-files.ts";
import type { TableVersion } from "../../ledger/table-version.ts";
import { nameOf } from "../../stores/address.ts";
import { inParallel } from "../../stores/in-parallel.ts";
import { addressOfFile } from "../storage/file-scan.ts";

/** S3 serves no client whose clock is further off than this. */
export const CLOCK_SLACK = 15 * 60 * 1000;

/** What these snapshots, and the pins of a rollback, show readers. */
export async function shownObjects(
  ledger: Ledger,
  publications: readonly Publication[] = ledger.publications(),
): Promise<CatalogObject[]> {
  const files = new Set(publications.map(({ file }) => file));
  const contents = await inParallel([...files], (file) => contentsUnlessExpired(ledger, file));
  return [...contents.flat(), ...[...ledger.pins().values()].flatMap(({ object }) => object ?? [])];
}

/** Everything that the ledger's readers, or its next command, may read. */
export async function objectsInUse(ledger: Ledger): Promise<CatalogObject[]> {
  return [...ledger.heads(), ...(await shownObjects(ledger))];
}

export function addressesOfObject(object: CatalogObject): string[] {
  return isExternalObject(object) ? addressesOfVersion(object.content.version) : [];
}

export function addressesOfVersion({ root, files, boundsFile }: TableVersion): string[] {
  return [...files, ...(boundsFile === undefined ? [] : [{ path: boundsFile }])].map((file) =>
    addressOfFile(root, file),
  );
}

/** The files that these objects read: those of tables, and those that a view names, as one with `as_of` does. */
export function filesReadBy(objects: readonly CatalogObject[]): Pick<ReadonlySet<string>, "has"> {
  const addresses = new Set(objects.flatMap(addressesOfObject));
  const queries = new Set(objects.flatMap(({ content }) => ("sql" in content ? content.sql : [])));
  const names = new Set([...queries].flatMap((sql) => sql.match(/[^/']+(?=')/g) ?? []));
  return { has: (address) => addresses.has(address) || names.has(nameOf(address)) };
}

/** By the store's clock, when the oldest of these commands started. Infinity if there are none. */
export async function earliestStart(ledger: Ledger, commands: readonly UnfinishedCommand[]): Promise<number> {
  if (commands.length === 0) {
    return Infinity;
  }
  const entry = await ledger.store.stat(ledger.entryAddress(Math.min(...commands.map(({ since }) => since))));
  return entry?.modifiedAt ?? 0;
}

async function contentsUnlessExpired(ledger: Ledger, file: string): Promise<CatalogObject[]> {
  try {
    return [...(await loadContents(ledger, file)).objects];
  } catch (error) {
    await ledger.refresh();
    if (ledger.publications().some((publication) => publication.file === file)) {
      throw error;
    }
    return [];
  }
}
