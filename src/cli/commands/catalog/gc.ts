import { collectGarbage } from "../../../commands/gc/collect.ts";
import type { CommandInput, ExitCode } from "../../command.ts";
import { warnOfHolds } from "../../report/holds.ts";
import { count, shortAddress, size } from "../../report/wording.ts";

export async function run({ session, options }: CommandInput): Promise<ExitCode> {
  const { log, workingDirectory } = session.invocation;
  const dryRun = options.flag("dryRun") ?? false;
  const removals = await collectGarbage(session, { dryRun, dropped: options.flag("dropped") ?? false });
  for (const { reason, address } of removals) {
    log("info", `${reason.padEnd(10)}${shortAddress(address, workingDirectory)}`);
  }
  const files = count(removals.length, "file");
  const bytes = size(removals.reduce((total, removal) => total + removal.size, 0));
  log("info", dryRun ? `Would remove ${files} and free ${bytes}` : `Removed ${files} and freed ${bytes}`);
  await warnOfHolds(session);
  return 0;
}
