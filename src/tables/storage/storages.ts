import type { FormatName } from "../../ledger/table-version.ts";
import { deltaStorage } from "./delta/storage.ts";
import { ducklakeStorage } from "./ducklake/storage.ts";
import { filesStorage } from "./files/storage.ts";
import type { TableStorage } from "./table-storage.ts";

const FORMATS: Readonly<Record<FormatName, TableStorage>> = {
  parquet: filesStorage,
  csv: filesStorage,
  json: filesStorage,
  delta: deltaStorage,
  ducklake: ducklakeStorage,
};

export function storageOf(name: FormatName): TableStorage {
  return FORMATS[name];
}
