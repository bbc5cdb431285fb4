import { TxError } from "../diagnostics/diagnostic.ts";

export interface Column {
  readonly name: string;
  /** As DuckDB's DESCRIBE spells it, so that it can stand in a cast. */
  readonly type: string;
}

/**
 * A value of a result, with nothing lost. Integers of 64 bits and more are bigints, and a BLOB is bytes. Decimals,
 * dates, times, intervals and UUIDs are DuckDB's own text. A list is an array, a struct a record and a map a Map.
 */
export type Cell =
  | null
  | boolean
  | number
  | bigint
  | string
  | Uint8Array
  | readonly Cell[]
  | ReadonlyMap<Cell, Cell>
  | { readonly [field: string]: Cell };

export interface QueryResult {
  readonly columns: readonly Column[];
  readonly rows: readonly (readonly Cell[])[];
}

/** DuckDB refused or failed a statement. The message has no copy of the SQL in it. */
export class SqlError extends TxError {
  constructor(
    message: string,
    /** The whole text that was sent. */
    readonly sql: string,
    /** Where in `sql` DuckDB laid the blame, as a UTF-16 offset. */
    readonly offset: number | undefined,
    /** DuckDB's class of error, such as `Binder`, `Catalog`, `IO` or `Out of Memory`. */
    readonly kind: string,
    hint?: string,
  ) {
    super(message, { hint });
  }
}

/** The statement was cancelled by `Database.cancel`. */
export class Cancelled extends TxError {
  constructor() {
    super("cancelled");
  }
}

/** Another process has the catalog file open. */
export class CatalogLocked extends TxError {
  constructor(
    readonly path: string,
    readonly pid: number | undefined,
    program?: string,
  ) {
    const holder = pid === undefined ? "another process" : `process ${pid}`;
    super(`the catalog ${path} is locked by ${holder}${program ? ` (${program})` : ""}`, {
      hint: "close it there, and point readers at the snapshot, which never blocks a build",
    });
  }
}

/** Takes one call at a time; further calls wait their turn. Loads an extension when a statement needs it. */
export interface Connection {
  /** Runs one or more statements. Gives the number of rows that the last one changed. */
  run(sql: string): Promise<number>;
  /** Runs one or more statements. Gives the result of the last, cut off after `limit` rows. */
  query(sql: string, limit?: number): Promise<QueryResult>;
  /** Binds a query without running it. */
  describe(sql: string): Promise<Column[]>;
  /** `begin` inside a transaction, and `commit` or `rollback` outside one, do nothing. */
  begin(): Promise<void>;
  commit(): Promise<void>;
  rollback(): Promise<void>;
}

export interface Database {
  /** The name of the catalog that `path` opened as. */
  readonly name: string;
  /** How many connections are lent. */
  readonly loans: number;
  /** Lends a connection of a pool that grows as needed. A transaction that `work` leaves open is rolled back. */
  withConnection<Result>(
    work: (connection: Connection) => Promise<Result>,
    options?: { readonly isWatched: boolean },
  ): Promise<Result>;
  /** Interrupts the running statements. They, and later ones on the same loans, fail with `Cancelled`. */
  cancel(): void;
  /** For work that runs elsewhere. Gives the function that ends the subscription. */
  onCancel(listener: () => void): () => void;
  /** Tells of each statement, before it runs, unless its connection was lent with `isWatched` false. */
  onStatement(listener: (statement: string) => void): void;
  /** Releases the file's lock. */
  close(): Promise<void>;
}
