import { TxError, type Warn } from "../../diagnostics/diagnostic.ts";
import type { Column, Connection, Database } from "../../engine/database.ts";
import type { Literal } from "../../sql/quote.ts";
import type { ObjectStore } from "../../stores/object-store.ts";

export type FormatName = "parquet" | "csv" | "json" | "delta" | "ducklake";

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
  readonly accumulates: boolean;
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

/** Bounds as DuckDB's text for the column's type. What is absent is unknown; what is present is never wrong. */
export interface ColumnStatistics {
  readonly min?: string;
  readonly max?: string;
  readonly nulls?: number;
}

/** A file that is never changed. */
export interface DataFile {
  /** Relative to its version's `root`, not URL-encoded beyond what its name on disk is. */
  readonly path: string;
  readonly size: number;
  readonly rows?: number;
  /** The value of each partition column, as DuckDB's text. */
  readonly partition?: Readonly<Record<string, string | null>>;
  readonly statistics?: Readonly<Record<string, ColumnStatistics>>;
  /** Another tool wrote these rows, so retention leaves the file alone. */
  readonly takenOver?: boolean;
  /** Set by `writeDataFiles`. A Parquet file that has it is read without opening it first to learn its columns. */
  readonly shape?: string;
  /** Its path within a location that is a folder. */
  readonly placedAs?: string;
  /** The tag that it had at the location when it was taken over. */
  readonly foundTag?: string;
}

/** What it takes to read CSV or JSON files. */
export interface Dialect {
  /** Arguments of `read_csv` or `read_json`. */
  readonly options: Readonly<Record<string, Literal>>;
  /** Another tool wrote the files, so DuckDB detects what the options leave open. */
  readonly detect?: boolean;
  /** The files hold the partition columns too. */
  readonly holdsPartitions?: boolean;
}

/** An exact list of files with a schema. It is plain JSON, which the ledger stores; only `location` and `root` are addresses. */
export interface TableVersion {
  readonly format: FormatName;
  readonly location: string;
  readonly root: string;
  /** Differs between any two versions of a table. For Delta, the table's id and the number of the commit. */
  readonly id: string;
  /** For DuckLake, the identity of the catalog, since hosts that share a ledger may each have their own. */
  readonly log?: string;
  readonly columns: readonly Column[];
  readonly partitionBy: readonly string[];
  readonly files: readonly DataFile[];
  readonly dialect?: Dialect;
  /** Set if the model's read options decide `columns`: the reader's arguments, and the columns that were written. */
  readonly customView?: { readonly options: Readonly<Record<string, Literal>>; readonly written: readonly Column[] };
  /** Columns of taken-over files that do not state their type. The model's type replaces the guess. */
  readonly guessed?: readonly string[];
  /** The ending of the files' names, if the location is a folder. */
  readonly folderOf?: string;
  /** Paths within the location that earlier versions may still occupy. Absent if no earlier version is known. */
  readonly replaces?: readonly string[];
  /** Set if `current` made this version from what another tool left: the location shows it already. */
  readonly found?: Placement;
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

/** What tx last put at a location, by which it tells its own files from another tool's. Plain JSON. */
export interface Placement {
  /** The id of the version that was put there. */
  readonly version: string;
  /** By path within the location (the empty path for a location that is one file), each object's tag. */
  readonly tags: Readonly<Record<string, string>>;
  /** By the same paths, what each object is a copy of. */
  readonly sources?: Readonly<Record<string, string>>;
}

/** What the ledger knows of a table. The placement is of an earlier version if a command was cut short. */
export interface KnownTable {
  readonly head: TableVersion;
  readonly placement?: Placement;
}

export interface ScanOptions {
  /** Adds the column `FILE_COLUMN`, with the address of each row's file. The model's read options then play no part. */
  readonly withFile?: boolean;
}

export interface FormatTools {
  readonly connection: Connection;
  readonly store: ObjectStore;
  readonly warn: Warn;
  /** Tells users of something that they would want to know, such as a partition that is gone. */
  readonly inform: (message: string) => void;
  /** A format with its own log awaits this before it commits there. */
  readonly beforeCommit?: () => Promise<void>;
}

/** Placing seldom runs a statement, and so borrows a connection only for that. */
export type PlacingTools = Omit<FormatTools, "connection"> & { readonly database: Pick<Database, "withConnection"> };

export interface Written {
  readonly version: TableVersion;
  /** The rows in the new files. */
  readonly rows: number;
}

/** Another writer moved the table in a way that this change did not reckon with. Plan it again and retry. */
export class WriteConflict extends TxError {}

export interface TableFormat {
  /**
   * Whether `write` itself commits, to a log of the table's own, and the table's own upkeep removes old files.
   * If not, the ledger's entry is the commit, and retention removes files under `root`.
   */
  readonly hasOwnLog: boolean;
  /** The type that a model's column has once it is in a table of this format. Absent if every type stays. */
  storedType?(column: Column): string;
  /**
   * The version that the next write builds on: the known head (with the same `id`) unless another tool has changed
   * the location, else what is there, taken over. Undefined if there is no table.
   */
  current(table: ExternalTable, known: KnownTable | undefined, tools: FormatTools): Promise<TableVersion | undefined>;
  /** Makes new files. A failure leaves the base and the location as they were. */
  write(
    table: ExternalTable,
    base: TableVersion | undefined,
    change: TableChange,
    tools: FormatTools,
  ): Promise<Written>;
  /** A new version like `earlier`, which `written` was built on. A `WriteConflict` if others have written too. */
  revert?(
    table: ExternalTable,
    written: TableVersion,
    earlier: TableVersion,
    tools: FormatTools,
  ): Promise<TableVersion>;
  /** Makes the location show the head. Safe to repeat, also after a kill. Absent where `write` does that. */
  place?(table: ExternalTable, known: KnownTable, tools: PlacingTools): Promise<Placement>;
  /** For a version that `current` has just taken over, what the location holds. Absent where `place` is. */
  placementOf?(version: TableVersion): Placement | undefined;
  /** A query for exactly this version, which stock DuckDB runs with no extension but `httpfs`. */
  readSql(version: TableVersion, options?: ScanOptions): string;
  /** A query for whatever is at the location when it runs, with this version's columns. */
  followSql(version: TableVersion): string;
  /** A query for what another tool left at the location, copying nothing. Undefined if there is no table. */
  locationSql(table: ExternalTable, tools: FormatTools): Promise<string | undefined>;
}
