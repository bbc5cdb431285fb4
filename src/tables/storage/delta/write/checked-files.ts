import { TxError } from "../../../../diagnostics/diagnostic.ts";
import type { DataFile } from "../../../../ledger/table-version.ts";
import type { DataFiles } from "../../data-files.ts";
import type { StorageTools } from "../../table-storage.ts";
import type { Field } from "../protocol/schema.ts";
import type { Layout } from "../protocol/table-version.ts";
import { discardFiles } from "./new-files.ts";

/** Refuses, and removes, files of another engine's that the table cannot take. No row of them is read. */
export async function checkedFiles(
  written: DataFiles,
  { fields }: Layout,
  location: string,
  tools: StorageTools,
): Promise<DataFiles> {
  for (const field of fields) {
    const fault = written.files.map((file) => faultOf(field, file)).find((each) => each !== undefined);
    if (fault !== undefined) {
      await discardFiles(location, written.files, tools);
      throw new TxError(`column \`${field.name}\` ${fault}`);
    }
  }
  return written;
}

function faultOf({ name, type, nullable }: Field, file: DataFile): string | undefined {
  const value = file.partition?.[name];
  const mayHaveNull = value === undefined ? file.statistics?.[name]?.nulls !== 0 : value === null;
  if (value === "") {
    return "has an empty string, which Delta would read back as NULL from a partition";
  }
  if (typeof type === "string") {
    return !nullable && mayHaveNull ? "has a NULL where the Delta table declares NOT NULL" : undefined;
  }
  const forbidsNull = /"(nullable|containsNull|valueContainsNull)":false/.test(JSON.stringify({ type, nullable }));
  return forbidsNull ? "is nested and declares NOT NULL, which only a write on DuckDB can enforce" : undefined;
}
