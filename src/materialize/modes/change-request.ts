import type { Column } from "../../engine/database.ts";
import type { TableVersion } from "../../ledger/table-version.ts";
import type { ExternalTable, StorageTools } from "../../tables/storage/table-storage.ts";

export const MODES = ["overwrite", "append", "merge", "delete+insert", "insert_overwrite"] as const;

export type Mode = (typeof MODES)[number];

export interface ChangeRequest {
  readonly mode: Mode;
  /** The node's config. */
  readonly config: Readonly<Record<string, unknown>>;
  readonly table: ExternalTable;
  /** Undefined for a first load or a full refresh: the change then removes all that there is. */
  readonly base: TableVersion | undefined;
  /** The model's query, and its columns as DESCRIBE gives them. */
  readonly sql: string;
  readonly columns: readonly Column[];
  readonly tools: StorageTools;
}
