/** Brings the ledger and an external table's place into agreement, as `reconcile` decides. */

import { isDeepStrictEqual } from "node:util";
import { hasOwnLog, isExternalObject } from "../ledger/objects.ts";
import type { Comments, Head } from "../ledger/records.ts";
import type { Placement, TableVersion } from "../ledger/table-version.ts";
import type { Catalog } from "./catalog.ts";
import type { Move } from "./commit.ts";
import { commit, headConflict, placeChange } from "./commit.ts";
import { exposeHead } from "./expose.ts";
import { claim } from "./holders.ts";
import type { Look } from "./look.ts";
import { headAtPlace, lookAt, refusalIn } from "./look.ts";
import type { ExternalPlan } from "./plan.ts";
import { planOfHead } from "./plan.ts";
import type { Use } from "./reconcile.ts";
import { storageOf } from "./storage/storages.ts";
import type { StorageTools } from "./storage/table-storage.ts";
import { WriteConflict } from "./storage/table-storage.ts";

const ATTEMPTS = 20;

/** What the next write builds on. */
export interface Settled {
  readonly head: Head | undefined;
  /** The version at the plan's place. */
  readonly base: TableVersion | undefined;
  /** The files at the location that tx may replace. */
  readonly placement?: Placement;
  /** Set if the ledger has no head, and another target has a table there: a query for that. */
  readonly borrowedRows?: string;
}

/** A table that is only read stays where its head is, even if its model now asks for another place. */
export async function settle(catalog: Catalog, asked: ExternalPlan, use: Use, tools: StorageTools): Promise<Settled> {
  for (let attempt = 1; ; attempt++) {
    const head = catalog.headAt(asked.relation);
    const isElsewhere = use === "read" && head !== undefined && !headAtPlace(head, asked.table);
    if (isElsewhere && !isExternalObject(head)) {
      return { head, base: undefined };
    }
    const plan = isElsewhere && isExternalObject(head) ? planOfHead(catalog, head) : asked;
    try {
      return await settleOnce(catalog, plan, use, tools);
    } catch (error) {
      if (!(error instanceof WriteConflict) || attempt === ATTEMPTS) {
        throw error;
      }
      await catalog.ledger.refresh();
    }
  }
}

async function settleOnce(catalog: Catalog, plan: ExternalPlan, use: Use, tools: StorageTools): Promise<Settled> {
  const head = catalog.headAt(plan.relation);
  const look = await lookAt(catalog, plan, use, tools);
  if (look.decision !== "go on" || plan.keepsRows) {
    // What differs from the head may be another host's newer version.
    await (look.decision === "go on" ? undefined : catalog.ledger.refresh());
    if (catalog.headAt(plan.relation) !== head) {
      throw headConflict(plan.node);
    }
  }
  await makeSureOfPlace(catalog, look, use);
  const { observation, decision, holder } = look;
  const settled = { head, base: observation.base, placement: observation.placement };
  switch (decision) {
    case "overwrite":
      tools.warn({
        message: `\`${plan.table.name}\` writes to ${plan.table.location}, and so does the target ${holder.name}`,
        hint: "give each target its own `external_root`, or put `target.name` in the location",
      });
      return { ...settled, placement: observation.placementOfAll };
    case "adopt":
      return adopt(catalog, look, tools, {});
    case "recover":
      return recover(catalog, look, tools);
    case "restore":
      return restoreHead(catalog, look, use, tools);
    default:
      if (holder.kind !== "this target") {
        return { ...settled, borrowedRows: head ? undefined : await observation.rowsSql?.() };
      }
      await (use === "read" ? recordPlacement(catalog, head, observation.placement) : undefined);
      return settled;
  }
}

/** Throws the look's refusal, if it has one. A table that keeps rows claims its location before it writes there. */
export async function makeSureOfPlace(catalog: Catalog, look: Look, use: Use): Promise<void> {
  const { plan, holder } = look;
  const refusal = refusalIn(look);
  if (refusal) {
    throw refusal;
  }
  if (plan.keepsRows && use !== "read" && !holder.isClaimed && !(await claim(catalog, plan.table.location))) {
    throw headConflict(plan.node);
  }
}

/** Makes what is at the place the table's next version. */
export async function adopt(
  catalog: Catalog,
  { plan, observation }: Look,
  tools: StorageTools,
  how: Pick<Move, "hasSameRows">,
): Promise<Settled> {
  const { node, relation, table, keepsRows } = plan;
  const from = catalog.headAt(relation);
  const { head: version, placement } = (await observation.adopt?.()) ?? {};
  if (version === undefined) {
    return { head: from, base: observation.base, placement };
  }
  const comments = isExternalObject(from) ? commentsWithin(from.content.comments, version) : undefined;
  const content = { kind: "external", version, comments } as const;
  const operation = how.hasSameRows ? "recover" : "adopt";
  await commit(catalog, { node, relation, content, keepsRows, operation, from, placement, ...how }).done;
  if (headAtPlace(from, table) && !hasOwnLog(table) && !how.hasSameRows) {
    const undo = keepsRows ? `; \`tx table restore ${table.name} --to ${from?.step.number}\` undoes that` : "";
    tools.inform(`another tool changed ${table.location}, so \`${table.name}\` goes on from what is there${undo}`);
  }
  return { head: catalog.headAt(relation), base: version, placement };
}

/** A version that another tool made may lack columns that the head has described. */
export function commentsWithin(comments: Comments | undefined, { columns }: TableVersion): Comments | undefined {
  const described = Object.entries(comments?.columns ?? {});
  const kept = described.filter(([name]) => columns.some((column) => column.name === name));
  return comments && { ...comments, columns: Object.fromEntries(kept) };
}

async function recover(catalog: Catalog, look: Look, tools: StorageTools): Promise<Settled> {
  const { plan, observation } = look;
  tools.inform(
    `files of \`${plan.table.name}\` were gone from under _tx/, and are taken back from ${plan.table.location}`,
  );
  if (await observation.recover?.()) {
    return { head: catalog.headAt(plan.relation), base: observation.base, placement: observation.placement };
  }
  return adopt(catalog, look, tools, { hasSameRows: true });
}

/** Makes the place show the head. A write that is about to follow exposes the files anyway. */
export async function restoreHead(
  catalog: Catalog,
  { plan, observation }: Look,
  use: Use,
  tools: StorageTools,
): Promise<Settled> {
  const { node, relation, table, keepsRows } = plan;
  const from = catalog.headAt(relation);
  const { base, placement } = observation;
  if (!isExternalObject(from) || !hasOwnLog(table)) {
    await (use === "read" ? exposeHead(catalog, plan, tools, { placement }) : undefined);
    return { head: catalog.headAt(relation), base, placement };
  }
  const storage = storageOf(table.format);
  const { columns, partitionBy } = from.content.version;
  const change = {
    operation: "overwrite",
    columns,
    rows: storage.readSql(from.content.version),
    removes: "all",
  } as const;
  const { version } = await storage.write({ ...table, partitionBy }, base, change, tools);
  const content = { ...from.content, version };
  await commit(catalog, { node, relation, content, keepsRows, operation: "recover", from, hasSameRows: true }).done;
  tools.inform(`${table.location} lacked the newest rows of \`${table.name}\`, and has them again`);
  return { head: catalog.headAt(relation), base: version };
}

/** Files that were copied have new tags. Once those are known, their bytes need not be read again. */
async function recordPlacement(
  catalog: Catalog,
  head: Head | undefined,
  placement: Placement | undefined,
): Promise<void> {
  if (head && placement && !isDeepStrictEqual(placement, head.placement)) {
    await catalog.commit(() => (catalog.headAt(head.relation) === head ? [placeChange(head.relation, placement)] : []));
  }
}
