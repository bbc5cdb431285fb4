import { projectScope } from "../../../publish/scope.ts";
import { conclude } from "../../../run/build/conclude.ts";
import { parse } from "../../../run/workspace.ts";
import type { CommandInput, ExitCode } from "../../command.ts";
import { warnOfHolds } from "../../report/holds.ts";
import { overriddenHoldWarning } from "../../report/messages.ts";

export async function run({ session }: CommandInput): Promise<ExitCode> {
  const project = parse(session);
  const catalog = await session.catalog();
  const scope = projectScope(project, session.catalogName);
  const report = await catalog.during(() =>
    conclude(session, project, { scope, policy: "always", hasOtherChanges: true }),
  );
  await (report.outcome === "published" ? warnOfHolds(session, overriddenHoldWarning) : undefined);
  return report.outcome === "published" ? 0 : 1;
}
