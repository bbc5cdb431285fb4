import { isInside, joinAddress } from "../../../stores/address.ts";
import { inParallel } from "../../../stores/in-parallel.ts";
import type { ObjectStore } from "../../../stores/object-store.ts";
import { addressOfFile } from "../file-scan.ts";
import type { DataFile, Placement, TableVersion } from "../table-format.ts";
import type { Listing } from "./location.ts";

/** Tells tx's own files at a location from another tool's. */

/** The folder, within a table's versions, for copies of other tools' files. */
export const TAKEN_OVER = "taken-over";

/** The bytes of larger files are not compared. */
const LARGEST_COMPARED = 16 * 1024 * 1024;

/** Whether a slow host placed these, from another version. A table that is only overwritten has no note to say so. */
export async function areEarlierFiles(changed: Listing, { root }: TableVersion, store: ObjectStore): Promise<boolean> {
  const own = (await store.list(root)).filter(({ address }) => !isInside(address, joinAddress(root, TAKEN_OVER)));
  for (const found of changed.values()) {
    const alike = own.filter(({ size }) => size === found.size);
    const verdicts = await inParallel(
      alike,
      async ({ address }) => found.size > LARGEST_COMPARED || hasSameBytes(found.address, address, store),
    );
    if (!verdicts.includes(true)) {
      return false;
    }
  }
  return true;
}

async function hasSameBytes(one: string, other: string, store: ObjectStore): Promise<boolean> {
  const [left, right] = await Promise.all([store.get(one), store.get(other)]);
  return left !== undefined && right?.equals(left) === true;
}

export function isAsPlaced(listing: Listing, { tags }: Placement): boolean {
  return listing.size === Object.keys(tags).length && [...listing].every(([path, { tag }]) => tags[path] === tag);
}

/** The head's files that are still at the location. Copying or restoring a lake changes tags, but not bytes. */
export async function intactFiles(
  head: TableVersion,
  { tags }: Placement,
  listing: Listing,
  store: ObjectStore,
): Promise<DataFile[]> {
  if (head.folderOf === undefined && head.files.length !== 1) {
    return [];
  }
  const verdicts = await inParallel(head.files, async (file) => {
    const path = file.placedAs ?? "";
    const found = listing.get(path);
    if (found === undefined || found.tag === tags[path]) {
      return found !== undefined;
    }
    const isComparable = found.size === file.size && file.size <= LARGEST_COMPARED;
    return isComparable && hasSameBytes(found.address, addressOfFile(head.root, file), store);
  });
  return head.files.filter((_, index) => verdicts[index]);
}
