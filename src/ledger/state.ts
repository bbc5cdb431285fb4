import type { CatalogObject } from "./objects.ts";

/** The newest object at a relation, published or not. */
export interface Head extends CatalogObject {
  /** The number of the first entry at which any of its files was part of a head. */
  readonly since: number;
  /** Its node is gone from the project. It stays out of snapshots, and its data stays. */
  readonly dropped?: boolean;
}

/** A reason for readers to keep the previous snapshot. */
export interface Hold {
  /** `behind`: a parent has moved, and the command that was to run this node next has not done so. */
  readonly kind: "failed" | "behind";
  readonly command: string;
}

/** A command that has started and not finished, whether or not its process still lives. */
export interface RunningCommand {
  readonly host: string;
  /** Tells apart containers that share a host name, and the boots of a machine. */
  readonly processSpace: string;
  readonly pid: number;
  /** The number of the entry at which it started. */
  readonly since: number;
  readonly seenAt: number;
}

/** A snapshot that readers were given. */
export interface Publication {
  /** Counts from 1. */
  readonly number: number;
  readonly at: number;
  readonly command: string;
  readonly host: string;
  /** The stored copy of the catalog. */
  readonly file: string;
  /** The number of the last entry that it took into account. */
  readonly upTo: number;
  /** The numbers of the entries whose heads it shows: one, and more while a rollback pins some models. */
  readonly shows: readonly number[];
  /** For a rollback, the number of the publication that it shows again. */
  readonly restores?: number;
}

/** What readers see at a relation in place of its head, until its node is rebuilt. Null: nothing. */
export interface Pin {
  readonly object: CatalogObject | null;
  readonly shows: readonly number[];
}

/** Files that heads named from entry `since` up to, but not at, entry `until`. */
export interface RetiredFiles {
  readonly id: string;
  readonly root: string;
  readonly paths: readonly string[];
  readonly since: number;
  readonly until: number;
  readonly at: number;
  /** Another tool wrote these rows, so they stay until `tx catalog gc --dropped`. */
  readonly takenOver?: boolean;
}

export interface Delivery {
  readonly number: number;
  /** The file's tag then, and the settings that shaped it. */
  readonly tag: string;
  readonly settings: string;
}

/** By the unique id of each node that has any, the roles that may read it, in lower case. */
export type Grants = ReadonlyMap<string, readonly string[]>;

/** What the entries up to `sequence` add up to. Only `applyEntry` changes it. */
export interface LedgerState {
  sequence: number;
  /** The number of the last entry that changed what a snapshot would show. */
  changedAt: number;
  prunedAt: number;
  /** By `keyOf` the relation. */
  readonly heads: Map<string, Head>;
  readonly pins: Map<string, Pin>;
  /** By the node's unique id, one for each command that holds it. Never an empty list. */
  readonly holds: Map<string, readonly Hold[]>;
  /** By the node's unique id, what its last good run depended on. Only `--changed` reads it. */
  readonly fingerprints: Map<string, string>;
  /** By the command's id. */
  readonly running: Map<string, RunningCommand>;
  /** By address. */
  readonly deliveries: Map<string, Delivery>;
  grants: Map<string, readonly string[]>;
  /** Those that are kept, oldest first. */
  publications: Publication[];
  /** The copies of the catalog that are stored beside the ledger. */
  storedFiles: string[];
  retired: RetiredFiles[];
}

export function emptyState(): LedgerState {
  return {
    sequence: 0,
    changedAt: 0,
    prunedAt: 0,
    heads: new Map(),
    pins: new Map(),
    holds: new Map(),
    fingerprints: new Map(),
    running: new Map(),
    deliveries: new Map(),
    grants: new Map(),
    publications: [],
    storedFiles: [],
    retired: [],
  };
}

/** What a snapshot made now would show, by key: the heads of the project's nodes, except where a pin stands. */
export function visibleObjects(state: LedgerState): Map<string, CatalogObject> {
  const visible = new Map<string, CatalogObject>();
  for (const [key, head] of state.heads) {
    const pin = state.pins.get(key);
    const object = pin ? pin.object : head.dropped ? null : head;
    if (object && object.relation.database === undefined) {
      visible.set(key, object);
    }
  }
  return visible;
}
