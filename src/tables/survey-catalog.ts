/** Compares every object of the working catalog with the ledger, and changes nothing. */

import { descendsFrom, isExternalObject, keyOf, storedOf } from "../ledger/objects.ts";
import type { Head, RelationName } from "../ledger/records.ts";
import type { Catalog } from "./catalog.ts";
import type { Decision, Use } from "./reconcile.ts";
import { reconcile } from "./reconcile.ts";
import type { RelationObservation } from "./storage/catalog/observe.ts";
import { observeRelation } from "./storage/catalog/observe.ts";
import type { WorkingCatalog } from "./storage/catalog/working-catalog.ts";
import { DISCARDED } from "./storage/catalog/working-catalog.ts";
import type { Found } from "./storage/table-storage.ts";

/** What the project, as it is today, has at a relation. */
export interface ProjectRelation {
  readonly node: string;
  readonly relation: RelationName;
  readonly keepsRows: boolean;
  readonly isExternal?: boolean;
  /** Absent unless the command is about to build it. */
  readonly use?: Exclude<Use, "read">;
}

/** By key. */
export type ProjectRelations = ReadonlyMap<string, ProjectRelation>;

export interface RelationFinding extends RelationObservation {
  readonly key: string;
  readonly subject: ProjectRelation;
  readonly head: Head | undefined;
  /** `drop`: the head's relation was dropped by hand. `remove`: the relation has what no version should. */
  readonly decision: Decision | "drop" | "remove";
}

/** Without `only`, of all the relations that the ledger or the project has. */
export async function surveyCatalog(
  catalog: Catalog,
  project: ProjectRelations,
  only?: readonly string[],
): Promise<RelationFinding[]> {
  const { working, ledger } = catalog;
  await working.completeMarks(only);
  const keys = only ?? new Set([...ledger.heads().map(({ relation }) => keyOf(relation)), ...project.keys()]);
  const subjects = [...keys].flatMap((key) => subjectAt(catalog, key, project.get(key)) ?? []);
  const entries = subjects.flatMap(({ relation }) => working.inventory.get(keyOf(relation)) ?? []);
  await working.takeDigests(entries.filter(({ kind }) => kind === "table").map(({ relation }) => relation));
  const findings: RelationFinding[] = [];
  for (const subject of subjects) {
    findings.push(await findingOf(catalog, subject));
  }
  return findings;
}

/** Undefined for a relation that does not matter: one that nothing builds any more, or that is about to be made anew. */
function subjectAt(
  { ledger, working }: Catalog,
  key: string,
  built: ProjectRelation | undefined,
): ProjectRelation | undefined {
  const head = ledger.headAt(key);
  if (head?.dropped === "node" && !built?.use) {
    return undefined;
  }
  const isOfOtherTarget = working.ownershipOf(key) === "another target";
  if (built?.use === "replace" && !built.keepsRows && !isExternalObject(head) && !isOfOtherTarget) {
    return undefined;
  }
  return built ?? (head && { node: head.node, relation: head.relation, keepsRows: head.keepsRows ?? false });
}

async function findingOf(catalog: Catalog, subject: ProjectRelation): Promise<RelationFinding> {
  const { working, ledger } = catalog;
  const key = keyOf(subject.relation);
  const known = ledger.headAt(key);
  const head = known?.dropped === "relation" ? undefined : known;
  const observation = head
    ? await observeRelation(working, ledger, head, subject.keepsRows)
    : observeHeadless(working, subject);
  const finding = { ...observation, key, subject, head };
  if (isLeftOver(working, key, known)) {
    return { ...finding, decision: "remove" };
  }
  if (observation.found === "dropped") {
    return { ...finding, decision: "drop" };
  }
  const isTaken = working.ownershipOf(key) === "another target" && working.inventory.has(key);
  // A view holds no rows, so to replace it loses none.
  const hasRows = working.inventory.get(key)?.kind === "table";
  const decision = reconcile({
    found: observation.found,
    head: head ? (isObtainable(head, observation.found) ? "readable" : "lost") : "none",
    holder: isTaken ? "another target" : "this target",
    keepsRows: isTaken ? hasRows && (subject.keepsRows || working.markAt(key)?.keepsRows === true) : subject.keepsRows,
    use: useOf(subject, head, isTaken),
  });
  return { ...finding, decision };
}

/** The relation must show the head for as long as anything may read it, so even a full refresh has it restored. */
function useOf({ use, keepsRows }: ProjectRelation, head: Head | undefined, isTaken: boolean): Use {
  if (isTaken) {
    return use ?? (head ? "replace" : "read");
  }
  return use === "replace" && !keepsRows ? "read" : (use ?? "read");
}

function isObtainable(head: Head, found: Found): boolean {
  return head.content.kind !== "table" || found === "head" || storedOf(head) !== undefined;
}

/** The view of an external model says nothing: its location does. */
function observeHeadless(working: WorkingCatalog, { relation, isExternal }: ProjectRelation): RelationObservation {
  const kind = working.inventory.get(keyOf(relation))?.kind;
  return { found: kind === "table" || (kind === "view" && !isExternal) ? "changed" : "nothing" };
}

/** A load that nobody was told of, or this host's copy of a table that was dropped on another. */
function isLeftOver(working: WorkingCatalog, key: string, head: Head | undefined): boolean {
  const revision = working.inventory.has(key) ? working.revisionAt(key) : undefined;
  if (revision === undefined || (head && head.dropped !== "relation")) {
    return false;
  }
  const isAsLeft = working.markAt(key)?.digest === working.digestAt(key);
  const isOfHead =
    head !== undefined && (head.revision === revision || !head.keepsRows || descendsFrom(head, revision));
  return revision === DISCARDED || (isAsLeft && isOfHead);
}
