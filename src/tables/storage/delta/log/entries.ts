import { inParallel } from "../../../../stores/in-parallel.ts";
import type { ObjectStore } from "../../../../stores/object-store.ts";
import { type Action, damagedLog, parseCommit } from "../protocol/actions.ts";
import { commitAddress, entryPrefix, type LogListing, logFolder, toListing } from "../protocol/log-names.ts";

export interface Commit {
  readonly version: number;
  readonly text: string;
  readonly actions: readonly Action[];
}

export async function listLog(location: string, store: ObjectStore, from?: number): Promise<LogListing> {
  const after = from === undefined ? undefined : entryPrefix(location, from);
  return toListing(await store.list(logFolder(location), { shallow: true, after }));
}

async function readCommit(location: string, version: number, store: ObjectStore): Promise<Commit> {
  const address = commitAddress(location, version);
  const text = (await store.get(address))?.toString();
  if (text === undefined) {
    throw damagedLog(address, `commit ${version} is missing`);
  }
  return { version, text, actions: parseCommit(text, address) };
}

export function readCommits(location: string, versions: readonly number[], store: ObjectStore): Promise<Commit[]> {
  return inParallel(versions, (version) => readCommit(location, version, store));
}

export function versionsFrom(first: number, last: number): number[] {
  return Array.from({ length: last - first + 1 }, (_, offset) => first + offset);
}
