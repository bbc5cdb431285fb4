import type { Column } from "../../engine/database.ts";
import type { DataFile } from "../../ledger/table-version.ts";
import { quoteIdentifier, quoteLiteral } from "../../sql/quote.ts";
import { addressOfFile, FILE_COLUMN } from "../../tables/storage/file-scan.ts";
import { findColumn } from "../../tables/storage/files/column-types.ts";
import type { Load } from "./load.ts";
import { STAGED } from "./staging.ts";

/** The files that may hold a staged key, by their statistics and partitions. No data file is opened. */
export async function candidateFiles(load: Load, keys: readonly Column[]): Promise<readonly DataFile[]> {
  let files = load.base.files.filter((file) => file.rows !== 0);
  for (const key of keys) {
    // Bounds hold only in the type that they were taken in.
    if (findColumn(load.base.columns, key.name)?.type === key.type) {
      const ruledOut = await filesWithoutKey(load, files, key);
      files = files.filter((file) => !ruledOut.has(file));
    }
  }
  return files;
}

export function boundsOf(file: DataFile, name: string): [low: string, high: string] | undefined {
  const value = file.partition?.[name];
  const { min, max } = typeof value === "string" ? { min: value, max: value } : (file.statistics?.[name] ?? {});
  return min === undefined || max === undefined ? undefined : [min, max];
}

async function filesWithoutKey(
  { request }: Load,
  files: readonly DataFile[],
  key: Column,
): Promise<Set<DataFile | undefined>> {
  const bounded = files.filter((file) => boundsOf(file, key.name) !== undefined);
  if (bounded.length === 0) {
    return new Set();
  }
  const side = (index: number): string =>
    `try_cast(unnest(${quoteLiteral(bounded.map((file) => boundsOf(file, key.name)?.[index] ?? null))}) as ${key.type})`;
  const name = quoteIdentifier(key.name);
  // The first key at or above a file's least value tells whether any key lies within its bounds.
  const { rows } = await request.tools.connection.query(
    `select place from (select unnest(range(${bounded.length})) as place, ${side(0)} as low, ${side(1)} as high) as files
     asof left join (select distinct ${name} as wanted from ${STAGED} where ${name} is not null) as staged on low <= wanted
     where low is not null and high is not null and (wanted is null or wanted > high)`,
  );
  return new Set(rows.map(([place]) => bounded[Number(place)]));
}

/** The base's files that a relation names in its `FILE_COLUMN`. */
export async function filesNamedIn({ request, base }: Load, relation: string): Promise<DataFile[]> {
  const { rows } = await request.tools.connection.query(`select distinct ${FILE_COLUMN} from ${relation}`);
  const named = new Set(rows.map(([address]) => String(address).replaceAll("\\", "/")));
  const files = base.files.filter((file) => named.has(addressOfFile(base.root, file).replaceAll("\\", "/")));
  if (files.length < named.size) {
    throw new Error(`DuckDB names a file of ${base.location} otherwise than its version does`);
  }
  return files;
}
