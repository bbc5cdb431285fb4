import type { TableChange } from "../../tables/storage/table-storage.ts";
import type { ChangeRequest } from "./change-request.ts";

/** Also the first load of every other mode. */
export function overwrite({ sql, columns }: ChangeRequest): TableChange {
  return { operation: "overwrite", columns, rows: sql, removes: "all" };
}
