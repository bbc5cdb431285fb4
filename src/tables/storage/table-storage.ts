import { TxError, type Warn } from "../../diagnostics/diagnostic.ts";
import type { Column, Connection, Database } from "../../engine/database.ts";
import type { DataFile, FormatName, Placement, TableVersion } from "../../ledger/table-version.ts";
import type { Invocation } from "../../project/invocation.ts";
import type { Literal } from "../../sql/quote.ts";
import type { ObjectStore } from "../../stores/object-store.ts";

/** Where and how a model asks to be stored. */
export interface ExternalTable {
  /** The model's name, for messages. */
  readonly name: string;
  readonly format: FormatName;
  /** The address at which other tools find the table. */
  readonly location: string;
  /** A folder under `_tx/`, in the same store as the location, for files that only tx and its snapshots read. */
  readonly versionsFolder: string;
  readonly partitionBy: readonly string[];
  /** Whether writes build on earlier ones, so that the rows cannot be made again by running the model. */
  readonly keepsRows: boolean;
  /** Whether its loads look for rows by key or time, and so gain from the bounds of its files. */
  readonly usesBounds?: boolean;
  /** dbt-duckdb's `options`, rendered, under lower-case names, less `format` and `partition_by`. */
  readonly writeOptions: Readonly<Record<string, string>>;
  /** dbt-duckdb's `csv_read_options` and its kin, if the model has them. */
  readonly readOptions?: Readonly<Record<string, Literal>>;
  readonly ducklake?: DuckLakeTable;
}

/** A table's place in a DuckLake. */
export interface DuckLakeTable {
  /** What follows `ducklake:` in ATTACH. It may hold a password, so it must never be stored or shown. */
  readonly catalog: string;
  /** The folder for a new DuckLake's files. One that exists keeps its own, unless `movesWithData`. */
  readonly dataPath: string;
  /** The catalog is a file that is moved and copied along with the folder. */
  readonly movesWithData: boolean;
  readonly schema: string;
  readonly name: string;
  /** The model's configs that mean nothing to a DuckLake. */
  readonly unusedConfigs: readonly string[];
}

/** What a write does to the version that it builds on. */
export interface TableChange {
  /** For the table's history. */
  readonly operation: "overwrite" | "append" | "merge" | "delete+insert" | "insert_overwrite" | "optimize";
  /** The table's columns afterwards. Kept files may lack some, which read as NULL. */
  readonly columns: readonly Column[];
  /** A query with exactly those columns, for the rows of the new files. It is run once. */
  readonly rows: string;
  /** The files of the base that go: all, those listed, or those in a partition that the new files touch. */
  readonly removes: "all" | "touched partitions" | readonly DataFile[];
  /** Set if `rows` is another engine's SQL: has that engine write the Parquet files. Only Delta and Parquet take it. */
  readonly writeFiles?: (wanted: WantedFiles) => Promise<{ readonly files: DataFile[]; readonly rows: number }>;
}

export type FileChange = Pick<TableChange, "operation" | "removes">;

export function isBlindAppend({ operation, removes }: { operation: string; removes: TableChange["removes"] }): boolean {
  return operation === "append" && typeof removes !== "string" && removes.length === 0;
}

/** Where new files go, and what they hold. */
export type WantedFiles = Pick<TableVersion, "root" | "columns" | "partitionBy">;

/** What the ledger knows of a table. The placement is of an earlier version if a command was cut short. */
export interface KnownTable {
  readonly head: TableVersion;
  readonly placement?: Placement;
  readonly ancestors?: readonly string[];
  readonly earlierChecksums?: readonly string[];
  /** Set if a command that has not finished may have exposed one of these, and not recorded it. */
  readonly mayBeExposed?: () => readonly TableVersion[];
  /** The addresses of files at the location that belong to a former table. */
  readonly ignored?: ReadonlySet<string>;
}

/** How what is at a table's place compares with its head. */
export type Found =
  | "nothing"
  | "head"
  /** What tx left for an earlier version, or a part of the head. */
  | "earlier"
  /** The head with another tool's changes, or any table where the ledger has no head. */
  | "changed"
  /** A table with rows that the head lacks, which lacks rows of the head, and was not made from it. */
  | "diverged";

export interface Observation {
  readonly found: Found;
  /** What a write builds on unless it adopts. A table with a log of its own has only that log's newest version. */
  readonly base?: TableVersion;
  /** Those of the location's files that are tx's own, as they are now. */
  readonly placement?: Placement;
  /** The same, and all others that fit the table, for a write that is to replace them. */
  readonly placementOfAll?: Placement;
  /** A query for the rows that are there, which copies nothing. Absent if nothing is there. */
  readonly rowsSql?: () => Promise<string>;
  /** Makes a version of what is there. Without a head if its files cannot be read and the table can do without them. */
  readonly adopt?: () => Promise<Partial<KnownTable>>;
  /** Copies the head's lost files back from the location. Gives false if the location has its rows in other files. */
  readonly recover?: () => Promise<boolean>;
}

export interface ScanOptions {
  /** Adds the column `FILE_COLUMN`, with the address of each row's file. The model's read options then play no part. */
  readonly withFile?: boolean;
}

export interface StorageTools {
  readonly connection: Connection;
  readonly store: ObjectStore;
  readonly warn: Warn;
  /** Tells users of something that they would want to know, such as a partition that is gone. */
  readonly inform: (message: string) => void;
}

/** Exposing seldom runs a statement, and so borrows a connection only for that. */
export type ExposeTools = Omit<StorageTools, "connection"> & { readonly database: Pick<Database, "withConnection"> };

export interface Written {
  readonly version: TableVersion;
  /** The rows in the new files. */
  readonly rows: number;
}

/** Another writer moved the table in a way that this change did not reckon with. Plan it again and retry. */
export class WriteConflict extends TxError {}

export interface TableStorage {
  /** The type that a model's column has once it is in a table of this format. Absent if every type stays. */
  storedType?(column: Column): string;
  /** Compares the table's place with what the ledger knows. It changes no row. */
  observe(table: ExternalTable, known: KnownTable | undefined, tools: StorageTools): Promise<Observation>;
  /** Makes new files. A failure leaves the base and the location as they were. */
  write(
    table: ExternalTable,
    base: TableVersion | undefined,
    change: TableChange,
    tools: StorageTools,
  ): Promise<Written>;
  /** A new version like `earlier`, which `written` was built on. A `WriteConflict` if others have written too. */
  revert?(
    table: ExternalTable,
    written: TableVersion,
    earlier: TableVersion,
    tools: StorageTools,
  ): Promise<TableVersion>;
  /** Makes the location show the head. Safe to repeat, also after a kill. Absent where `write` does that. */
  expose?(table: ExternalTable, known: KnownTable, tools: ExposeTools): Promise<Placement>;
  /** A query for exactly this version, which stock DuckDB runs with no extension but `httpfs`. */
  readSql(version: TableVersion, options?: ScanOptions): string;
  /** A query for whatever is at the location when it runs, with this version's columns. */
  followSql(version: TableVersion): string;
}

export function storageTools(
  store: ObjectStore,
  connection: Connection,
  { warn, log }: Pick<Invocation, "warn" | "log">,
): StorageTools {
  return { connection, store, warn, inform: (message) => log("info", message) };
}
