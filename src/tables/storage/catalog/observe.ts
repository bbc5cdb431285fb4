/** Compares what stands at a relation of the working catalog with its head. Its tables' digests must be taken. */

import { SqlError } from "../../../engine/database.ts";
import type { Ledger } from "../../../ledger/ledger.ts";
import { descendsFrom, isExternalObject, keyOf, lastStoredOf, storedOf, versionOf } from "../../../ledger/objects.ts";
import type { Head } from "../../../ledger/records.ts";
import type { Comparison } from "../compare-rows.ts";
import { compareRows, FOUND_BY_ROWS, isReadable } from "../compare-rows.ts";
import type { Found } from "../table-storage.ts";
import type { InventoryEntry } from "./inventory.ts";
import type { Mark } from "./marker.ts";
import { withRowsOf } from "./restore.ts";
import { fullName, kindOf } from "./statements.ts";
import type { WorkingCatalog } from "./working-catalog.ts";
import { DISCARDED, isListed, rootOf } from "./working-catalog.ts";

export interface RelationObservation {
  /** `dropped`: somebody has dropped the head's own table or view, as they may in dbt, to be rid of it. */
  readonly found: Found | "dropped";
  /** Set if the relation showed rows of a later version than the ledger knows, whose files are gone. */
  readonly isLaterVersionGone?: boolean;
}

interface Relation {
  readonly head: Head;
  readonly entry: InventoryEntry;
  /** Only a mark of this ledger. */
  readonly mark: Mark | undefined;
  readonly digest: string | undefined;
  readonly keepsRows: boolean;
}

export async function observeRelation(
  working: WorkingCatalog,
  ledger: Ledger,
  head: Head,
  keepsRows: boolean,
): Promise<RelationObservation> {
  const key = keyOf(head.relation);
  const ownership = working.ownershipOf(key);
  const mark = ownership === "this ledger" ? working.markAt(key) : undefined;
  const entry = working.inventory.get(key);
  if (!isListed(head)) {
    return { found: working.has(head) || head.content.kind === "table" ? "head" : "earlier" };
  }
  if (!entry) {
    return { found: mark?.revision === head.revision && !isExternalObject(head) ? "dropped" : "nothing" };
  }
  const relation = { head, entry, mark, digest: working.digestAt(key), keepsRows };
  if (isHead(working, relation)) {
    return { found: "head" };
  }
  // What another target wrote is never adopted over a head of one's own.
  const isOfOtherTarget = ownership === "another target" || ownership === "copied";
  if (isOfOtherTarget || mark?.revision === DISCARDED) {
    return { found: "earlier" };
  }
  const found = entry.kind === "view" ? judgeView(working, relation) : judgeTable(working, relation);
  return found ? { found } : judgeByRows(working, ledger, relation);
}

function isHead(working: WorkingCatalog, { head, entry, mark, digest }: Relation): boolean {
  const key = keyOf(head.relation);
  if (entry.kind !== kindOf(head.content)) {
    return false;
  }
  if (mark?.revision === head.revision && (working.isNewlyMade(key) || mark.digest === digest)) {
    return mark.root === rootOf(head);
  }
  const stored = storedOf(head);
  if (entry.kind === "table" && working.ownershipOf(key) !== "another target") {
    const isUnmarked = working.wasLeftUnmarked(head) && mark?.revision !== head.revision;
    return stored ? stored.digest === digest : isUnmarked || (mark?.revision === head.revision && !mark.digest);
  }
  // The first release took no digests.
  return head.content.kind === "view" && mark?.revision === head.revision && mark.digest === undefined;
}

/** A view holds no rows, so the head can always take its place. Undefined if the rows that it reads must decide. */
function judgeView(working: WorkingCatalog, { head, mark, digest, keepsRows }: Relation): Found | undefined {
  if (!isExternalObject(head)) {
    return mark?.revision === head.revision && !working.wasInterrupted ? "changed" : "earlier";
  }
  const isAsLeft = mark?.root !== undefined && mark.digest === digest;
  const isKnown = mark?.revision === head.revision || descendsFrom(head, mark?.revision ?? "");
  // The ledger was put back to a time before this view, whose files may have outlived it.
  return keepsRows && isAsLeft && mark.keepsRows && !isKnown ? undefined : "earlier";
}

function judgeTable(working: WorkingCatalog, relation: Relation): Found | undefined {
  const { head, mark } = relation;
  const wasHead = mark?.revision === head.revision || working.wasLeftUnmarked(head);
  if (wasHead && head.content.kind === "table") {
    return isOfFirstRelease(mark) && storedOf(head) ? undefined : "changed";
  }
  return judgeOtherRevision(relation);
}

function isOfFirstRelease(mark: Mark | undefined): boolean {
  return mark !== undefined && mark.digest === undefined;
}

function judgeOtherRevision({ head, mark, digest, keepsRows }: Relation): Found | undefined {
  const isAsLeft = mark !== undefined && (mark.digest === digest || isOfFirstRelease(mark));
  if (!keepsRows || "sql" in head.content) {
    return isAsLeft && (mark.serial ?? 0) < head.serial ? "earlier" : "changed";
  }
  const isAncestor = (isAsLeft && descendsFrom(head, mark.revision)) || head.ancestors?.includes(digest ?? "");
  return isAncestor ? "earlier" : undefined;
}

async function judgeByRows(working: WorkingCatalog, ledger: Ledger, relation: Relation): Promise<RelationObservation> {
  const { head, entry } = relation;
  const version = versionOf(head);
  if (version ? !(await isReadable(version, ledger.store)) : !lastStoredOf(head)) {
    return { found: entry.kind === "view" ? "earlier" : "diverged" };
  }
  const found = `from ${fullName(head.relation, working.database.name)}`;
  try {
    const comparison = await working.withCopyConnection((connection) =>
      withRowsOf(ledger, head, connection, (rows) => compareRows(connection, found, rows)),
    );
    return { found: foundOf(comparison, relation) };
  } catch (error) {
    if (entry.kind === "view" && error instanceof SqlError && ["IO", "HTTP"].includes(error.kind)) {
      return { found: "earlier", isLaterVersionGone: true };
    }
    throw error;
  }
}

function foundOf(comparison: Comparison, { head, entry, mark }: Relation): Found {
  const isWhole = entry.kind === "table" && storedOf(head) !== undefined;
  if (comparison === "same" && isWhole) {
    return "head";
  }
  if (isOfFirstRelease(mark) && mark?.revision === head.revision) {
    return "changed";
  }
  // The first release knew no ancestors. It restored every revision but the head, unless that had only lost rows.
  if (isOfFirstRelease(mark) && comparison === "diverged") {
    return "earlier";
  }
  const lacksUnstoredRows = head.content.kind === "table" && !storedOf(head);
  return comparison === "more" && lacksUnstoredRows ? "diverged" : FOUND_BY_ROWS[comparison];
}
