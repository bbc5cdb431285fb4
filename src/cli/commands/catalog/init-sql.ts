import { TxError } from "../../../diagnostics/diagnostic.ts";
import type { CatalogSettings } from "../../../ledger/settings.ts";
import { loadContents } from "../../../ledger/stored-files.ts";
import type { Destination } from "../../../project/profile/profile.ts";
import { initSql } from "../../../publish/init-sql.ts";
import { objectsOfRole } from "../../../publish/roles/grants.ts";
import { isRemote, toAddress } from "../../../stores/address.ts";
import type { CommandInput, ExitCode } from "../../command.ts";
import { warnOfHolds } from "../../report/holds.ts";

export async function run({ session, operands: [wanted], output }: CommandInput): Promise<ExitCode> {
  const destination = chooseDestination(session.settings, wanted);
  const ledger = await session.ledger();
  const newest = ledger.lastPublication;
  if (!newest) {
    const hint = "build, and print the SQL again: what it must load depends on the tables";
    session.invocation.warn({ message: "no snapshot is published yet", hint });
  }
  const objects = newest ? (await loadContents(ledger, newest.file)).objects : [];
  const { role } = destination;
  const shown = role === undefined ? objects : objectsOfRole(objects, ledger.grants, role);
  output(initSql(session.settings, destination, shown));
  await warnOfHolds(session);
  return 0;
}

/** Unless one is named: the whole snapshot rather than a role's, and one in a bucket rather than on this disk. */
function chooseDestination(
  { destinations, workingDirectory }: CatalogSettings,
  wanted: string | undefined,
): Destination {
  const rank = ({ to, role }: Destination): number => (role === undefined ? 0 : 2) + (isRemote(to) ? 0 : 1);
  const candidates = destinations.filter(
    ({ to, role }) =>
      wanted === undefined ||
      to === toAddress(wanted, workingDirectory) ||
      role?.toLowerCase() === wanted.toLowerCase(),
  );
  const [chosen] = candidates.toSorted((left, right) => rank(left) - rank(right));
  if (!chosen) {
    throw new TxError(`the target publishes no snapshot${wanted === undefined ? "" : ` at or for \`${wanted}\``}`, {
      notes: destinations.map(({ to }) => `it publishes ${to}`),
      hint: "see `tx.publish` in the profile",
    });
  }
  return chosen;
}
