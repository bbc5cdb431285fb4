import { rowChanges } from "../../../commands/table/changes.ts";
import { TxError } from "../../../diagnostics/diagnostic.ts";
import { tableVersionAt, tableVersionBefore } from "../../../run/table-versions.ts";
import { parseVersionChoice } from "../../../tables/storage/table-upkeep.ts";
import type { CommandInput, ExitCode } from "../../command.ts";
import { formatRows } from "../../report/rows.ts";
import { withTable } from "./with-table.ts";

export function run(input: CommandInput): Promise<ExitCode> {
  const { options, output } = input;
  const [first, last] = [options.text("from"), options.text("to")].map((text) =>
    text === undefined ? undefined : parseVersionChoice(text),
  );
  return withTable(input, async (table) => {
    const to = await tableVersionAt(table, last);
    const from = await (first === undefined ? tableVersionBefore(table, to) : tableVersionAt(table, first));
    if (from && from.number > to.number) {
      throw new TxError(`--from is version ${from.number}, after --to, version ${to.number}`, { hint: "swap them" });
    }
    output(formatRows(await rowChanges(table, from, to), options));
  });
}
