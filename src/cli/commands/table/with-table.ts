import type { OpenTable } from "../../../run/table-versions.ts";
import { findModel, openModelTable, withoutLocks } from "../../../run/table-versions.ts";
import { openWorkspace } from "../../../run/workspace.ts";
import type { CommandInput, ExitCode } from "../../command.ts";
import { warnOfHolds } from "../../report/holds.ts";

/** Runs a command on the model that its operand names, without the working catalog, so that a build can go on. */
export async function withTable(
  { session, operands: [name = ""] }: CommandInput,
  work: (table: OpenTable) => Promise<void>,
): Promise<ExitCode> {
  const workspace = openWorkspace(session, [], new Set());
  const node = findModel(workspace.manifest, name);
  await withoutLocks(session, async (connection) => work(await openModelTable(workspace, node, connection)));
  await warnOfHolds(session);
  return 0;
}
