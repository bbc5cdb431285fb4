import type { Home } from "./entries.ts";
import type {
  Delivery,
  Head,
  Identity,
  Intent,
  PastVersion,
  Pin,
  Publication,
  Result,
  RetiredFile,
  UnfinishedCommand,
} from "./records.ts";
import type { TableVersion } from "./table-version.ts";

/** What the entries up to `sequence` add up to. Only `applyEntry` changes it, and only this folder reads it. */
export interface LedgerState {
  /** Absent until the first entry of format 2. */
  identity?: Identity;
  sequence: number;
  /** The id of the last entry that counted. */
  lastEntry?: string;
  /** Where that entry was written. */
  home?: Home;
  /** Counts the changes of what a snapshot would show. */
  serial: number;
  prunedAt: number;
  /** How often `tx catalog gc --dropped` has asked that every catalog file be rid of deleted rows. */
  scrubs: number;
  /** The serial up to which the first snapshot with real rows, and not only those of `--empty`, was made. */
  realRowsSince?: number;
  /** These three are by `keyOf` the relation. */
  readonly heads: Map<string, Head>;
  readonly pins: Map<string, Pin>;
  readonly histories: Map<string, History>;
  /** By the names that past versions give them. */
  readonly layouts: Map<string, TableVersion>;
  /** By format and location, the last heads of tables that have since moved elsewhere. */
  readonly formerTables: Map<string, Head>;
  /** By the location or folder that stayed behind when the ledger was moved or copied, the ledger's address before. */
  readonly inherited: Map<string, string>;
  /** By id. */
  readonly intents: Map<string, Intent>;
  /** By node and then by intent, the serial of the newest version whose debts are not known to be paid. */
  readonly unsettled: Map<string, Readonly<Record<string, number>>>;
  /** By node. */
  readonly results: Map<string, Result>;
  /** By id. */
  readonly commands: Map<string, UnfinishedCommand>;
  /** By address. */
  readonly deliveries: Map<string, Delivery>;
  grants: Map<string, readonly string[]>;
  /** Those that are kept, oldest first. */
  publications: readonly Publication[];
  /** The catalogs that are stored beside the ledger. */
  storedFiles: readonly string[];
}

/** A table's earlier versions, oldest first, and the files that only they have. */
export interface History {
  readonly versions: readonly PastVersion[];
  readonly files: readonly RetiredFile[];
}

/** By the unique id of each node that has any, the roles that may read it, in lower case. */
export type Grants = ReadonlyMap<string, readonly string[]>;

export function emptyState(): LedgerState {
  return {
    sequence: 0,
    serial: 0,
    prunedAt: 0,
    scrubs: 0,
    heads: new Map(),
    pins: new Map(),
    histories: new Map(),
    layouts: new Map(),
    formerTables: new Map(),
    inherited: new Map(),
    intents: new Map(),
    unsettled: new Map(),
    results: new Map(),
    commands: new Map(),
    deliveries: new Map(),
    grants: new Map(),
    publications: [],
    storedFiles: [],
  };
}
