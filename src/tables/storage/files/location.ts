import { joinAddress, nameOf, pathWithin } from "../../../stores/address.ts";
import type { ObjectInfo, ObjectStore } from "../../../stores/object-store.ts";
import { partitionOfPath } from "../partitions.ts";
import type { ExternalTable, TableVersion } from "../table-format.ts";
import { extensionOf, isFolder } from "./write-options.ts";

/** Objects by their path within a location. The location itself has the empty path. */
export type Listing = ReadonlyMap<string, ObjectInfo>;

/** How a table lies at its location. */
export type Layout = Pick<TableVersion, "partitionBy" | "folderOf">;

export function layoutOf(table: ExternalTable): Layout {
  return { partitionBy: table.partitionBy, folderOf: isFolder(table) ? extensionOf(table) : undefined };
}

export function addressAt(location: string, path: string): string {
  return path === "" ? location : joinAddress(location, path);
}

export async function listFile(location: string, store: ObjectStore): Promise<Listing> {
  const found = await store.stat(location);
  return new Map(found && [["", found]]);
}

export async function listFolder(location: string, store: ObjectStore): Promise<Listing> {
  return new Map((await store.list(location)).map((found) => [pathWithin(found.address, location), found]));
}

/** Whether a path is one that a table of this layout would have. Names that start with `_` or `.` are never data. */
export function fitsLayout(path: string, { partitionBy, folderOf }: Layout): boolean {
  if (folderOf === undefined) {
    return path === "";
  }
  const isData = path.endsWith(`.${folderOf}`) && !/^[_.]/.test(nameOf(path));
  return isData && partitionOfPath(path, partitionBy) !== undefined;
}

export async function listFitting(location: string, layout: Layout, store: ObjectStore): Promise<Listing> {
  const all = await (layout.folderOf === undefined ? listFile : listFolder)(location, store);
  return new Map([...all].filter(([path]) => fitsLayout(path, layout)));
}

export const PLACING_NOTE = "placing.json";

/**
 * Says which version some host last set out to place. If that is not the head that the ledger gave, what has
 * changed at the location is tx's own doing.
 */
export const placingNote = {
  async write(table: ExternalTable, version: string, store: ObjectStore): Promise<void> {
    await store.put(joinAddress(table.versionsFolder, PLACING_NOTE), JSON.stringify({ format: 1, version }));
  },
  async namesAnother(table: ExternalTable, version: string, store: ObjectStore): Promise<boolean> {
    const note = await store.get(joinAddress(table.versionsFolder, PLACING_NOTE));
    return note !== undefined && !note.includes(JSON.stringify(version));
  },
};
