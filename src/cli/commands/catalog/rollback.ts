import { TxError } from "../../../diagnostics/diagnostic.ts";
import { rollBack } from "../../../publish/rollback.ts";
import type { CommandInput, ExitCode } from "../../command.ts";
import { warnOfHolds } from "../../report/holds.ts";
import { shortAddress } from "../../report/wording.ts";

export async function run({ session, options, operands: [steps] }: CommandInput): Promise<ExitCode> {
  const number = options.number("to");
  if (steps !== undefined && (number !== undefined || !/^[1-9]\d*$/.test(steps))) {
    throw new TxError("give either how many builds to go back, such as 2, or --to with a number from the history");
  }
  const { invocation, settings } = session;
  const catalog = await session.catalog();
  const build = await catalog.during(() =>
    rollBack(catalog, number === undefined ? { steps: Number(steps ?? 1) } : { number }, invocation.warn),
  );
  const places = settings.destinations.map(({ to }) => shortAddress(to, invocation.workingDirectory));
  invocation.log(
    "info",
    `Readers see snapshot ${build.number}, of ${new Date(build.at).toISOString()}, again: ${places.join(", ")}`,
  );
  invocation.log("info", "Each model stays so until it is rebuilt");
  await warnOfHolds(session);
  return 0;
}
