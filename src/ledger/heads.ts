/** How the changes of a table's head alter the ledger's state. */

import { digest } from "../stores/hash.ts";
import type { Moment } from "./changes.ts";
import type { ChangeOf } from "./entries.ts";
import { retire } from "./histories.ts";
import { deleteAll, mapValues, update } from "./maps.ts";
import { hasOwnLog, isSamePlace, keyOf, lastStoredOf, placeKey, storedOf, versionOf } from "./objects.ts";
import type { Content, Head, Inputs, Step } from "./records.ts";
import type { LedgerState } from "./state.ts";
import type { DataFile } from "./table-version.ts";

/** A catalog file that is further behind than this is compared with the head row by row. */
const MOST_ANCESTORS = 300;
const MOST_EARLIER_CHECKSUMS = 500;

type Move = ChangeOf<"head">;

export function moveHead(state: LedgerState, move: Move, { at }: Moment): void {
  state.serial += 1;
  const { serial } = state;
  const key = keyOf(move.object.relation);
  const previous = state.heads.get(key);
  const content = contentAfter(move, previous, serial);
  const isNewVersion = !previous || content.kind !== "external" || content.version.id !== versionOf(previous)?.id;
  const head: Head = {
    ...move.object,
    content,
    serial,
    rowsSince: move.object.sameRowsAs === undefined ? serial : (previous?.rowsSince ?? serial),
    step: isNewVersion ? stepOf(move, previous, content, { serial, at }) : previous.step,
    ...originOf(state, move, previous),
    ancestors: move.object.keepsRows ? ancestorsAfter(move, previous) : undefined,
    ...takeLocation(state, move, previous),
  };
  if (previous && isNewVersion) {
    retire(state, previous, versionOf(head), at);
  }
  state.heads.set(key, head);
  for (const intent of move.owes ?? []) {
    state.unsettled.set(head.node, { ...state.unsettled.get(head.node), [intent]: head.rowsSince });
  }
  if (!move.keepsPin) {
    state.pins.delete(key);
  }
}

export function recordPlacement(state: LedgerState, { key, version, files, without }: ChangeOf<"place">): void {
  update(state.heads, key, (head) => {
    const before = Object.entries(head.placement?.files ?? {});
    const gone = new Set(without);
    const after = { ...Object.fromEntries(without ? before.filter(([path]) => !gone.has(path)) : []), ...files };
    const replaced = before.flatMap(([path, { checksum }]) =>
      checksum === undefined || after[path]?.checksum === checksum ? [] : [checksum],
    );
    const earlierChecksums = [...(head.earlierChecksums ?? []), ...replaced].slice(-MOST_EARLIER_CHECKSUMS);
    return { ...head, placement: { version, files: after }, earlierChecksums };
  });
}

export function serialsOf(state: LedgerState, read: Readonly<Record<string, number | string>>): Inputs {
  return mapValues(read, (version, key) => {
    const head = state.heads.get(key);
    if (typeof version === "number") {
      return version;
    }
    return head?.revision === version ? head.serial : 0;
  });
}

function contentAfter({ object: { content }, without }: Move, previous: Head | undefined, serial: number): Content {
  if (content.kind === "table") {
    return { ...content, stored: content.stored ?? lastStoredOf(previous) };
  }
  if (content.kind !== "external") {
    return content;
  }
  const gone = new Set(without);
  const kept = without ? (versionOf(previous)?.files ?? []).filter(({ path }) => !gone.has(path)) : [];
  const added = content.version.files.map((file) => ({ ...file, since: serial }));
  return { ...content, version: { ...content.version, files: [...kept, ...added] } };
}

/** A version that no run made, such as a compacted one, still stems from the last run. */
function originOf(state: LedgerState, move: Move, previous: Head | undefined): Pick<Head, "made" | "isEmpty"> {
  if (move.read) {
    const made = { serial: state.serial, inputs: serialsOf(state, move.read) };
    return { made, isEmpty: move.isEmpty };
  }
  const hasSameRows = move.object.sameRowsAs !== undefined;
  return { made: previous?.made, isEmpty: hasSameRows ? previous?.isEmpty : undefined };
}

function ancestorsAfter({ isFork }: Move, previous: Head | undefined): string[] {
  const version = versionOf(previous);
  const rows = version && hasOwnLog(version) ? digest(version.id) : storedOf(previous)?.digest;
  const last = previous && !isFork ? [digest(previous.revision), ...(rows === undefined ? [] : [rows])] : [];
  return [...(previous?.ancestors ?? []), ...last].slice(-MOST_ANCESTORS);
}

function stepOf(move: Move, previous: Head | undefined, content: Content, moment: Pick<Step, "serial" | "at">): Step {
  const files = content.kind === "external" ? content.version.files : [];
  const added = files.filter(({ since }) => since === moment.serial);
  const staying = new Set(files);
  const removed = versionOf(previous)?.files.filter((file) => !staying.has(file)) ?? [];
  const isOfFiles = content.kind === "external";
  return {
    ...moment,
    number: previous ? previous.step.number + 1 : 0,
    operation: move.operation,
    filesAdded: added.length,
    filesRemoved: removed.length,
    rowsAdded: isOfFiles ? rowsIn(added) : undefined,
    rowsRemoved: isOfFiles ? rowsIn(removed) : undefined,
  };
}

function rowsIn(files: readonly DataFile[]): number | undefined {
  return files.every(({ rows }) => rows !== undefined) ? files.reduce((sum, { rows = 0 }) => sum + rows, 0) : undefined;
}

/**
 * Gives what tx has exposed at the new head's location. A table leaves a former table behind only if its rows came
 * along, it is to come back, or the two share a folder: a model that writes each day to another location means to keep them all.
 */
function takeLocation(
  { formerTables }: LedgerState,
  { object: { content }, operation }: Move,
  previous: Head | undefined,
): Pick<Head, "placement" | "earlierChecksums"> {
  const from = versionOf(previous);
  const to = content.kind === "external" ? content.version : undefined;
  let earlier = previous;
  if (!isSamePlace(from, to)) {
    earlier = to && formerTables.get(placeKey(to));
    deleteAll(formerTables, to ? [placeKey(to)] : []);
    const staysInUse = operation === "migrate" || (operation === "adopt" && !to);
    if (from && previous && (staysInUse || from.location === to?.location)) {
      formerTables.set(placeKey(from), previous);
    }
  }
  return { placement: earlier?.placement, earlierChecksums: earlier?.earlierChecksums };
}
