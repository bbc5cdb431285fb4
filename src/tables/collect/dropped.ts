import type { CatalogObject, ExternalContent } from "../../ledger/objects.ts";
import type { LedgerState } from "../../ledger/state.ts";
import { joinAddress } from "../../stores/address.ts";
import type { ObjectInfo } from "../../stores/object-store.ts";
import { listFile, listFolder, PLACING_NOTE } from "../storage/files/location.ts";
import { formatOf } from "../storage/formats.ts";
import type { FormatTools } from "../storage/table-format.ts";
import { upkeepOf } from "../storage/table-upkeep.ts";
import { addressesOfObject } from "./in-use.ts";

/** What stands at a table's location. Undefined unless it is still what tx put there. */
export async function filesAtLocation(
  { version, placement }: ExternalContent,
  tools: FormatTools,
): Promise<ObjectInfo[] | undefined> {
  const { location, format } = version;
  if (formatOf(format).hasOwnLog) {
    return (await upkeepOf({ name: location, format })).filesOfTable(version, tools);
  }
  const listing = await (version.folderOf === undefined ? listFile : listFolder)(location, tools.store);
  const placed = Object.entries(placement?.tags ?? {}).filter(([path]) => listing.has(path));
  const isIntact = placed.every(([path, tag]) => listing.get(path)?.tag === tag);
  return isIntact ? placed.flatMap(([path]) => listing.get(path) ?? []) : undefined;
}

/** The addresses under `_tx/` of all the versions that the ledger has of a table. */
export function versionFiles(state: LedgerState, head: CatalogObject<ExternalContent>): string[] {
  const { root, format } = head.content.version;
  if (formatOf(format).hasOwnLog) {
    return [];
  }
  const retired = state.retired.filter((files) => files.root === root).flatMap(({ paths }) => paths);
  return [...addressesOfObject(head), ...[...retired, PLACING_NOTE].map((path) => joinAddress(root, path))];
}
