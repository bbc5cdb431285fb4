/** Column bounds are users' data. So they stay out of the ledger, in a file that retention removes with its version. */

import * as z from "zod/mini";
import type { TableVersion } from "../../../ledger/table-version.ts";
import { joinAddress } from "../../../stores/address.ts";
import type { ObjectStore } from "../../../stores/object-store.ts";
import { uniqueName } from "../data-files.ts";

const BOUNDS_FORMAT = 1;

export async function withBoundsSaved(version: TableVersion, store: ObjectStore): Promise<TableVersion> {
  const bounded = version.files.filter(({ statistics }) => statistics !== undefined);
  // A merge opens a table's only file in any case.
  if (bounded.length === 0 || (version.files.length < 2 && version.folderOf === undefined)) {
    return version;
  }
  const boundsFile = `part-${uniqueName()}.bounds`;
  const files = Object.fromEntries(bounded.map(({ path, statistics }) => [path, statistics]));
  await store.put(joinAddress(version.root, boundsFile), JSON.stringify({ format: BOUNDS_FORMAT, files }));
  return { ...version, boundsFile };
}

/** Bounds that cannot be read cost only the opening of more files. */
export async function withBoundsLoaded(version: TableVersion, store: ObjectStore): Promise<TableVersion> {
  const bytes = version.boundsFile && (await store.get(joinAddress(version.root, version.boundsFile)));
  if (!bytes) {
    return version;
  }
  const { byName, columnStatistics } = await import("../../../ledger/table-version.ts");
  const schema = z.object({ format: z.literal(BOUNDS_FORMAT), files: byName(byName(columnStatistics)) });
  try {
    const { files } = schema.parse(JSON.parse(bytes.toString()));
    return { ...version, files: version.files.map((file) => ({ ...file, statistics: files[file.path] })) };
  } catch {
    return version;
  }
}
