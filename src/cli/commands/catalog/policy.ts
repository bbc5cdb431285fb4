import { TxError } from "../../../diagnostics/diagnostic.ts";
import { loadContents } from "../../../ledger/stored-files.ts";
import { grantedNodes, grantsOf, noGrantTo } from "../../../publish/roles/grants.ts";
import { rolePolicy } from "../../../publish/roles/policy.ts";
import { parse } from "../../../run/workspace.ts";
import type { CommandInput, ExitCode } from "../../command.ts";
import { warnOfHolds } from "../../report/holds.ts";

export async function run({ session, operands: [role = ""], output }: CommandInput): Promise<ExitCode> {
  const grants = grantsOf(parse(session).manifest);
  const granted = grantedNodes(grants, role);
  if (granted.size === 0) {
    const { message, hint } = noGrantTo(role, grants);
    throw new TxError(message, { hint });
  }
  const ledger = await session.ledger();
  const newest = ledger.lastPublication;
  const objects = [...ledger.heads(), ...(newest ? (await loadContents(ledger, newest.file)).objects : [])];
  const built = new Set(objects.map(({ node }) => node));
  const unbuilt = [...granted].filter((node) => !built.has(node));
  if (unbuilt.length > 0) {
    const hint = "build, and print the policy again";
    session.invocation.warn({ message: `the policy lacks what is not built yet: ${unbuilt.join(", ")}`, hint });
  }
  const { destinations } = session.settings;
  const policy = rolePolicy({ role, grantedNodes: granted, objects, destinations, ledger: ledger.address });
  if (!policy) {
    throw new TxError(`the role \`${role}\` has no table and no snapshot in a bucket`, { hint: "check --target" });
  }
  output(`${JSON.stringify(policy, null, 2)}\n`);
  await warnOfHolds(session);
  return 0;
}
