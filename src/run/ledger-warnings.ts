import type { Diagnostic } from "../diagnostics/diagnostic.ts";
import { isSameTenant } from "../ledger/ledger.ts";
import type { Identity } from "../ledger/records.ts";
import type { Catalog } from "../tables/catalog.ts";

/** What users should know of the ledger that a command is about to write to. No flag turns these into errors. */
export function ledgerWarnings({ ledger, settings, working }: Catalog): Diagnostic[] {
  const { neighbour, identity, strayEntries, address } = ledger;
  const { tenant, profile } = settings;
  const nameOf = ({ database, schema }: Pick<Identity, "database" | "schema">): string => `${database}.${schema}`;
  const warnings: Diagnostic[] = [];
  if (neighbour && ledger.sequence === 0) {
    warnings.push({
      message: `${nameOf(tenant)} gets a ledger of its own, beside the one that the target \`${profile.targetName}\` has for ${nameOf(neighbour)}`,
      hint: `to go on with that one's tables, set \`tx.ledger\` to ${settings.home.ledger}`,
    });
  }
  const keepers = ledger.sequence === 0 && !neighbour ? working.keepersOfOtherLedger() : [];
  if (keepers.length > 0) {
    warnings.push({
      message: `there is no ledger here, though the catalog file was built with one, so ${keepers.join(", ")} will have only the rows at ${keepers.length > 1 ? "their locations" : "its location"} and those of this run`,
      at: address,
      hint: "if `external_root` or `tx.ledger` is mistyped, mend it: the other lake stays as it is",
    });
  }
  if (ledger.isMigrated && !tenant.isNamed && !isSameTenant(identity, tenant)) {
    warnings.push({
      message: `${nameOf(tenant)} shares its ledger, and so its tables, with ${nameOf(identity)}, since an earlier tx started that ledger`,
      hint: `set \`tx.ledger\` to ${address} if that is meant, and else to a folder for each`,
    });
  }
  if (strayEntries.length > 0) {
    warnings.push({
      message: `the ledger passes over its entries from ${strayEntries[0]} on, which are of a history that was given up`,
      at: address,
      hint: "this happens when a backup is copied over a newer ledger; restore into an empty folder instead",
    });
  }
  return warnings;
}
