import { replacesByFileName } from "../../tables/storage/files/file-names.ts";
import type { TableChange } from "../../tables/storage/table-storage.ts";
import { type Load, newRows, oldRows, unionOf } from "./load.ts";

export async function append(load: Load): Promise<TableChange> {
  const { base, columns } = load;
  // The format converts a pile itself, so that its files keep their names.
  if (load.rewritesAll && !replacesByFileName(load.request.table)) {
    return { operation: "append", columns, rows: unionOf(oldRows(load, base.files), newRows(load)), removes: "all" };
  }
  return { operation: "append", columns, rows: newRows(load), removes: [] };
}
