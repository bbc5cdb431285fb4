import * as z from "zod/mini";
import { Cancelled } from "../../../../engine/database.ts";
import type { StorageTools } from "../../table-storage.ts";
import { damagedLog } from "../protocol/actions.ts";
import { unsupportedFeature } from "../protocol/features.ts";
import {
  type Checkpoint,
  commitAddress,
  type LogListing,
  lastCheckpointAddress,
  startOfRun,
} from "../protocol/log-names.ts";
import { replay, type TableState, versionIdOf } from "../protocol/state.ts";
import { listLog, readCommits, versionsFrom } from "./entries.ts";
import { readCheckpoint } from "./read-checkpoint.ts";

const MOST_TABLES_REMEMBERED = 256;
/** Further behind than this, a checkpoint is the quicker way to the newest version. */
const MOST_COMMITS_TO_CATCH_UP = 30;

interface Opened {
  readonly state: TableState;
  /** The text of the state's own commit. A table that was deleted and made anew has another there. */
  readonly commitText: string | undefined;
}

const remembered = new Map<string, Opened>();

export function remember(opened: Opened): void {
  remembered.delete(opened.state.location);
  remembered.set(opened.state.location, opened);
  const [oldest = ""] = remembered.keys();
  if (remembered.size > MOST_TABLES_REMEMBERED) {
    remembered.delete(oldest);
  }
}

/** The state behind a version that this process has just opened. */
export function recall(location: string, versionId: string): TableState | undefined {
  const state = remembered.get(location)?.state;
  return state && versionIdOf(state) === versionId ? state : undefined;
}

/** The table's newest state, or undefined if the location has no log. */
export async function openTable(location: string, tools: StorageTools): Promise<TableState | undefined> {
  const known = remembered.get(location);
  const opened = (known && (await catchUp(known, tools))) ?? (await openAfresh(location, tools));
  if (opened === undefined) {
    remembered.delete(location);
  } else {
    remember(opened);
  }
  return opened?.state;
}

async function catchUp(known: Opened, tools: StorageTools): Promise<Opened | undefined> {
  const { location, version } = known.state;
  const [own, listing] = await Promise.all([
    tools.store.get(commitAddress(location, version)),
    listLog(location, tools.store, version),
  ]);
  const isSameTable = own !== undefined && own.toString() === known.commitText;
  const isNear = listing.newest >= version && listing.newest - version <= MOST_COMMITS_TO_CATCH_UP;
  if (!isSameTable || !isNear || startOfRun(listing, listing.newest) > version) {
    return undefined;
  }
  return listing.newest === version ? known : advance(location, known.state, listing.newest, tools);
}

async function openAfresh(location: string, tools: StorageTools): Promise<Opened | undefined> {
  const hint = await readLastCheckpoint(location, tools);
  if (hint !== undefined) {
    const recent = await listLog(location, tools.store, hint);
    // `_last_checkpoint` is only a hint. If it leads nowhere, the whole log decides, and reports any fault.
    const opened = await load(location, recent, recent.newest, tools).catch(ignoreUnlessCancelled);
    if (opened !== undefined) {
      return opened;
    }
  }
  const listing = await listLog(location, tools.store);
  if (listing.newest < 0) {
    return undefined;
  }
  const opened = await load(location, listing, listing.newest, tools);
  if (opened !== undefined) {
    return opened;
  }
  const missing = startOfRun(listing, listing.newest) - 1;
  throw listing.hasV2Checkpoint
    ? unsupportedFeature(location, "v2Checkpoint")
    : damagedLog(commitAddress(location, missing), `commit ${missing} is missing, and no checkpoint covers it`);
}

const lastCheckpoint = z.object({ version: z.int().check(z.nonnegative()) });

async function readLastCheckpoint(location: string, tools: StorageTools): Promise<number | undefined> {
  const contents = await tools.store.get(lastCheckpointAddress(location));
  try {
    return contents && lastCheckpoint.parse(JSON.parse(contents.toString())).version;
  } catch {
    return undefined;
  }
}

function ignoreUnlessCancelled(error: unknown): undefined {
  if (error instanceof Cancelled) {
    throw error;
  }
  return undefined;
}

/** Undefined if the log no longer holds enough to rebuild that version. */
export async function openVersion(
  location: string,
  listing: LogListing,
  version: number,
  tools: StorageTools,
): Promise<TableState | undefined> {
  return (await load(location, listing, version, tools))?.state;
}

async function load(
  location: string,
  listing: LogListing,
  version: number,
  tools: StorageTools,
): Promise<Opened | undefined> {
  const first = startOfRun(listing, version);
  const usable = listing.checkpoints.filter((each) => each.version <= version && each.version >= first - 1);
  const isWhole = first === 0 && version >= 0;
  for (const checkpoint of usable) {
    const reading = stateOf(location, checkpoint, tools);
    const isLastResort = !isWhole && checkpoint === usable.at(-1);
    const state = await (isLastResort ? reading : reading.catch(ignoreUnlessCancelled));
    if (state?.version === version) {
      return { state, commitText: (await tools.store.get(commitAddress(location, version)))?.toString() };
    }
    if (state !== undefined) {
      return advance(location, state, version, tools);
    }
  }
  return isWhole ? advance(location, undefined, version, tools) : undefined;
}

async function stateOf(location: string, checkpoint: Checkpoint, tools: StorageTools): Promise<TableState> {
  return replay(location, undefined, await readCheckpoint(checkpoint, tools.connection), checkpoint.version);
}

async function advance(
  location: string,
  earlier: TableState | undefined,
  version: number,
  tools: StorageTools,
): Promise<Opened> {
  const commits = await readCommits(location, versionsFrom((earlier?.version ?? -1) + 1, version), tools.store);
  const actions = commits.flatMap((commit) => commit.actions);
  return { state: replay(location, earlier, actions, version), commitText: commits.at(-1)?.text };
}
