import { messageOf, TxError } from "../../diagnostics/diagnostic.ts";
import type { SelectionScope } from "../../graph/selection/scope.ts";
import type { Change } from "../../ledger/changes.ts";
import type { LedgerState } from "../../ledger/state.ts";
import { type PublishReport, type PublishRequest, publish } from "../../publish/publish.ts";
import { grantChanges, grantsOf, warningsOfEmptyRoles } from "../../publish/roles/grants.ts";
import { type ProjectScope, projectScope } from "../../publish/scope.ts";
import type { Catalog } from "../../tables/catalog.ts";
import { applyRetention } from "../../tables/collect/retention.ts";
import type { Session } from "../session.ts";

export interface Conclusion {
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
  const scope = projectScope(manifest, catalog.database.name);
  const grants = grantsOf(manifest);
  await catalog.commit((state) => [
    ...grantChanges(state, grants),
    ...releasesOfTheGone(state, scope),
    ...(conclusion.isFullBuild ? dropsOfTheGone(state, scope) : []),
  ]);
  // Readers have what they have by now, so no flag turns these warnings into errors.
  const warn: PublishRequest["warn"] = (diagnostic) => session.emit({ type: "warning", diagnostic });
  for (const warning of warningsOfEmptyRoles(catalog.settings, grants)) {
    warn(warning);
  }
  const report = await publish(catalog, { ...conclusion, scope, command: session.invocation.command, warn });
  session.emit({ type: "snapshot", report });
  const { unity } = catalog.settings.profile.tx;
  if (unity) {
    const { registerTables } = await import("../../publish/unity/register.ts");
    await registerTables(catalog, { unity, manifest, warn, signal: session.options.signal });
  }
  await removeOldVersions(catalog, warn);
  return report;
}

function releasesOfTheGone(state: LedgerState, scope: ProjectScope): Change[] {
  const nodes = [...state.holds.keys()].filter((id) => !scope.nodes.has(id));
  return nodes.length > 0 ? [{ type: "release", nodes }] : [];
}

function dropsOfTheGone(state: LedgerState, scope: ProjectScope): Change[] {
  // A rollback may have brought back a model that was dropped before.
  const standing = [...state.heads].filter(([key, head]) => !head.dropped || state.pins.has(key));
  const keys = standing.map(([key]) => key).filter((key) => !scope.built.has(key));
  return keys.length > 0 ? [{ type: "drop", keys }] : [];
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
