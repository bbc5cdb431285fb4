import { changeTables, modelNamed } from "../../../commands/table/change-table.ts";
import { optimizeTable } from "../../../commands/table/optimize.ts";
import { splitColumns } from "../../../materialize/external/storage-plan.ts";
import type { CommandInput, ExitCode } from "../../command.ts";
import { count } from "../../report/wording.ts";

export async function run({ session, options, operands: [name = ""] }: CommandInput): Promise<ExitCode> {
  const sortBy = options.list("sortBy")?.flatMap(splitColumns);
  await changeTables(session, modelNamed(name), async (table) => {
    const done = await optimizeTable(table, { sortBy });
    table.tools.inform(
      done
        ? `Rewrote ${count(done.filesRemoved, "file")} of \`${table.node.name}\` as ${done.filesAdded}, in version ${done.number}`
        : `\`${table.node.name}\` has no small files to join`,
    );
  });
  return 0;
}
