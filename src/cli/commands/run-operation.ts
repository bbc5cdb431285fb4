import { runOperation } from "../../commands/operation.ts";
import type { CommandInput, ExitCode } from "../command.ts";
import { yamlMapping } from "../session-options.ts";

export async function run({ session, options, operands: [macro = ""] }: CommandInput): Promise<ExitCode> {
  return (await runOperation(session, macro, yamlMapping(options, "args"))) ? 0 : 1;
}
