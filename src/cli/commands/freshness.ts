import { checkSources } from "../../commands/freshness.ts";
import { exitCodeOf } from "../../run/results.ts";
import type { CommandInput, ExitCode } from "../command.ts";

export async function run({ session, options }: CommandInput): Promise<ExitCode> {
  return exitCodeOf(await checkSources(session, options.text("output")));
}
