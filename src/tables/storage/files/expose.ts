import { plural } from "../../../diagnostics/plural.ts";
import type { PlacedFile, Placement, TableVersion } from "../../../ledger/table-version.ts";
import { isRemote, parentOf } from "../../../stores/address.ts";
import { hash } from "../../../stores/hash.ts";
import { inParallel } from "../../../stores/in-parallel.ts";
import { addressOfFile } from "../file-scan.ts";
import { shapeOf } from "../parquet-reader.ts";
import type { ExposeTools, ExternalTable, KnownTable } from "../table-storage.ts";
import { WriteConflict } from "../table-storage.ts";
import type { Listing } from "./location.ts";
import { addressAt, listFile, listFolder } from "./location.ts";
import { placedChecksum } from "./recognise.ts";
import { asWritten, rowsSql } from "./version-reader.ts";
import { writeRows } from "./write-rows.ts";

const ATTEMPTS = 5;

/** Marks the source of a file with no rows, whose folder is no partition. */
const EMPTY = "empty:";

/** One object of the location. */
interface Target {
  readonly path: string;
  /** Names its contents. */
  readonly source: string;
  /** The file to copy. Undefined if it has to be put together from the version's files. */
  readonly from?: string;
}

interface Exposing extends KnownTable {
  readonly table: ExternalTable;
  readonly tools: ExposeTools;
}

export async function expose(table: ExternalTable, known: KnownTable, tools: ExposeTools): Promise<Placement> {
  const targets = targetsOf(known.head);
  for (let attempt = 0; attempt < ATTEMPTS; attempt++) {
    const files = await placeTargets(targets, { ...known, table, tools });
    if (files !== undefined) {
      return { version: known.head.id, files };
    }
  }
  throw new WriteConflict(`another writer keeps changing ${known.head.location}`, { hint: "run the command again" });
}

/** The objects that a location has while it shows this version. */
export function targetsOf(head: TableVersion): Target[] {
  const targets = head.files.map((file) => ({
    path: file.placedAs ?? "",
    source: file.rows === 0 ? `${EMPTY}${file.path}` : file.path,
    from: addressOfFile(head.root, file),
  }));
  const shape = shapeOf(asWritten(head).columns);
  const isOneWholeFile = head.files.length === 1 && (head.files[0]?.shape ?? shape) === shape;
  if (head.folderOf !== undefined || isOneWholeFile) {
    return targets;
  }
  const contents = [shape, ...head.files.map((file) => file.path)].join("\n");
  return [{ path: "", source: hash("sha256", contents, "base64url") }];
}

/** The placement of these files, which is the version's only if they are exactly what that should have. */
export function placementOf(version: TableVersion | undefined, files: Placement["files"]): Placement {
  const targets = version ? targetsOf(version) : [];
  const isWhole =
    targets.length === Object.keys(files).length && targets.every(({ path, source }) => files[path]?.source === source);
  return { version: version && isWhole ? version.id : "", files };
}

/** Undefined if another writer came between. */
async function placeTargets(targets: readonly Target[], exposing: Exposing): Promise<Placement["files"] | undefined> {
  const { head, placement } = exposing;
  const listing = await survey(exposing);
  const wanted = new Set(targets.map(({ path }) => path));
  // A file that another tool has added since the table was observed is not tx's to remove.
  const stale = Object.keys(placement?.files ?? {}).filter((path) => listing.has(path) && !wanted.has(path));
  // A disk cannot hold a file and a folder of one name.
  const isInTheWay = head.folderOf === undefined || listing.has("");
  if (isInTheWay) {
    await removeStale(stale, wanted, exposing);
  }
  const placed = await inParallel(targets, (target) => placeTarget(target, listing, exposing));
  if (placed.includes(undefined)) {
    return undefined;
  }
  if (!isInTheWay) {
    await removeStale(stale, wanted, exposing);
  }
  return Object.fromEntries(targets.flatMap(({ path }, index) => (placed[index] ? [[path, placed[index]]] : [])));
}

/** What is at the location, as far as it matters. A file that only ever is overwritten needs no look at all. */
async function survey({ table, head, placement, tools }: Exposing): Promise<Listing> {
  const earlier = Object.keys(placement?.files ?? {});
  const mayBeFolder = head.folderOf !== undefined || earlier.some((path) => path !== "");
  const mayBeFile = head.folderOf === undefined || earlier.includes("");
  if (!mayBeFolder && !table.keepsRows && placement?.files[""]?.source !== targetsOf(head)[0]?.source) {
    return new Map();
  }
  const file = mayBeFile ? await listFile(head.location, tools.store) : new Map();
  return file.size > 0 || !mayBeFolder ? file : listFolder(head.location, tools.store);
}

async function placeTarget(target: Target, listing: Listing, exposing: Exposing): Promise<PlacedFile | undefined> {
  const { table, head, placement, tools } = exposing;
  const { path, source } = target;
  const present = listing.get(path)?.tag;
  const placed = placement?.files[path];
  if (placed?.source === source && placed.tag === present) {
    return placed;
  }
  const to = addressAt(head.location, path);
  const copy = async (from: string): Promise<PlacedFile | undefined> => {
    if (!table.keepsRows) {
      return { tag: (await tools.store.copy(from, to)).tag, source };
    }
    const copied = await tools.store.copyIfUnchanged(from, to, present);
    // On a disk the original is read, since another host may have replaced the copy by now.
    const checked = copied && (isRemote(to) || isRemote(from) ? copied : { ...copied, address: from });
    return checked && { tag: checked.tag, source, checksum: await placedChecksum(path, checked) };
  };
  return target.from === undefined ? withWholeFile(exposing, copy) : copy(target.from);
}

async function withWholeFile<Result>(
  { table, head, tools }: Exposing,
  use: (address: string) => Promise<Result>,
): Promise<Result> {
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

async function removeStale(stale: readonly string[], wanted: ReadonlySet<string>, exposing: Exposing): Promise<void> {
  const { table, head, placement, tools } = exposing;
  if (stale.length === 0) {
    return;
  }
  const within = head.folderOf === undefined ? parentOf(head.location) : head.location;
  await tools.store.delete(
    stale.map((path) => addressAt(head.location, path)),
    within,
  );
  const remaining = new Set([...wanted].map(parentOf));
  const withRows = stale.filter((path) => !placement?.files[path]?.source.startsWith(EMPTY));
  const gone = [...new Set(withRows.map(parentOf))].filter((folder) => folder !== "." && !remaining.has(folder));
  if (gone.length > 0) {
    const more = gone.length > 5 ? ` and ${gone.length - 5} more` : "";
    const what = `${gone.length} ${plural(gone.length, "partition")}`;
    tools.inform(`removed ${what} that \`${table.name}\` no longer has: ${gone.slice(0, 5).join(", ")}${more}`);
  }
}
