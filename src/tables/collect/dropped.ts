import type { ExternalContent, Head } from "../../ledger/records.ts";
import type { ObjectInfo } from "../../stores/object-store.ts";
import type { LakeAccess } from "../catalog.ts";
import { planOfHead } from "../plan.ts";
import { listFile, listFolder } from "../storage/files/location.ts";
import type { StorageTools } from "../storage/table-storage.ts";
import { upkeepOf } from "../storage/table-upkeep.ts";

/** What stands at the location of a table that is no longer built there. Undefined unless it is still what tx left. */
export async function filesAtLocation(
  access: LakeAccess,
  head: Head<ExternalContent>,
  tools: StorageTools,
): Promise<ObjectInfo[] | undefined> {
  const { version } = head.content;
  const upkeep = await upkeepOf(version);
  if (upkeep) {
    return upkeep.filesOfTable(version, planOfHead(access, head).table, tools);
  }
  const listing = await (version.folderOf === undefined ? listFile : listFolder)(version.location, tools.store);
  const placed = Object.entries(head.placement?.files ?? {}).filter(([path]) => listing.has(path));
  const isIntact = placed.every(([path, { tag }]) => listing.get(path)?.tag === tag);
  return isIntact ? placed.flatMap(([path]) => listing.get(path) ?? []) : undefined;
}
