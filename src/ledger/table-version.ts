/** What the ledger stores of an external table. Each schema checks a stored document, and gives its type. */

import * as z from "zod/mini";
import type { Literal } from "../sql/quote.ts";

type Frozen<Value> = Literal extends Value ? Value : { readonly [Field in keyof Value]: Frozen<Value[Field]> };

/** The type of the data that a schema accepts. */
export type Data<Schema extends z.ZodMiniType> = Frozen<z.infer<Schema>>;

export const text = z.string();
export const texts = z.array(text);
export const number = z.number();
export const flag = z.optional(z.boolean());
export const byName = <Item extends z.ZodMiniType>(item: Item) => z.record(text, item);

const columns = z.array(z.object({ name: text, type: text }));
const options = byName(z.custom<Literal>());

/** Bounds as DuckDB's text for the column's type. What is absent is unknown; what is present is never wrong. */
export const columnStatistics = z.object({ min: z.optional(text), max: z.optional(text), nulls: z.optional(number) });
export type ColumnStatistics = Data<typeof columnStatistics>;

/** A file that is never changed. */
export const dataFile = z.object({
  /** Relative to its version's `root`, not URL-encoded beyond what its name on disk is. */
  path: text,
  size: number,
  rows: z.optional(number),
  /** The value of each partition column, as DuckDB's text. */
  partition: z.optional(byName(z.nullable(text))),
  /** Bounds are users' data, so the ledger leaves them out. See `boundsFile`. */
  statistics: z.optional(byName(columnStatistics)),
  /** Another tool wrote these rows, so retention leaves the file alone. */
  takenOver: flag,
  /** A Parquet file that has a shape is read without opening it first to learn its columns. */
  shape: z.optional(text),
  /** Its path within a location that is a folder. */
  placedAs: z.optional(text),
  /** Set by the ledger: the serial of the version that brought the file. */
  since: z.optional(number),
});
export type DataFile = Data<typeof dataFile>;

/** What it takes to read CSV or JSON files. */
const dialect = z.object({
  /** Arguments of `read_csv` or `read_json`. */
  options,
  /** Another tool wrote the files, so DuckDB detects what the options leave open. */
  detect: flag,
  /** The files hold the partition columns too. */
  holdsPartitions: flag,
});
export type Dialect = Data<typeof dialect>;

/** An exact list of files with a schema. Only `location` and `root` are addresses. A format may add fields. */
export const tableVersion = z.object({
  format: z.enum(["parquet", "csv", "json", "delta", "ducklake"]),
  location: text,
  root: text,
  /** Differs between any two versions of a table. For Delta, the table's id and the number of the commit. */
  id: text,
  /** For DuckLake, the identity of the catalog, since hosts that share a ledger may each have their own. */
  log: z.optional(text),
  columns,
  partitionBy: texts,
  files: z.array(dataFile),
  /** The path under `root` of the file that has the bounds of `files`. Retention removes it with the version. */
  boundsFile: z.optional(text),
  dialect: z.optional(dialect),
  /** Set if the model's read options decide `columns`: the reader's arguments, and the columns that were written. */
  customView: z.optional(z.object({ options, written: columns })),
  /** Columns of taken-over files that do not state their type. The model's type replaces the guess. */
  guessed: z.optional(texts),
  /** The ending of the files' names, if the location is a folder. */
  folderOf: z.optional(text),
  /** It was made from what another tool left. */
  isTakenOver: flag,
});
export type TableVersion = Data<typeof tableVersion>;
export type FormatName = TableVersion["format"];

/** One object that tx put at a location, or took over there. */
export const placedFile = z.object({
  tag: text,
  /** Names what it is a copy of. */
  source: text,
  /** Unlike a tag on a disk, this survives a backup. Only a table that keeps rows has it. */
  checksum: z.optional(text),
});
export type PlacedFile = Data<typeof placedFile>;

/** What tx last exposed at a location, by which it tells its own files from another tool's. */
export const placement = z.object({
  /** The id of the version. */
  version: text,
  /** By path within the location. A location that is one file has the empty path. */
  files: byName(placedFile),
});
export type Placement = Data<typeof placement>;
