import { TxError } from "../../diagnostics/diagnostic.ts";
import type { FormatName, TableVersion } from "../../ledger/table-version.ts";
import type { ObjectInfo } from "../../stores/object-store.ts";
import type { ExternalTable, StorageTools } from "./table-storage.ts";

/** A version by its number, or the one that was the newest at a time. */
export type VersionChoice = number | Date;

export interface HistoryEntry {
  readonly version: number;
  /** Milliseconds since 1970. */
  readonly timestamp: number;
  /** For a commit of tx, the mode or the command. For another tool's, its own word in lower case. */
  readonly operation: string;
  readonly engine?: string;
  readonly filesAdded: number;
  readonly filesRemoved: number;
  /** The rows in those files, where the log says. A merge carries some from removed files into added ones. */
  readonly rowsAdded?: number;
  readonly rowsRemoved?: number;
}

export interface OptimizeOptions {
  /** Rewrites every partition in this order, so that readers can skip files by these columns. */
  readonly sortBy?: readonly string[];
  readonly targetFileBytes?: number;
}

export interface Optimized {
  readonly version: TableVersion;
  readonly filesRemoved: number;
  readonly filesAdded: number;
}

export interface Restored {
  readonly version: TableVersion;
  readonly filesRestored: number;
  readonly filesRemoved: number;
}

export interface VacuumOptions {
  /** How long a file stays after it has left the table. By default the table's own property, else 7 days. */
  readonly retainMilliseconds?: number;
  /** A file that left the table after this time stays, whatever the retention. */
  readonly keepSince?: number;
  readonly dryRun: boolean;
  /** The addresses of files that stay whatever their age. */
  readonly protectedFiles: Pick<ReadonlySet<string>, "has">;
}

export interface Vacuumed {
  /** The addresses of the files that were deleted, or in a dry run would be. */
  readonly files: readonly string[];
  readonly bytes: number;
  readonly retainMilliseconds: number;
}

/** What a format with a log of its own can do with a table, besides reading and writing its newest version. */
export interface TableUpkeep {
  /** Newest first. */
  history(table: ExternalTable, tools: StorageTools): Promise<HistoryEntry[]>;
  /** The newest version if none is chosen. Fails if it can no longer be read. */
  versionAt(table: ExternalTable, at: VersionChoice | undefined, tools: StorageTools): Promise<TableVersion>;
  /** The version that this one was made from. Before the first, one with no rows. */
  versionBefore(table: ExternalTable, version: TableVersion, tools: StorageTools): Promise<TableVersion>;
  numberOf(version: TableVersion): number;

  optimize(table: ExternalTable, options: OptimizeOptions, tools: StorageTools): Promise<Optimized>;
  restore(table: ExternalTable, at: VersionChoice, tools: StorageTools): Promise<Restored>;
  vacuum(table: ExternalTable, options: VacuumOptions, tools: StorageTools): Promise<Vacuumed>;
  /** All the table's own files, its log last. Undefined if it has moved on from this version. */
  filesOfTable(version: TableVersion, table: ExternalTable, tools: StorageTools): Promise<ObjectInfo[] | undefined>;
  /** Takes the table out of a catalog that lists it, unless it has moved on from this version. */
  drop?(version: TableVersion, table: ExternalTable, tools: StorageTools): Promise<void>;
  /** The files that these processes, each named by its `processMark`, wrote for the table and never committed. */
  uncommittedFiles?(table: ExternalTable, marks: readonly string[], tools: StorageTools): Promise<ObjectInfo[]>;
}

const UPKEEP: Readonly<Partial<Record<FormatName, () => Promise<TableUpkeep>>>> = {
  delta: async () => (await import("./delta/upkeep/upkeep.ts")).deltaUpkeep,
  ducklake: async () => (await import("./ducklake/upkeep.ts")).ducklakeUpkeep,
};

/** Undefined for a format whose versions the ledger keeps. */
export async function upkeepOf({ format }: Pick<ExternalTable, "format">): Promise<TableUpkeep | undefined> {
  return UPKEEP[format]?.();
}

const TIME = /^(\d{4}-\d\d-\d\d)(?:[T ](\d\d:\d\d(?::\d\d(?:\.\d+)?)?) ?(Z|UTC|[+-]\d\d(?::?\d\d)?)?)?$/i;

/** A time with no zone is in UTC, so that it means the same on every host. */
export function parseVersionChoice(text: string): VersionChoice {
  if (/^\d{1,15}$/.test(text.trim())) {
    return Number(text);
  }
  const [, day, clock = "00:00", zone = "Z"] = TIME.exec(text.trim()) ?? [];
  const offset = /^[+-]/.test(zone) ? `${zone.slice(0, 3)}:${zone.slice(3).replace(":", "") || "00"}` : "Z";
  const time = new Date(`${day}T${clock}${offset}`);
  // JavaScript takes the 30th of February for a day in March.
  if (day === undefined || Number.isNaN(time.getTime()) || !new Date(day).toISOString().startsWith(day)) {
    throw new TxError(`\`${text}\` is neither the number of a version nor a time`, {
      hint: "write it like 3 or 2024-05-01T12:00:00Z",
    });
  }
  return time;
}
