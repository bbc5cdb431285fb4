import { changeTable } from "../../../commands/table/change-table.ts";
import { TxError } from "../../../diagnostics/diagnostic.ts";
import { parseVersionChoice } from "../../../tables/storage/table-upkeep.ts";
import type { CommandInput, ExitCode } from "../../command.ts";

export async function run({ session, options, operands: [name = ""] }: CommandInput): Promise<ExitCode> {
  const text = options.text("to");
  if (text === undefined) {
    throw new TxError("--to must say which version to restore", { hint: `\`tx table history ${name}\` lists them` });
  }
  const at = parseVersionChoice(text);
  await changeTable(session, name, {
    keepsRows: false,
    async commit({ table, upkeep, tools }) {
      const { version } = await upkeep.restore(table, at, tools);
      const earlier = typeof at === "number" ? `version ${at}` : at.toISOString();
      tools.inform(`\`${table.name}\` has the rows of ${earlier}, as version ${upkeep.numberOf(version)}`);
      tools.inform(
        `The tables built from it keep their rows until you run \`tx build -s ${table.name}+ --exclude ${table.name}\``,
      );
      return version;
    },
  });
  return 0;
}
