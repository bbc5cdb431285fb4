import { TxError } from "../../../diagnostics/diagnostic.ts";
import { Settings } from "../../../materialize/config.ts";
import { splitColumns } from "../../../materialize/external/storage-plan.ts";
import { parseVersionChoice } from "../../../tables/storage/table-upkeep.ts";
import type { CommandInput, ExitCode } from "../../command.ts";
import { formatRows } from "../../report/rows.ts";
import { withTable } from "./with-table.ts";

export function run(input: CommandInput): Promise<ExitCode> {
  const { options, output, session } = input;
  const [first, last] = [options.text("from"), options.text("to")].map((text) =>
    text === undefined ? undefined : parseVersionChoice(text),
  );
  return withTable(input, async ({ node, table, upkeep, tools }) => {
    const to = await upkeep.versionAt(table, last, tools);
    const from = await (first === undefined
      ? upkeep.versionBefore(table, to, tools)
      : upkeep.versionAt(table, first, tools));
    if (upkeep.numberOf(from) > upkeep.numberOf(to)) {
      throw new TxError(`--from is version ${upkeep.numberOf(from)}, after --to, version ${upkeep.numberOf(to)}`, {
        hint: "swap them",
      });
    }
    // A snapshot has many rows for each of its own keys.
    const keys = node.resourceType === "model" ? Settings.of(node).texts("unique_key").flatMap(splitColumns) : [];
    const names = new Set(to.columns.map(({ name }) => name.toLowerCase()));
    const areColumns = keys.every((key) => names.has(key.toLowerCase()));
    if (!areColumns) {
      const message = `the \`unique_key\` of \`${node.name}\` is not made of columns of this version`;
      session.invocation.warn({ message, hint: "an update shows as a delete and an insert" });
    }
    output(formatRows(await tools.connection.query(upkeep.changesSql(from, to, areColumns ? keys : [])), options));
  });
}
