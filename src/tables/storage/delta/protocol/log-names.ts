import { joinAddress, nameOf } from "../../../../stores/address.ts";
import type { ObjectInfo } from "../../../../stores/object-store.ts";

export interface Checkpoint {
  readonly version: number;
  readonly parts: readonly string[];
}

/** What a listing of `_delta_log` holds. */
export interface LogListing {
  readonly commits: ReadonlyMap<number, ObjectInfo>;
  /** Only those with all their parts, newest first. */
  readonly checkpoints: readonly Checkpoint[];
  readonly hasV2Checkpoint: boolean;
  /** The highest version that any entry names, or -1. */
  readonly newest: number;
}

export function logFolder(location: string): string {
  return joinAddress(location, "_delta_log");
}

/** Sorts just before every entry of this version. */
export function entryPrefix(location: string, version: number): string {
  return joinAddress(logFolder(location), String(version).padStart(20, "0"));
}

export function commitAddress(location: string, version: number): string {
  return `${entryPrefix(location, version)}.json`;
}

export function checkpointAddress(location: string, version: number): string {
  return `${entryPrefix(location, version)}.checkpoint.parquet`;
}

export function lastCheckpointAddress(location: string): string {
  return joinAddress(logFolder(location), "_last_checkpoint");
}

const ENTRY =
  /^(\d{20})\.(?:(json)|checkpoint(?:\.\d{10}\.(\d{10}))?\.parquet|checkpoint\.([\w-]{36})\.(?:json|parquet))$/;

export function toListing(objects: readonly ObjectInfo[]): LogListing {
  const commits = new Map<number, ObjectInfo>();
  const checkpoints = new Map<string, { version: number; expected: number; parts: string[] }>();
  let hasV2Checkpoint = false;
  let newest = -1;
  for (const object of objects) {
    const [, digits, isCommit, partCount, uuid] = ENTRY.exec(nameOf(object.address)) ?? [];
    if (digits === undefined) {
      continue;
    }
    const version = Number(digits);
    newest = Math.max(newest, version);
    if (isCommit) {
      commits.set(version, object);
    } else if (uuid) {
      hasV2Checkpoint = true;
    } else {
      const key = `${version} ${partCount}`;
      const checkpoint = checkpoints.get(key) ?? { version, expected: Number(partCount ?? 1), parts: [] };
      checkpoint.parts.push(object.address);
      checkpoints.set(key, checkpoint);
    }
  }
  const complete = [...checkpoints.values()].filter(({ parts, expected }) => parts.length === expected);
  return {
    commits,
    checkpoints: complete.sort((left, right) => right.version - left.version),
    hasV2Checkpoint,
    newest,
  };
}

/** The first version of the unbroken run of commits that ends at `version`, or `version + 1` if that one is gone. */
export function startOfRun(listing: LogListing, version: number): number {
  let first = version + 1;
  while (listing.commits.has(first - 1)) {
    first--;
  }
  return first;
}
