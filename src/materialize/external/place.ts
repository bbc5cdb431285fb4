import { isDeepStrictEqual } from "node:util";
import { Cancelled } from "../../engine/database.ts";
import { isExternalObject, keyOf } from "../../ledger/objects.ts";
import type { Head } from "../../ledger/state.ts";
import type { Catalog } from "../../tables/catalog.ts";
import { formatOf } from "../../tables/storage/formats.ts";
import {
  type ExternalTable,
  type FormatTools,
  type KnownTable,
  WriteConflict,
} from "../../tables/storage/table-format.ts";
import type { StoragePlan } from "./storage-plan.ts";

const ATTEMPTS = 20;

type Plan = Pick<StoragePlan, "relation" | "table">;
type Tools = Omit<FormatTools, "connection">;

/** What the ledger knows of the table, unless its head is of another location or format. */
export function knownTable(head: Head | undefined, table: ExternalTable): KnownTable | undefined {
  if (!isExternalObject(head)) {
    return undefined;
  }
  const { version, placement } = head.content;
  return version.location === table.location && version.format === table.format
    ? { head: version, placement }
    : undefined;
}

export function isPlaced(known: KnownTable): boolean {
  return formatOf(known.head.format).place === undefined || known.placement?.version === known.head.id;
}

/**
 * Makes the location show the head. If another host copies there meanwhile, either copy may have landed last,
 * so this goes on until what it placed is still the head, and no other placement was recorded in between.
 */
export async function placeHead(catalog: Catalog, plan: Plan, tools: Tools): Promise<void> {
  for (let attempt = 1; ; attempt++) {
    try {
      if (await placeOnce(catalog, plan, tools)) {
        return;
      }
    } catch (error) {
      // The head is committed, so its copy outlives the cancelling of the nodes that were running.
      const mayRetry = error instanceof Cancelled ? attempt === 1 : error instanceof WriteConflict;
      if (!mayRetry || attempt >= ATTEMPTS) {
        throw error;
      }
      await catalog.ledger.refresh();
    }
  }
}

/** Gives whether nothing is left to do. */
async function placeOnce(catalog: Catalog, { relation, table }: Plan, tools: Tools): Promise<boolean> {
  const { place } = formatOf(table.format);
  const known = knownTable(catalog.headAt(relation), table);
  if (!known || !place) {
    return true;
  }
  const placement = await place(table, known, { ...tools, database: catalog.database });
  let isDone = true;
  await catalog.commit(() => {
    const now = knownTable(catalog.headAt(relation), table);
    const isHead = now?.head.id === placement.version;
    const isInDoubt = isHead && !isDeepStrictEqual(now.placement, known.placement);
    isDone = now === undefined || (isHead && !isInDoubt);
    return now === undefined || isInDoubt ? [] : [{ type: "place", key: keyOf(relation), placement }];
  }, "soon");
  return isDone;
}
