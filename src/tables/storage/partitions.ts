import type { DataFile } from "../../ledger/table-version.ts";

export type Partition = NonNullable<DataFile["partition"]>;

/** Hive's name for NULL in a folder's name. */
export const NULL_FOLDER = "__HIVE_DEFAULT_PARTITION__";

/** Escapes as DuckDB does: everything but letters, digits and `-_.~`. */
function escapeFolderText(text: string): string {
  const escapeMark = (mark: string): string => `%${mark.charCodeAt(0).toString(16).toUpperCase()}`;
  return encodeURIComponent(text).replace(/[!'()*]/g, escapeMark);
}

function unescapeFolderText(text: string): string {
  return text.replace(/(%[0-9a-f]{2})+/gi, (escapes) => Buffer.from(escapes.replaceAll("%", ""), "hex").toString());
}

/** The Hive-style folders of a partition, outermost first. Also serves to tell partitions apart. */
export function partitionFolders(partitionBy: readonly string[], partition: Partition | undefined): string[] {
  return partitionBy.map((name) => {
    const value = partition?.[name] ?? null;
    return `${escapeFolderText(name)}=${value === null ? NULL_FOLDER : escapeFolderText(value)}`;
  });
}

/** The partition of a file that lies in exactly these columns' folders, and undefined for any other path. */
export function partitionOfPath(path: string, partitionBy: readonly string[]): Partition | undefined {
  const folders = path.split("/").slice(0, -1);
  if (folders.length !== partitionBy.length) {
    return undefined;
  }
  const values: [string, string | null][] = [];
  for (const [depth, name] of partitionBy.entries()) {
    const [, key, value = ""] = /^([^=]+)=(.*)$/s.exec(folders[depth] ?? "") ?? [];
    if (key === undefined || unescapeFolderText(key).toLowerCase() !== name.toLowerCase()) {
      return undefined;
    }
    values.push([name, value === NULL_FOLDER ? null : unescapeFolderText(value)]);
  }
  return Object.fromEntries(values);
}
