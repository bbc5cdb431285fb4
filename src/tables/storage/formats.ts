import { deltaFormat } from "./delta/format.ts";
import { ducklakeFormat } from "./ducklake/format.ts";
import { filesFormat } from "./files/format.ts";
import type { FormatName, TableFormat } from "./table-format.ts";

const FORMATS: Readonly<Record<FormatName, TableFormat>> = {
  parquet: filesFormat,
  csv: filesFormat,
  json: filesFormat,
  delta: deltaFormat,
  ducklake: ducklakeFormat,
};

export function formatOf(name: FormatName): TableFormat {
  return FORMATS[name];
}
