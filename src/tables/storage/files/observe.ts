import type { Placement, TableVersion } from "../../../ledger/table-version.ts";
import { inParallel } from "../../../stores/in-parallel.ts";
import type { ObjectStore } from "../../../stores/object-store.ts";
import type { Comparison } from "../compare-rows.ts";
import { compareRows, isReadable, missingFiles } from "../compare-rows.ts";
import { addressOfFile } from "../file-scan.ts";
import type { ExternalTable, Found, KnownTable, Observation, StorageTools } from "../table-storage.ts";
import { withBoundsLoaded } from "./bounds.ts";
import { placementOf, targetsOf } from "./expose.ts";
import type { Listing } from "./location.ts";
import { addressAt, fitsLayout, listFitting } from "./location.ts";
import type { Recognised } from "./recognise.ts";
import { NO_SOURCE, recognise } from "./recognise.ts";
import { findFiles, rowsInPlace, takeOver, unlessPassing } from "./take-over.ts";
import { rowsSql } from "./version-reader.ts";

/** What is known of a location once its files are told apart. */
interface Sighting extends Recognised {
  readonly table: ExternalTable;
  readonly known: KnownTable;
  readonly listing: Listing;
  readonly tools: StorageTools;
  /** The location had the whole head, and has not been put back to an earlier state since. */
  readonly wasExposed: boolean;
}

export async function observeLocation(
  table: ExternalTable,
  known: KnownTable | undefined,
  tools: StorageTools,
): Promise<Observation> {
  if (known === undefined) {
    return observeUnknown(table, tools);
  }
  const { head } = known;
  const [fitting, base] = await Promise.all([
    listFitting(head.location, head, tools.store),
    table.usesBounds ? withBoundsLoaded(head, tools.store) : head,
  ]);
  const listing = new Map([...fitting].filter(([, { address }]) => !known.ignored?.has(address)));
  const recognised = await recognise(table, known, listing, tools.store);
  const hasEarlier = Object.values(recognised.own).some(({ source }) => source === NO_SOURCE);
  const wasExposed = known.placement?.version === head.id && !hasEarlier;
  const sighting = { ...recognised, table, known, listing, tools, wasExposed };
  const { found, own = recognised.own } = await judge(sighting);
  // Files of an earlier layout are not listed, and are still tx's to remove.
  const unlisted = Object.entries(known.placement?.files ?? {}).filter(([path]) => !fitsLayout(path, head));
  const isWhole = found === "head" && unlisted.length === 0;
  const placement = { version: isWhole ? head.id : "", files: { ...Object.fromEntries(unlisted), ...own } };
  if (found === "nothing") {
    return { found, base, placement };
  }
  return {
    found,
    base,
    placement,
    placementOfAll: { version: "", files: { ...placement.files, ...asPlaced(listing, NO_SOURCE) } },
    rowsSql: () => rowsInPlace(table, { layout: head, listing, head }, tools),
    adopt: () => adoptChanges(sighting, placement),
    recover: () => recover(head, tools.store),
  };
}

async function observeUnknown(table: ExternalTable, tools: StorageTools): Promise<Observation> {
  const finding = await findFiles(table, tools.store);
  if (finding.listing.size === 0) {
    return { found: "nothing" };
  }
  return {
    found: "changed",
    placementOfAll: { version: "", files: asPlaced(finding.listing, NO_SOURCE) },
    rowsSql: () => rowsInPlace(table, finding, tools),
    adopt: () => takeOver(table, finding, tools),
  };
}

function asPlaced(listing: Listing, source: string): Placement["files"] {
  return Object.fromEntries([...listing].map(([path, { tag }]) => [path, { tag, source }]));
}

type Verdict = { readonly found: Found; readonly own?: Recognised["own"] };

async function judge(sighting: Sighting): Promise<Verdict> {
  const { table, known, listing, own, foreign, wasExposed, isRewritten } = sighting;
  if (listing.size === 0) {
    return { found: "nothing" };
  }
  const targets = targetsOf(known.head);
  const present = targets.filter(({ path, source }) => own[path]?.source === source);
  if (foreign.size === 0) {
    if (present.length === targets.length && listing.size === targets.length) {
      return { found: "head" };
    }
    // Whoever removes a file leaves the others as they are, and a backup that is restored does not.
    return { found: wasExposed && !isRewritten ? "changed" : "earlier" };
  }
  if (!table.keepsRows) {
    return { found: "changed" };
  }
  if (present.length === 0) {
    return judgeByRows(sighting);
  }
  const isContested = !wasExposed && targets.some(({ path }) => foreign.has(path));
  return { found: isContested ? "diverged" : "changed" };
}

/** No file ties the location to the head. */
async function judgeByRows({ table, known, listing, tools, wasExposed }: Sighting): Promise<Verdict> {
  const { head } = known;

  const rows = await rowsInPlace(table, { layout: head, listing, head }, tools).catch(unlessPassing);
  if (rows === undefined) {
    return { found: "changed" };
  }
  const compare = async (version: TableVersion): Promise<Comparison | undefined> =>
    (await isReadable(version, tools.store))
      ? compareRows(tools.connection, rows, rowsSql(version)).catch(unlessPassing)
      : undefined;
  const comparison = await compare(head);
  if (comparison === "same" && head.folderOf === undefined) {
    return { found: "head", own: asPlaced(listing, targetsOf(head)[0]?.source ?? NO_SOURCE) };
  }

  let isEarlier = comparison === "fewer" && !wasExposed;
  for (const version of known.mayBeExposed?.() ?? []) {
    isEarlier ||= (await compare(version)) === "same";
  }
  if (isEarlier) {
    return { found: "earlier", own: asPlaced(listing, NO_SOURCE) };
  }
  return { found: comparison === "diverged" ? "diverged" : "changed" };
}

/** The next version has the head's files that are still there, or have yet to get there, and copies of all others. */
async function adoptChanges(sighting: Sighting, placement: Placement): Promise<Partial<KnownTable>> {
  const { table, known, listing, own, foreign, tools, wasExposed } = sighting;
  const { head } = known;
  const sources = new Map(targetsOf(head).map(({ path, source }) => [path, source]));
  const isThere = (path: string): boolean => own[path] !== undefined && own[path].source === sources.get(path);
  const isOwed = (path: string): boolean => !wasExposed && table.keepsRows && !foreign.has(path);
  const missing = new Set(await missingFiles(head, tools.store));
  const mayKeep = head.folderOf !== undefined && head.root === table.versionsFolder;
  const keepsSome = mayKeep && [...sources.keys()].some(isThere);
  const kept = head.files.filter((file) => {
    const path = file.placedAs ?? "";
    return keepsSome && !missing.has(file) && file.rows !== 0 && (isThere(path) || isOwed(path));
  });
  const keptPaths = new Set(kept.map(({ placedAs }) => placedAs));
  const isWanted = (path: string): boolean =>
    !keepsSome || foreign.has(path) || (isThere(path) && !keptPaths.has(path));
  const copied = new Map([...listing].filter(([path]) => isWanted(path)));
  const taken = await takeOver(table, { layout: head, listing: copied, head, kept }, tools);
  return { head: taken.head, placement: placementOf(taken.head, { ...placement.files, ...taken.placement?.files }) };
}

async function recover(head: TableVersion, store: ObjectStore): Promise<boolean> {
  const targets = targetsOf(head);
  if (targets.some(({ from }) => from === undefined)) {
    return false;
  }
  const missing = await missingFiles(head, store);
  const addresses = missing.map((file) => addressOfFile(head.root, file));
  await inParallel(missing, (file) =>
    store.copy(addressAt(head.location, file.placedAs ?? ""), addressOfFile(head.root, file)),
  );
  await store.flush(addresses);
  return true;
}
