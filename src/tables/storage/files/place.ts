import { plural } from "../../../diagnostics/plural.ts";
import { parentOf } from "../../../stores/address.ts";
import { hash } from "../../../stores/hash.ts";
import { inParallel } from "../../../stores/in-parallel.ts";
import { addressOfFile } from "../file-scan.ts";
import { shapeOf } from "../parquet-reader.ts";
import {
  type ExternalTable,
  type KnownTable,
  type Placement,
  type PlacingTools,
  type TableVersion,
  WriteConflict,
} from "../table-format.ts";
import { addressAt, fitsLayout, type Listing, listFile, listFolder, placingNote } from "./location.ts";
import { asWritten, rowsSql } from "./version-reader.ts";
import { writeRows } from "./write-rows.ts";

const ATTEMPTS = 5;

/** Stands for a copy that another host got ahead of. */
const OVERTAKEN = "";

/** Marks the source of a file with no rows, whose folder is no partition. */
const EMPTY = "empty:";

/** One object of the location. */
interface Target {
  readonly path: string;
  /** Names its contents. */
  readonly source: string;
  /** The file to copy. Undefined if it has to be put together from the version's files. */
  readonly from?: string;
  readonly foundTag?: string;
}

interface Placing extends KnownTable {
  readonly table: ExternalTable;
  readonly tools: PlacingTools;
}

export async function place(table: ExternalTable, known: KnownTable, tools: PlacingTools): Promise<Placement> {
  const placing = { ...known, table, tools };
  const targets = targetsOf(known.head);
  for (let attempt = 0; attempt < ATTEMPTS; attempt++) {
    const tags = await placeTargets(targets, placing);
    if (tags !== undefined) {
      return {
        version: known.head.id,
        tags: Object.fromEntries(targets.map(({ path }, index) => [path, tags[index] ?? OVERTAKEN])),
        sources: Object.fromEntries(targets.map(({ path, source }) => [path, source])),
      };
    }
  }
  throw new WriteConflict(`another writer keeps changing ${known.head.location}`, { hint: "run the command again" });
}

function targetsOf(head: TableVersion): Target[] {
  const targets = head.files.map((file) => ({
    path: file.placedAs ?? "",
    source: file.rows === 0 ? `${EMPTY}${file.path}` : file.path,
    from: addressOfFile(head.root, file),
    foundTag: file.foundTag,
  }));
  const shape = shapeOf(asWritten(head).columns);
  const isOneWholeFile = head.files.length === 1 && (head.files[0]?.shape ?? shape) === shape;
  if (head.folderOf !== undefined || isOneWholeFile) {
    return targets;
  }
  const contents = [shape, ...head.files.map((file) => file.path)].join("\n");
  return [{ path: "", source: hash("sha256", contents, "base64url") }];
}

/** Gives each target's tag, or undefined if another writer came between. */
async function placeTargets(targets: readonly Target[], placing: Placing): Promise<string[] | undefined> {
  const { table, head, tools } = placing;
  const listing = await survey(placing);
  // In this order, a copy that replaces a faster host's newer file also replaces that host's note.
  if (table.accumulates) {
    await placingNote.write(table, head.id, tools.store);
  }
  const wanted = new Set(targets.map(({ path }) => path));
  const stale = ownPaths(listing, placing).filter((path) => !wanted.has(path));
  // A disk cannot hold a file and a folder of one name.
  const isInTheWay = head.folderOf === undefined || listing.has("");
  if (isInTheWay) {
    await removeStale(stale, wanted, placing);
  }
  const tags = await inParallel(targets, (target) => placeTarget(target, listing, placing));
  if (tags.includes(OVERTAKEN)) {
    return undefined;
  }
  if (!isInTheWay) {
    await removeStale(stale, wanted, placing);
  }
  return tags;
}

/** What is at the location, as far as it matters. A file that only ever is overwritten needs no look at all. */
async function survey({ table, head, placement, tools }: Placing): Promise<Listing> {
  const earlier = [...Object.keys(placement?.tags ?? {}), ...(head.replaces ?? [])];
  if (head.folderOf !== undefined) {
    const mayBeFile = placement === undefined || earlier.includes("");
    const file = mayBeFile ? await listFile(head.location, tools.store) : undefined;
    return file?.size ? file : listFolder(head.location, tools.store);
  }
  if (earlier.some((path) => path !== "")) {
    const file = await listFile(head.location, tools.store);
    return file.size > 0 ? file : listFolder(head.location, tools.store);
  }
  const mayBeInPlace = table.accumulates || placement?.version === head.id || head.files[0]?.takenOver;
  return mayBeInPlace ? listFile(head.location, tools.store) : new Map();
}

/** A file that another tool added since the table was last looked at is not tx's to remove. */
function ownPaths(listing: Listing, { head, placement }: Placing): string[] {
  const known = new Set([...Object.keys(placement?.tags ?? {}), ...(head.replaces ?? [])]);
  return [...listing.keys()].filter(
    (path) => known.has(path) || (head.replaces === undefined && fitsLayout(path, head)),
  );
}

async function placeTarget(target: Target, listing: Listing, placing: Placing): Promise<string> {
  const { table, head, placement, tools } = placing;
  const { path, source, foundTag } = target;
  const present = listing.get(path)?.tag;
  const placed = placement?.sources?.[path] === source ? placement.tags[path] : undefined;
  if (present !== undefined && (present === placed || present === foundTag)) {
    return present;
  }
  const to = addressAt(head.location, path);
  const copy = async (from: string): Promise<string> => {
    const copied = await (table.accumulates
      ? tools.store.copyIfUnchanged(from, to, present)
      : tools.store.copy(from, to));
    return copied?.tag ?? OVERTAKEN;
  };
  return target.from === undefined ? withWholeFile(placing, copy) : copy(target.from);
}

async function withWholeFile(
  { table, head, tools }: Placing,
  use: (address: string) => Promise<string>,
): Promise<string> {
  const { columns } = asWritten(head);
  const rows = { sql: rowsSql(head), given: columns, columns };
  const { files } = await tools.database.withConnection((connection) =>
    writeRows(table, rows, { ...tools, connection }, { targetFileBytes: undefined, keepEmpty: true, flush: false }),
  );
  const addresses = files.map((file) => addressOfFile(table.versionsFolder, file));
  try {
    return await use(addresses[0] ?? "");
  } finally {
    await tools.store.delete(addresses, table.versionsFolder);
  }
}

async function removeStale(stale: readonly string[], wanted: ReadonlySet<string>, placing: Placing): Promise<void> {
  const { table, head, tools } = placing;
  if (stale.length === 0) {
    return;
  }
  if (table.accumulates) {
    await placingNote.write(table, head.id, tools.store);
  }
  const within = head.folderOf === undefined ? parentOf(head.location) : head.location;
  await tools.store.delete(
    stale.map((path) => addressAt(head.location, path)),
    within,
  );
  const remaining = new Set([...wanted].map(parentOf));
  const withRows = stale.filter((path) => !placing.placement?.sources?.[path]?.startsWith(EMPTY));
  const gone = [...new Set(withRows.map(parentOf))].filter((folder) => folder !== "." && !remaining.has(folder));
  if (gone.length > 0) {
    const more = gone.length > 5 ? ` and ${gone.length - 5} more` : "";
    const what = `${gone.length} ${plural(gone.length, "partition")}`;
    tools.inform(`removed ${what} that \`${table.name}\` no longer has: ${gone.slice(0, 5).join(", ")}${more}`);
  }
}
