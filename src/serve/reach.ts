import { pathsIn } from "../sql/portable.ts";
import { isRemote, joinAddress } from "../stores/address.ts";

/** What it takes to read a snapshot's views. */
export interface Reach {
  readonly paths: readonly string[];
  readonly folders: readonly string[];
  readonly extensions: readonly string[];
}

/** Nothing can be loaded once queries are confined, so the need is foreseen. */
const EXTENSION_SIGNS: Readonly<Record<string, RegExp>> = {
  delta: /\bdelta_scan\(/i,
  iceberg: /\biceberg_scan\(/i,
  avro: /\bread_avro\(/i,
  excel: /\bread_xlsx\(|\.xlsx['"]/i,
  sqlite_scanner: /\bsqlite_scan\(/i,
  spatial: /\bst_read\(/i,
};
const READS_A_FOLDER = /\b(delta|iceberg)_scan\(/i;
const FROM_FIRST_WILDCARD = /[^/]*[*?[].*$/s;

/** `definitions` is the SQL of the views and macros, as DuckDB prints it. */
export function reachOf(definitions: readonly string[]): Reach {
  const paths = new Set<string>();
  const folders = new Set<string>();
  for (const sql of definitions) {
    const readsFolders = READS_A_FOLDER.test(sql);
    for (const { value: path } of pathsIn(sql)) {
      paths.add(path);
      // A pattern may come to match files that are not there yet.
      const start = path.replace(FROM_FIRST_WILDCARD, "");
      if (start !== "" && (readsFolders || start !== path)) {
        folders.add(joinAddress(start, ""));
      }
    }
  }
  const signalled = Object.entries(EXTENSION_SIGNS).filter(([, sign]) => definitions.some((sql) => sign.test(sql)));
  const extensions = [...([...paths].some(isRemote) ? ["httpfs"] : []), ...signalled.map(([name]) => name)];
  return { paths: [...paths], folders: [...folders], extensions };
}
