import type { TableVersion } from "../../../ledger/table-version.ts";
import { joinAddress, nameOf, pathWithin } from "../../../stores/address.ts";
import type { ObjectInfo, ObjectStore } from "../../../stores/object-store.ts";
import { DELTA_EXTENSION } from "../data-files.ts";
import { partitionOfPath } from "../partitions.ts";
import type { ExternalTable } from "../table-storage.ts";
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

/** Whether a path is one that a table of this layout would have. Hidden files and tx's Delta files never are. */
export function fitsLayout(path: string, { partitionBy, folderOf }: Layout): boolean {
  if (folderOf === undefined) {
    return path === "";
  }
  const isData = path.endsWith(`.${folderOf}`) && !/^[_.]/.test(nameOf(path)) && !path.endsWith(`.${DELTA_EXTENSION}`);
  return isData && partitionOfPath(path, partitionBy) !== undefined;
}

export async function listFitting(location: string, layout: Layout, store: ObjectStore): Promise<Listing> {
  const all = await (layout.folderOf === undefined ? listFile : listFolder)(location, store);
  return new Map([...all].filter(([path]) => fitsLayout(path, layout)));
}
