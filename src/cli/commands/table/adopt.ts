import { adoptTable, inheritedModels } from "../../../commands/table/adopt.ts";
import { changeTables, modelNamed } from "../../../commands/table/change-table.ts";
import { TxError } from "../../../diagnostics/diagnostic.ts";
import type { Ledger } from "../../../ledger/ledger.ts";
import type { RelationNode } from "../../../project/manifest.ts";
import type { Workspace } from "../../../run/workspace.ts";
import type { CommandInput, ExitCode } from "../../command.ts";

export async function run({ session, operands: [name] }: CommandInput): Promise<ExitCode> {
  const inherited = (workspace: Workspace, ledger: Ledger): RelationNode[] => {
    const models = inheritedModels(workspace, ledger);
    if (models.length === 0) {
      throw new TxError("no table stayed behind when this project was moved or copied", {
        hint: "name the model to adopt",
      });
    }
    return models;
  };
  await changeTables(session, name === undefined ? inherited : modelNamed(name), async (table) => {
    table.tools.inform(`\`${table.node.name}\` goes on from ${await adoptTable(table)}`);
  });
  return 0;
}
