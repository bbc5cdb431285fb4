import { vacuumTable } from "../../../commands/table/vacuum.ts";
import { TxError } from "../../../diagnostics/diagnostic.ts";
import { DURATION_HINT, parseDuration } from "../../../project/profile/tx-settings.ts";
import type { CommandInput, ExitCode } from "../../command.ts";
import { count, shortAddress, size } from "../../report/wording.ts";
import { withTable } from "./with-table.ts";

const HOUR = 3_600_000;

export function run(input: CommandInput): Promise<ExitCode> {
  const { session, options } = input;
  const dryRun = options.flag("dryRun") ?? false;
  const retain = options.text("retain");
  const retainMilliseconds = retain === undefined ? undefined : parseDuration(retain);
  if (retain !== undefined && retainMilliseconds === undefined) {
    throw new TxError(`--retain must be a length of time, not \`${retain}\``, { hint: DURATION_HINT });
  }
  return withTable(input, async (table) => {
    const vacuumed = await vacuumTable(table, { dryRun, retainMilliseconds });
    const { inform } = table.tools;
    for (const address of vacuumed.files) {
      inform(shortAddress(address, session.invocation.workingDirectory));
    }
    const amount = `${count(vacuumed.files.length, "file")} of \`${table.node.name}\` (${size(vacuumed.bytes)})`;
    const retention = retain ?? count(Math.round(vacuumed.retainMilliseconds / HOUR), "hour");
    inform(`${dryRun ? "Would remove" : "Removed"} ${amount}, with a retention of ${retention}`);
  });
}
