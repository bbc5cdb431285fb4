/** Makes a location show its table's head. It is a step of its own, so a head may be ahead of its location. */

import { isDeepStrictEqual } from "node:util";
import { Cancelled } from "../engine/database.ts";
import { hasOwnLog, versionOf } from "../ledger/objects.ts";
import type { Head } from "../ledger/records.ts";
import type { Placement, TableVersion } from "../ledger/table-version.ts";
import type { Catalog } from "./catalog.ts";
import { placeChange } from "./commit.ts";
import { headAtPlace } from "./look.ts";
import type { ExternalPlan } from "./plan.ts";
import { storageOf } from "./storage/storages.ts";
import type { StorageTools } from "./storage/table-storage.ts";
import { WriteConflict } from "./storage/table-storage.ts";

const ATTEMPTS = 20;

type Tools = Omit<StorageTools, "connection">;

interface Start {
  /** The files at the location that tx may replace, if they are known better than the ledger knows them. */
  readonly placement?: Placement;
  /** A version that is on its way into the ledger, and may be copied meanwhile. */
  readonly pending?: { readonly version: TableVersion; readonly committed: Promise<void> };
  /** Called once the files have been copied, and before the ledger hears of it. */
  readonly onCopied?: (placement: Placement) => void;
}

export function isExposed(head: Head): boolean {
  const version = versionOf(head);
  return version === undefined || hasOwnLog(version) || head.placement?.version === version.id;
}

/**
 * If another host copies to the location meanwhile, either copy may have landed last. So this goes on until what it
 * has copied is still the head, and no other placement was recorded in between.
 */
export async function exposeHead(catalog: Catalog, plan: ExternalPlan, tools: Tools, start: Start = {}): Promise<void> {
  const { expose } = storageOf(plan.table.format);
  let { placement, pending } = start;
  for (let attempt = 1; expose; attempt++) {
    const head = headAtPlace(catalog.headAt(plan.relation), plan.table);
    const version = pending?.version ?? head?.content.version;
    if (!version) {
      return;
    }
    try {
      const known = { head: version, placement: joined(head?.placement, placement) };
      placement = await expose(plan.table, known, { ...tools, database: catalog.database });
    } catch (error) {
      // The version is committed, so its copy outlives the cancelling of the nodes that were running.
      const mayRetry = error instanceof Cancelled ? attempt === 1 : error instanceof WriteConflict;
      if (!mayRetry || attempt >= ATTEMPTS) {
        throw error;
      }
      await catalog.ledger.refresh();
      continue;
    }
    start.onCopied?.(placement);
    await pending?.committed;
    pending = undefined;
    if (await record(catalog, plan, placement, head?.placement)) {
      return;
    }
  }
}

/** Gives whether nothing is left to do. */
async function record(
  catalog: Catalog,
  { relation, table }: ExternalPlan,
  placement: Placement,
  before: Placement | undefined,
): Promise<boolean> {
  let isDone = true;
  await catalog.commit(
    () => {
      const now = headAtPlace(catalog.headAt(relation), table);
      const isHead = now?.content.version.id === placement.version;
      const isInDoubt = isHead && before !== undefined && !isDeepStrictEqual(now?.placement, before);
      isDone = now === undefined || (isHead && !isInDoubt);
      return now === undefined || isInDoubt ? [] : [placeChange(relation, placement)];
    },
    table.keepsRows ? "now" : "soon",
  );
  return isDone;
}

function joined(recorded: Placement | undefined, seen: Placement | undefined): Placement {
  return { version: "", files: { ...recorded?.files, ...seen?.files } };
}
