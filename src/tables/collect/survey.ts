import { TxError, type Warn } from "../../diagnostics/diagnostic.ts";
import type { Ledger } from "../../ledger/ledger.ts";
import { hasOwnLog, versionOf } from "../../ledger/objects.ts";
import type { CatalogSettings } from "../../ledger/settings.ts";
import { isInside, isRemote, joinAddress, parentOf } from "../../stores/address.ts";
import { inParallel } from "../../stores/in-parallel.ts";
import type { ObjectInfo } from "../../stores/object-store.ts";
import type { ExternalTable } from "../storage/table-storage.ts";

/** What lies in the places where this target writes. */
export interface Survey {
  /** By address. */
  readonly objects: ReadonlyMap<string, ObjectInfo>;
  /** The folders of versions that no other ledger can have files in. */
  readonly ownFolders: readonly string[];
}

/** `tables`: the project's, since a first build that was killed has left nothing in the ledger. */
export async function survey(
  ledger: Ledger,
  settings: CatalogSettings,
  tables: readonly ExternalTable[],
  warn: Warn,
): Promise<Survey> {
  const objects = new Map<string, ObjectInfo>();
  const list = async (folders: readonly string[], shallow: boolean): Promise<void> => {
    const listings = await inParallel([...new Set(folders)], (folder) =>
      ledger.store.list(folder, { unfinished: true, shallow }).catch((error: unknown) => skipped(folder, error, warn)),
    );
    for (const object of listings.flat()) {
      objects.set(object.address, object);
    }
  };
  const versions = ledger.heads().flatMap((head) => versionOf(head) ?? []);
  const roots = [
    ...versions.filter((version) => !hasOwnLog(version)).map(({ root }) => root),
    ...tables.filter((table) => !hasOwnLog(table)).map(({ versionsFolder }) => versionsFolder),
    ...[...ledger.histories().values()].flatMap(({ files }) => files.map(({ root }) => root)),
  ].filter((root) => ledger.originalOf(root) === undefined);
  const outside = [...new Set(roots.map(parentOf))].filter((folder) => !isInside(folder, ledger.address));
  const locations = [...versions, ...tables]
    .map(({ location }) => location)
    .filter((each) => ledger.originalOf(each) === undefined);
  await list([ledger.address, ...outside], false);
  await list([...locations, ...settings.destinations.map(({ to }) => to)].map(parentOf), true);
  await list(
    locations.filter((location) => !objects.has(location)),
    false,
  );
  const ownFolders = [joinAddress(ledger.address, "data")];
  for (const folder of outside) {
    if (await mayBeShared(folder, ledger, settings)) {
      warn({
        message: `files that the ledger does not name stay in ${folder}, where another ledger may keep versions too`,
        hint: "keep the ledger with the data: set `external_root` for the target, and no other `tx.ledger`",
      });
    } else {
      ownFolders.push(folder);
    }
  }
  return { objects, ownFolders };
}

/** The first release gave a folder no stamp, and its name tells only the project and the target. */
async function mayBeShared(folder: string, ledger: Ledger, settings: CatalogSettings): Promise<boolean> {
  if (ledger.stamp !== "") {
    return !parentOf(folder).endsWith(ledger.stamp);
  }
  const isAsPrivate = isRemote(ledger.address) || isInside(folder, ledger.home.base);
  const isChosen = settings.profile.tx.ledger !== undefined && !isRemote(folder);
  return !(isAsPrivate || isChosen) || (await ledger.store.list(joinAddress(parentOf(folder), "entries"))).length > 0;
}

function skipped(folder: string, error: unknown, warn: Warn): ObjectInfo[] {
  if (!(error instanceof TxError)) {
    throw error;
  }
  warn({ message: `${folder} was not cleared: ${error.message}`, hint: error.hint });
  return [];
}
