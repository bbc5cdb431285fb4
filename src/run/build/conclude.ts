import { messageOf, TxError } from "../../diagnostics/diagnostic.ts";
import type { SelectionScope } from "../../graph/selection/scope.ts";
import { keyOf } from "../../ledger/objects.ts";
import type { LedgerView } from "../../ledger/questions.ts";
import type { Head } from "../../ledger/records.ts";
import { type PublishReport, type PublishRequest, publish } from "../../publish/publish.ts";
import { grantChanges, grantsOf, warningsOfEmptyRoles } from "../../publish/roles/grants.ts";
import type { ProjectScope } from "../../publish/scope.ts";
import type { Catalog } from "../../tables/catalog.ts";
import { applyRetention } from "../../tables/collect/retention.ts";
import type { Session } from "../session.ts";

export interface Conclusion {
  readonly scope: ProjectScope;
  readonly policy?: PublishRequest["policy"];
  readonly hasOtherChanges: boolean;
  /** The command selected every model, so a model that it did not build no longer exists. */
  readonly isFullBuild?: boolean;
}

/** Ends a command that may have changed data: publishes, unless something holds the snapshot, and removes old versions. */
export async function conclude(
  session: Session,
  { manifest }: SelectionScope,
  conclusion: Conclusion,
): Promise<PublishReport> {
  const catalog = await session.catalog();
  const { ledger } = catalog;
  const grants = grantsOf(manifest);
  await catalog.commit(() => {
    const keys = conclusion.isFullBuild
      ? deletedRelations(ledger, conclusion.scope).map(({ relation }) => keyOf(relation))
      : [];
    return [
      ...grantChanges(ledger, grants),
      ...(keys.length > 0 ? [{ type: "drop", keys, reason: "node" } as const] : []),
    ];
  });
  // Readers have what they have by now, so no flag turns these warnings into errors.
  const warn: PublishRequest["warn"] = (diagnostic) => session.emit({ type: "warning", diagnostic });
  for (const warning of warningsOfEmptyRoles(catalog.settings, grants)) {
    warn(warning);
  }
  const report = await publish(catalog, { ...conclusion, command: session.invocation.command, warn });
  session.emit({ type: "snapshot", report });
  const { unity } = catalog.settings.profile.tx;
  if (unity) {
    const { registerTables } = await import("../../publish/unity/register.ts");
    await registerTables(catalog, { unity, manifest, warn, signal: session.options.signal });
  }
  await removeOldVersions(catalog, warn);
  session.scrubCatalogAtClose();
  return report;
}

/** The heads that no node builds any more. A rollback may have brought back one that was dropped before. */
export function deletedRelations(ledger: LedgerView, { built }: ProjectScope): Head[] {
  return ledger
    .heads()
    .filter(({ relation, dropped }) => !built.has(keyOf(relation)) && (!dropped || ledger.pins().has(keyOf(relation))));
}

async function removeOldVersions(catalog: Catalog, warn: PublishRequest["warn"]): Promise<void> {
  try {
    await applyRetention(catalog);
  } catch (error) {
    if (!(error instanceof TxError)) {
      throw error;
    }
    warn({ message: `old versions could not be removed: ${messageOf(error)}`, hint: "the next command tries again" });
  }
}
