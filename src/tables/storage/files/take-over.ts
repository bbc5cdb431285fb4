import { messageOf, TxError } from "../../../diagnostics/diagnostic.ts";
import { SqlError } from "../../../engine/database.ts";
import type { DataFile, PlacedFile, TableVersion } from "../../../ledger/table-version.ts";
import { joinAddress, nameOf, parentOf } from "../../../stores/address.ts";
import { inParallel } from "../../../stores/in-parallel.ts";
import type { ObjectInfo, ObjectStore } from "../../../stores/object-store.ts";
import { uniqueName } from "../data-files.ts";
import { addressOfFile } from "../file-scan.ts";
import { partitionOfPath } from "../partitions.ts";
import type { ExternalTable, KnownTable, StorageTools } from "../table-storage.ts";
import { placementOf } from "./expose.ts";
import type { FoundFiles } from "./found-files.ts";
import { describeFound } from "./found-files.ts";
import { withModelTypes } from "./guessed-types.ts";
import type { Layout, Listing } from "./location.ts";
import { layoutOf, listFile, listFitting } from "./location.ts";
import { placedChecksum, TAKEN_OVER } from "./recognise.ts";
import { asWritten, customViewSql, rowsSql } from "./version-reader.ts";
import { readArgumentsOf } from "./write-options.ts";

/** The kinds of error that say nothing about the files. */
const PASSING_FAULTS = new Set(["HTTP", "Out of Memory", "Permission", "Connection"]);

/** Files that another tool has left at a location. */
export interface Finding {
  readonly layout: Layout;
  readonly listing: Listing;
  /** The version that they change, and its files that stay. */
  readonly head?: TableVersion;
  readonly kept?: readonly DataFile[];
}

/** What fits the table at its location, or else the one file that lies where its folder is to be. */
export async function findFiles(table: ExternalTable, store: ObjectStore): Promise<Finding> {
  const layout = layoutOf(table);
  const file = await listFile(table.location, store);
  if (file.size > 0 || layout.folderOf === undefined) {
    return { layout: { partitionBy: [] }, listing: file };
  }
  return { layout, listing: await listFitting(table.location, layout, store) };
}

/** Copies the files under `_tx/`, and makes a version of them. */
export async function takeOver(
  table: ExternalTable,
  finding: Finding,
  tools: StorageTools,
): Promise<Partial<KnownTable>> {
  const { layout, listing, head, kept = [] } = finding;
  const { location, versionsFolder: root } = table;
  const id = uniqueName();
  const placed: Record<string, PlacedFile> = {};
  const copies = await inParallel([...listing], async ([path, info]) => {
    const storedAs = `${TAKEN_OVER}/${id}/${path || nameOf(location)}`;
    await tools.store.copy(info.address, joinAddress(root, storedAs));
    const checksum = table.keepsRows ? await placedChecksum(path, info) : undefined;
    placed[path] = { tag: info.tag, source: storedAs, checksum };
    return foundFile(path, info, layout, storedAs);
  });
  const addresses = copies.map((file) => addressOfFile(root, file));
  await (table.keepsRows ? tools.store.flush(addresses) : undefined);
  const found = foundFiles(table, finding, { root, id, files: [...kept, ...copies] });
  try {
    const version = await describeFound(table, found, head ? asWritten(head).columns : [], tools.connection);
    return { head: version, placement: placementOf(version, placed) };
  } catch (error) {
    unlessPassing(error);
    const message = `what is at ${location} cannot be read as ${found.format}: ${messageOf(error).split("\n")[0]}`;
    if (table.keepsRows && head === undefined) {
      await tools.store.delete(addresses, root);
      throw new TxError(message, {
        hint: `\`${table.name}\` adds to its earlier rows, so mend that file or move it away`,
      });
    }
    tools.warn({ message, hint: `a copy is kept in ${joinAddress(root, TAKEN_OVER, id)}` });
    return { placement: placementOf(undefined, placed) };
  }
}

/** A query for the files where they lie. */
export async function rowsInPlace(table: ExternalTable, finding: Finding, tools: StorageTools): Promise<string> {
  const { layout, listing, head } = finding;
  const { location } = table;
  const root = listing.has("") ? parentOf(location) : location;
  const files = [...listing].map(([path, info]) => foundFile(path, info, layout, path || nameOf(location)));
  const earlier = head ? asWritten(head).columns : [];
  const found = foundFiles(table, finding, { root, id: "", files });
  const version = await describeFound(table, found, earlier, tools.connection);
  const isCustom = !head && table.readOptions !== undefined && version.files.length > 0;
  return isCustom ? customViewSql(version, readArgumentsOf(table, [])) : rowsSql(withModelTypes(version, earlier));
}

/** Swallows an error that says that files cannot be read as what they should be. */
export function unlessPassing(error: unknown): undefined {
  if (!(error instanceof SqlError) || PASSING_FAULTS.has(error.kind)) {
    throw error;
  }
  return undefined;
}

function foundFiles(
  table: ExternalTable,
  { layout, head }: Finding,
  where: Pick<TableVersion, "root" | "id" | "files">,
): FoundFiles {
  const { partitionBy, folderOf } = layout;
  return {
    format: (head ?? table).format,
    location: table.location,
    partitionBy,
    folderOf,
    isTakenOver: true,
    ...where,
  };
}

function foundFile(path: string, { size }: ObjectInfo, { partitionBy }: Layout, storedAs: string): DataFile {
  return {
    path: storedAs,
    size,
    takenOver: true,
    ...(path !== "" && { placedAs: path }),
    ...(partitionBy.length > 0 && { partition: partitionOfPath(path, partitionBy) }),
  };
}
