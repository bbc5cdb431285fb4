import { TxError } from "../../../../diagnostics/diagnostic.ts";
import type { ExternalTable, StorageTools } from "../../table-storage.ts";
import { openTable } from "../log/open.ts";
import { assertWritable } from "../protocol/features.ts";
import type { TableState } from "../protocol/state.ts";

export function noTable(table: ExternalTable): TxError {
  return new TxError(`\`${table.name}\` has no Delta table at ${table.location}`, { hint: "build the model first" });
}

export async function openForUpkeep(table: ExternalTable, tools: StorageTools): Promise<TableState> {
  const state = await openTable(table.location, tools);
  if (state === undefined) {
    throw noTable(table);
  }
  assertWritable(state);
  return state;
}
