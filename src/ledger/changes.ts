import { formatOf } from "../tables/storage/formats.ts";
import type { DataFile, Placement } from "../tables/storage/table-format.ts";
import { type CatalogObject, type Content, isExternalObject, keyOf } from "./objects.ts";
import type { Delivery, Head, Hold, LedgerState, Pin, Publication, RunningCommand } from "./state.ts";

interface ChangeFields {
  /** Repeated now and then, as a sign of life. */
  start: { readonly command: string; readonly process: Omit<RunningCommand, "since" | "seenAt"> };
  finish: { readonly command: string };
  /** `keepsPin`: the table moved without its node being rebuilt. `revives`: it may name files that were retired. */
  head: { readonly object: CatalogObject; readonly keepsPin?: boolean; readonly revives?: boolean };
  place: { readonly key: string; readonly placement: Placement };
  drop: { readonly keys: readonly string[] };
  hold: { readonly nodes: readonly string[]; readonly hold: Hold };
  /** Ends the holds of these commands, or else of all. */
  release: { readonly nodes: readonly string[]; readonly commands?: readonly string[] };
  /** Replaces all earlier grants. */
  grant: { readonly grants: Readonly<Record<string, readonly string[]>> };
  /** Without a value, the node no longer has one. */
  fingerprint: { readonly node: string; readonly value?: string };
  /** `revisions`: by key, the catalog tables that the file has. */
  store: { readonly file: string; readonly revisions: Readonly<Record<string, string>> };
  /** A rollback comes with the pins that replace all others. */
  publish: { readonly publication: Publication; readonly pins?: Readonly<Record<string, Pin>> };
  deliver: { readonly address: string; readonly delivery: Delivery };
  expire: { readonly publications: readonly number[] };
  /** Lets go of dropped heads and of taken-over files, which makes them ordinary retired files. */
  forget: { readonly keys: readonly string[] };
  removed: { readonly retired: readonly string[]; readonly storedFiles: readonly string[] };
  prune: Record<never, never>;
}

type ChangeType = keyof ChangeFields;
export type Change = { [Type in ChangeType]: { readonly type: Type } & ChangeFields[Type] }[ChangeType];

export interface Entry {
  readonly sequence: number;
  readonly at: number;
  /** Makes the entry's bytes unlike any other writer's. */
  readonly id: string;
  readonly changes: readonly Change[];
}

type Appliers = { [Type in ChangeType]: (state: LedgerState, change: ChangeFields[Type], entry: Entry) => void };

const APPLIERS: Appliers = {
  start(state, { command, process }, entry) {
    const since = state.running.get(command)?.since ?? entry.sequence;
    state.running.set(command, { ...process, since, seenAt: entry.at });
  },
  finish(state, { command }) {
    state.running.delete(command);
  },
  head: moveHead,
  place(state, { key, placement }) {
    const head = state.heads.get(key);
    if (isExternalObject(head)) {
      state.heads.set(key, { ...head, content: { ...head.content, placement } });
    }
  },
  drop(state, { keys }, entry) {
    for (const head of headsAt(state, keys)) {
      state.heads.set(keyOf(head.relation), { ...head, dropped: true });
      state.pins.delete(keyOf(head.relation));
      state.changedAt = entry.sequence;
    }
  },
  hold(state, { nodes, hold }) {
    for (const node of nodes) {
      const others = state.holds.get(node)?.filter(({ command }) => command !== hold.command) ?? [];
      state.holds.set(node, [...others, hold]);
    }
  },
  release(state, { nodes, commands }) {
    for (const node of nodes) {
      const left = state.holds.get(node)?.filter(({ command }) => commands && !commands.includes(command));
      left?.length ? state.holds.set(node, left) : state.holds.delete(node);
    }
  },
  grant(state, { grants }, entry) {
    state.grants = new Map(Object.entries(grants));
    state.changedAt = entry.sequence;
  },
  fingerprint(state, { node, value }) {
    if (value === undefined) {
      state.fingerprints.delete(node);
    } else {
      state.fingerprints.set(node, value);
    }
  },
  store(state, { file, revisions }) {
    state.storedFiles.push(file);
    for (const [key, revision] of Object.entries(revisions)) {
      const head = state.heads.get(key);
      if (head?.revision === revision) {
        state.heads.set(key, { ...head, content: { kind: "table", stored: { file, revision } } });
      }
    }
  },
  publish(state, { publication, pins }) {
    state.publications.push(publication);
    if (pins) {
      state.pins.clear();
      for (const [key, pin] of Object.entries(pins)) {
        state.pins.set(key, pin);
      }
    }
  },
  deliver(state, { address, delivery }) {
    state.deliveries.set(address, delivery);
  },
  expire(state, { publications }) {
    state.publications = state.publications.filter(({ number }) => !publications.includes(number));
  },
  forget(state, { keys }, entry) {
    for (const head of headsAt(state, keys).filter(({ dropped }) => dropped)) {
      retire(state, head, filesOf(head), entry);
      state.heads.delete(keyOf(head.relation));
      state.pins.delete(keyOf(head.relation));
    }
    state.retired = state.retired.map((files) => ({ ...files, takenOver: undefined }));
  },
  removed(state, { retired, storedFiles }) {
    const removed = new Set([...retired, ...storedFiles]);
    state.retired = state.retired.filter(({ id }) => !removed.has(id));
    state.storedFiles = state.storedFiles.filter((file) => !removed.has(file));
  },
  prune(state, _change, entry) {
    state.prunedAt = entry.at;
  },
};

export const CHANGE_TYPES = Object.keys(APPLIERS);

export function applyEntry(state: LedgerState, entry: Entry): void {
  for (const change of entry.changes) {
    applyChange(state, change.type, change, entry);
  }
  state.sequence = entry.sequence;
}

function applyChange<Type extends ChangeType>(
  state: LedgerState,
  type: Type,
  change: ChangeFields[Type],
  entry: Entry,
): void {
  APPLIERS[type](state, change, entry);
}

function headsAt(state: LedgerState, keys: readonly string[]): Head[] {
  return keys.flatMap((key) => state.heads.get(key) ?? []);
}

function moveHead(state: LedgerState, { object, keepsPin, revives }: ChangeFields["head"], entry: Entry): void {
  const key = keyOf(object.relation);
  const previous = state.heads.get(key);
  const staying = new Set(filesOf(object).map(({ path }) => `${rootOf(object)}/${path}`));
  const leaving = filesOf(previous).filter(({ path }) => !staying.has(`${rootOf(previous)}/${path}`));
  if (previous) {
    retire(state, previous, leaving, entry);
  }
  const sharesFiles = previous !== undefined && leaving.length < filesOf(previous).length;
  const revivedSince = revives ? revive(state, staying) : [];
  const since = Math.min(sharesFiles ? previous.since : entry.sequence, ...revivedSince);
  state.heads.set(key, { ...object, content: inherit(object.content, previous?.content), since });
  if (!keepsPin) {
    state.pins.delete(key);
  }
  state.changedAt = entry.sequence;
}

/** Takes these files out of retention's reach again, and gives the entries since which they were in use. */
function revive(state: LedgerState, addresses: ReadonlySet<string>): number[] {
  const since: number[] = [];
  state.retired = state.retired.flatMap((files) => {
    const paths = files.paths.filter((path) => !addresses.has(`${files.root}/${path}`));
    if (paths.length < files.paths.length) {
      since.push(files.since);
    }
    return paths.length > 0 ? [{ ...files, paths }] : [];
  });
  return since;
}

/** A new head leaves the location, and the stored copy of a table, as they were. */
function inherit(content: Content, previous: Content | undefined): Content {
  if (content.kind === "table" && previous?.kind === "table") {
    return { ...content, stored: previous.stored };
  }
  if (content.kind === "external" && previous?.kind === "external") {
    const staysPut = content.version.location === previous.version.location;
    return staysPut ? { ...content, placement: content.placement ?? previous.placement } : content;
  }
  return content;
}

/** The files that are retention's to remove one day. */
function filesOf(object: CatalogObject | undefined): readonly DataFile[] {
  return isExternalObject(object) && !formatOf(object.content.version.format).hasOwnLog
    ? object.content.version.files
    : [];
}

function rootOf(object: CatalogObject | undefined): string {
  return isExternalObject(object) ? object.content.version.root : "";
}

function retire(state: LedgerState, head: Head, files: readonly DataFile[], entry: Entry): void {
  const span = { root: rootOf(head), since: head.since, until: entry.sequence, at: entry.at };
  const own = files.filter((file) => !file.takenOver).map(({ path }) => path);
  const takenOver = files.filter((file) => file.takenOver).map(({ path }) => path);
  if (own.length > 0) {
    state.retired.push({ ...span, id: head.revision, paths: own });
  }
  if (takenOver.length > 0) {
    state.retired.push({ ...span, id: `${head.revision}.taken`, paths: takenOver, takenOver: true });
  }
}
