import { changeTable } from "../../../commands/table/change-table.ts";
import { splitColumns } from "../../../materialize/external/storage-plan.ts";
import type { CommandInput, ExitCode } from "../../command.ts";
import { count } from "../../report/wording.ts";

export async function run({ session, options, operands: [name = ""] }: CommandInput): Promise<ExitCode> {
  const sortBy = options.list("sortBy")?.flatMap(splitColumns);
  await changeTable(session, name, {
    keepsRows: true,
    async commit({ table, upkeep, tools }) {
      const { version, filesRemoved, filesAdded } = await upkeep.optimize(table, { sortBy }, tools);
      tools.inform(
        filesRemoved === 0
          ? `\`${table.name}\` has no small files to join`
          : `Rewrote ${count(filesRemoved, "file")} of \`${table.name}\` as ${filesAdded}, in version ${upkeep.numberOf(version)}`,
      );
      return version;
    },
  });
  return 0;
}
