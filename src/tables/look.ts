/** Compares an external table's place with the ledger, and changes nothing. */

import { hasOwnLog, isExternalObject, isSamePlace, keyOf } from "../ledger/objects.ts";
import type { ExternalContent, Head } from "../ledger/records.ts";
import type { TableVersion } from "../ledger/table-version.ts";
import type { LakeAccess } from "./catalog.ts";
import { addressesOfObject } from "./collect/in-use.ts";
import type { Holder } from "./holders.ts";
import { claimedHolder, siblingHolder } from "./holders.ts";
import type { ExternalPlan } from "./plan.ts";
import type { Decision, Use } from "./reconcile.ts";
import { reconcile, refusalOf } from "./reconcile.ts";
import { TableRefused } from "./refusals.ts";
import { compareRows, FOUND_BY_ROWS, isReadable } from "./storage/compare-rows.ts";
import { storageOf } from "./storage/storages.ts";
import type { ExternalTable, Found, KnownTable, Observation, StorageTools } from "./storage/table-storage.ts";

/** So many of a table's last versions may be what a slow or killed command has left at its location. */
const MOST_LATE_VERSIONS = 8;

export interface Look {
  readonly plan: ExternalPlan;
  readonly observation: Observation;
  readonly holder: Holder;
  readonly isHeadReadable: boolean;
  readonly decision: Decision;
}

/** The head, if it is of the table at this place. */
export function headAtPlace(head: Head | undefined, table: ExternalTable): Head<ExternalContent> | undefined {
  return isExternalObject(head) && head.dropped !== "relation" && isSamePlace(head.content.version, table)
    ? head
    : undefined;
}

export async function lookAt(access: LakeAccess, plan: ExternalPlan, use: Use, tools: StorageTools): Promise<Look> {
  const { table } = plan;
  const head = headAtPlace(access.ledger.headAt(plan.relation), table);
  const version = head?.content.version;
  const needsFiles = version !== undefined && use !== "replace";
  const [observation, claimed, hasFiles] = await Promise.all([
    observe(access, table, head, tools),
    plan.keepsRows && use !== "read" ? claimedHolder(access, table.location) : undefined,
    needsFiles && !hasOwnLog(version) ? isReadable(version, tools.store) : undefined,
  ]);
  const { found } = observation;
  // A log that still has the head vouches for its files.
  const isInLog = found === "head" || found === "changed";
  const isHeadReadable = hasFiles ?? (!needsFiles || isInLog || (await isReadable(version, tools.store)));
  const holder = claimed ?? (await holderOf(access, table.location, found));
  const decision = reconcile({
    found,
    use,
    holder: holder.kind,
    head: head ? (isHeadReadable ? "readable" : "lost") : "none",
    keepsRows: plan.keepsRows || holder.keepsRows === true,
  });
  return { plan, observation, holder, isHeadReadable, decision };
}

/** For a table that is to take these rows to the plan's place, which must have no others. */
export async function lookAtDestination(
  access: LakeAccess,
  plan: ExternalPlan,
  rows: string,
  tools: StorageTools,
): Promise<Look> {
  const { table, relation } = plan;
  const former = access.ledger.formerTables().find(({ content }) => isSamePlace(content.version, table));
  const observation = await observe(access, table, headAtPlace(access.ledger.headAt(relation), table) ?? former, tools);
  let { found } = observation;
  if ((found === "changed" || found === "diverged") && observation.rowsSql) {
    found = FOUND_BY_ROWS[await compareRows(tools.connection, await observation.rowsSql(), rows)];
  }
  const holder =
    (await claimedHolder(access, table.location)) ?? (await holderOf(access, table.location, observation.found));
  const decision = reconcile({
    head: "readable",
    found,
    holder: holder.kind,
    keepsRows: true,
    use: "add",
    isElsewhere: true,
  });
  return { plan, observation, holder, isHeadReadable: true, decision };
}

/** Undefined unless the decision is a refusal. */
export function refusalIn({ plan, decision, holder, isHeadReadable }: Look): TableRefused | undefined {
  const refusal = refusalOf(decision);
  const { node, keepsRows, table } = plan;
  return (
    refusal &&
    new TableRefused(refusal, { node, keepsRows, place: table.location, holder: holder.name, isHeadReadable })
  );
}

function observe(
  { ledger, command, discardedVersions = [] }: LakeAccess,
  table: ExternalTable,
  head: Head<ExternalContent> | undefined,
  tools: StorageTools,
): Promise<Observation> {
  const storage = storageOf(table.format);
  if (!head) {
    return storage.observe(table, undefined, tools);
  }
  const { placement, ancestors = [], earlierChecksums, content } = head;
  const key = keyOf(head.relation);
  const hasOtherCommands = [...ledger.unfinishedCommands().keys()].some((id) => id !== command);
  const mayBeExposed = (): TableVersion[] =>
    (ledger.histories().get(key)?.versions ?? []).slice(-MOST_LATE_VERSIONS).flatMap((past) => {
      const earlier = ledger.contentOf(key, past);
      return earlier.kind === "external" ? [earlier.version] : [];
    });
  const formers = ledger.formerTables().filter(({ content }) => content.version.location === table.location);
  const known: KnownTable = {
    head: content.version,
    placement,
    ancestors: [...ancestors, ...discardedVersions],
    earlierChecksums,
    mayBeExposed: hasOtherCommands || placement?.version !== content.version.id ? mayBeExposed : undefined,
    ignored: new Set(formers.flatMap(addressesOfObject)),
  };
  return storage.observe(table, known, tools);
}

/** What is as tx left it is nobody else's, so most builds ask no further. */
async function holderOf(access: LakeAccess, location: string, found: Found): Promise<Holder> {
  const isForeign = found === "changed" || found === "diverged";
  const asks = isForeign || access.ledger.originalOf(location) !== undefined;
  const holder = asks
    ? ((await claimedHolder(access, location)) ?? (await siblingHolder(access, location)))
    : undefined;
  return holder ?? { kind: "this target" };
}
