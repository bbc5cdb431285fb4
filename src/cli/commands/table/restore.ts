import { changeTables, modelNamed } from "../../../commands/table/change-table.ts";
import type { RestoreGoal } from "../../../commands/table/restore.ts";
import { restoreTable } from "../../../commands/table/restore.ts";
import { TxError } from "../../../diagnostics/diagnostic.ts";
import { parseVersionChoice } from "../../../tables/storage/table-upkeep.ts";
import type { CommandInput, ExitCode } from "../../command.ts";

export async function run({ session, options, operands: [name = ""] }: CommandInput): Promise<ExitCode> {
  const text = options.text("to");
  if (text === undefined) {
    throw new TxError("--to must say which version to restore", { hint: `\`tx table history ${name}\` lists them` });
  }
  const goal = text === "head" ? text : parseVersionChoice(text);
  await changeTables(session, modelNamed(name), async (table) => {
    const { node, tools } = table;
    const number = await restoreTable(table, goal);
    tools.inform(`\`${node.name}\` has the rows of ${describeGoal(goal)}, as version ${number}`);
    tools.inform(
      `\`tx test -s ${node.name}\` tests them. Any table built from it keeps its rows until you run \`tx build -s ${node.name}+ --exclude ${node.name}\``,
    );
  });
  return 0;
}

function describeGoal(goal: RestoreGoal): string {
  if (goal === "head") {
    return "the ledger's version";
  }
  return goal instanceof Date ? goal.toISOString() : `version ${goal}`;
}
