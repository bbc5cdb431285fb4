import { check } from "../../commands/check/check.ts";
import { watchProject } from "../../commands/check/watch.ts";
import type { CommandInput, ExitCode } from "../command.ts";
import { OptionValues } from "../options.ts";
import { count } from "../report/wording.ts";

export async function run({ session, options, delegate }: CommandInput): Promise<ExitCode> {
  const { log } = session.invocation;
  if (options.flag("watch")) {
    await watchProject(session, async () => {
      await delegate("check", new OptionValues({ ...options.all, watch: false }));
      log("info", "Waiting for a change; Ctrl-C ends this\n");
    });
    return 0;
  }
  const { faults, checked, unchecked } = await check(session);
  const rest = unchecked > 0 ? `; ${count(unchecked, "more node")} could not be checked` : "";
  log("info", `Checked ${count(checked, "node")}: ${faults === 0 ? "no faults" : count(faults, "fault")}${rest}`);
  return faults === 0 ? 0 : 1;
}
