import { diff, isEqual } from "../../commands/diff/diff.ts";
import { TxError } from "../../diagnostics/diagnostic.ts";
import type { CommandInput, ExitCode } from "../command.ts";
import { describeDiff } from "../report/diff.ts";

export async function run({ session, options, operands: [model = ""], output }: CommandInput): Promise<ExitCode> {
  const against = options.text("against");
  if (against === undefined) {
    throw new TxError("`tx diff` needs the target to compare with", { hint: `tx diff ${model} --against TARGET` });
  }
  const found = await diff(session, model, against, options.list("key"));
  output(describeDiff(found));
  return isEqual(found) ? 0 : 1;
}
