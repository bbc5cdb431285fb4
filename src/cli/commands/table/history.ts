import type { Cell } from "../../../engine/database.ts";
import { tableHistory } from "../../../run/table-versions.ts";
import type { HistoryEntry } from "../../../tables/storage/table-upkeep.ts";
import type { CommandInput, ExitCode } from "../../command.ts";
import { formatRows } from "../../report/rows.ts";
import { withTable } from "./with-table.ts";

const COLUMNS: readonly { name: string; type: string; of: (entry: HistoryEntry) => Cell | undefined }[] = [
  { name: "version", type: "BIGINT", of: ({ version }) => version },
  { name: "timestamp", type: "VARCHAR", of: ({ timestamp }) => new Date(timestamp).toISOString() },
  { name: "operation", type: "VARCHAR", of: ({ operation }) => operation },
  { name: "files_added", type: "BIGINT", of: ({ filesAdded }) => filesAdded },
  { name: "files_removed", type: "BIGINT", of: ({ filesRemoved }) => filesRemoved },
  { name: "rows_added", type: "BIGINT", of: ({ rowsAdded }) => rowsAdded },
  { name: "rows_removed", type: "BIGINT", of: ({ rowsRemoved }) => rowsRemoved },
  { name: "engine", type: "VARCHAR", of: ({ engine }) => engine },
];

export function run(input: CommandInput): Promise<ExitCode> {
  return withTable(input, async (table) => {
    const entries = await tableHistory(table);
    const rows = entries.map((entry) => COLUMNS.map((column) => column.of(entry) ?? null));
    input.output(formatRows({ columns: COLUMNS, rows }, input.options));
  });
}
