import { TxError } from "../../../diagnostics/diagnostic.ts";
import { SqlError } from "../../../engine/database.ts";
import { joinAddress, nameOf, parentOf } from "../../../stores/address.ts";
import { inParallel } from "../../../stores/in-parallel.ts";
import type { ObjectInfo, ObjectStore } from "../../../stores/object-store.ts";
import { uniqueName } from "../data-files.ts";
import { addressOfFile } from "../file-scan.ts";
import { partitionOfPath } from "../partitions.ts";
import type { DataFile, ExternalTable, FormatTools, KnownTable, TableVersion } from "../table-format.ts";
import { describeFound, type FoundFiles } from "./found-files.ts";
import { type Layout, type Listing, layoutOf, listFile, listFitting, placingNote } from "./location.ts";
import { areEarlierFiles, intactFiles, isAsPlaced, TAKEN_OVER } from "./recognise.ts";
import { asWritten, customViewSql, rowsSql } from "./version-reader.ts";
import { readArgumentsOf } from "./write-options.ts";

/** The kinds of error that say nothing about the files. */
const PASSING_FAULTS = new Set(["HTTP", "Out of Memory", "Permission", "Connection"]);

export async function currentVersion(
  table: ExternalTable,
  known: KnownTable | undefined,
  tools: FormatTools,
): Promise<TableVersion | undefined> {
  if (known === undefined || known.head.location !== table.location || known.head.format === "delta") {
    return (await takeOverAll(table, known?.head, tools)) ?? known?.head;
  }
  const { head, placement } = known;
  if (placement?.version !== head.id) {
    return head;
  }
  const settled = head.replaces?.length ? { ...head, replaces: [] } : head;
  const listing = await listFitting(head.location, head, tools.store);
  if (listing.size === 0 || isAsPlaced(listing, placement)) {
    return settled;
  }
  if (await placingNote.namesAnother(table, head.id, tools.store)) {
    return head;
  }
  const intact = await intactFiles(head, placement, listing, tools.store);
  const intactPaths = new Set(intact.map((file) => file.placedAs ?? ""));
  const changed = new Map([...listing].filter(([path]) => !intactPaths.has(path)));
  if (changed.size === 0) {
    return intact.length === head.files.length
      ? settled
      : asFound({ ...settled, id: uniqueName(), files: intact }, listing);
  }
  if (!table.accumulates && (await areEarlierFiles(changed, head, tools.store))) {
    return head;
  }
  const version = await takeOver({ table, head, layout: head, intact, changed }, tools);
  return version === undefined ? settled : asFound(version, listing);
}

function asFound(version: TableVersion, listing: Listing): TableVersion {
  const tags = Object.fromEntries([...listing].map(([path, { tag }]) => [path, tag]));
  const sources = Object.fromEntries(version.files.map((file) => [file.placedAs ?? "", file.path]));
  return { ...version, found: { version: version.id, tags, sources } };
}

/** What fits the table at its location, or else the one file that lies where its folder is to be. */
async function findFiles(table: ExternalTable, store: ObjectStore): Promise<{ layout: Layout; changed: Listing }> {
  const layout = layoutOf(table);
  const file = await listFile(table.location, store);
  if (file.size > 0 || layout.folderOf === undefined) {
    return { layout: { partitionBy: [] }, changed: file };
  }
  return { layout, changed: await listFitting(table.location, layout, store) };
}

async function takeOverAll(
  table: ExternalTable,
  head: TableVersion | undefined,
  tools: FormatTools,
): Promise<TableVersion | undefined> {
  const { layout, changed } = await findFiles(table, tools.store);
  const version = changed.size === 0 ? undefined : await takeOver({ table, head, layout, intact: [], changed }, tools);
  return version && asFound(version, changed);
}

interface Finding {
  readonly table: ExternalTable;
  readonly head: TableVersion | undefined;
  readonly layout: Layout;
  /** The head's files that stay. */
  readonly intact: readonly DataFile[];
  /** Another tool's. */
  readonly changed: Listing;
}

function foundFile(path: string, { size, tag }: ObjectInfo, { partitionBy }: Layout, storedAs: string): DataFile {
  return {
    ...{ path: storedAs, size, takenOver: true, foundTag: tag },
    ...(path !== "" && { placedAs: path }),
    ...(partitionBy.length > 0 && { partition: partitionOfPath(path, partitionBy) }),
  };
}

/** Undefined if the files cannot be read and the table can do without them. */
async function takeOver(
  { table, head, layout, intact, changed }: Finding,
  tools: FormatTools,
): Promise<TableVersion | undefined> {
  const { location } = table;
  const id = uniqueName();
  const root = intact.length > 0 && head !== undefined ? head.root : table.versionsFolder;
  const copies = await inParallel([...changed], async ([path, info]) => {
    const storedAs = `${TAKEN_OVER}/${id}/${path || nameOf(location)}`;
    await tools.store.copy(info.address, joinAddress(root, storedAs));
    return foundFile(path, info, layout, storedAs);
  });
  const found: FoundFiles = {
    ...{ format: layout === head ? head.format : table.format, location, root, id, partitionBy: layout.partitionBy },
    ...(layout.folderOf !== undefined && { folderOf: layout.folderOf }),
    files: [...intact.filter((file) => file.rows !== 0), ...copies],
    replaces: intact.filter((file) => file.rows === 0).map((file) => file.placedAs ?? ""),
  };
  try {
    const version = await describeFound(table, found, head ? asWritten(head).columns : [], tools.connection);
    if (head !== undefined) {
      tools.inform(`another tool changed ${location}, so \`${table.name}\` goes on from what is there`);
    }
    return version;
  } catch (error) {
    if (!(error instanceof SqlError) || PASSING_FAULTS.has(error.kind)) {
      throw error;
    }
    const message = `what is at ${location} cannot be read as ${found.format}: ${error.message.split("\n")[0]}`;
    if (table.accumulates && head === undefined) {
      await tools.store.delete(
        copies.map((file) => addressOfFile(root, file)),
        root,
      );
      throw new TxError(message, {
        hint: `\`${table.name}\` adds to its earlier rows, so mend that file or move it away`,
      });
    }
    tools.warn({ message, hint: `a copy is kept in ${joinAddress(root, TAKEN_OVER, id)}` });
    return undefined;
  }
}

export async function locationSql(table: ExternalTable, tools: FormatTools): Promise<string | undefined> {
  const { layout, changed } = await findFiles(table, tools.store);
  if (changed.size === 0) {
    return undefined;
  }
  const { format, location } = table;
  const root = changed.has("") ? parentOf(location) : location;
  const files = [...changed].map(([path, info]) => foundFile(path, info, layout, path || nameOf(location)));
  const version = await describeFound(
    table,
    { format, location, root, id: "", files, ...layout },
    [],
    tools.connection,
  );
  const isCustom = table.readOptions !== undefined && version.files.length > 0;
  return isCustom ? customViewSql(version, readArgumentsOf(table, [])) : rowsSql(version);
}
