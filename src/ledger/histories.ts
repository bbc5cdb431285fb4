/** The earlier versions of tables that have no log of their own. A version's files are those whose spans cover it. */

import { digest } from "../stores/hash.ts";
import type { ChangeOf } from "./entries.ts";
import { deleteAll } from "./maps.ts";
import { hasOwnLog, keyOf, storedOf, versionOf } from "./objects.ts";
import type { Head, PastVersion, RetiredFile } from "./records.ts";
import type { History, LedgerState } from "./state.ts";
import type { TableVersion } from "./table-version.ts";

const NO_HISTORY: History = { versions: [], files: [] };

/** Moves a head into its table's history, with the files that the next version lacks. */
export function retire(state: LedgerState, head: Head, next: TableVersion | undefined, leftAt: number): void {
  const key = keyOf(head.relation);
  const { versions, files } = state.histories.get(key) ?? NO_HISTORY;
  const span = { since: head.step.serial, until: state.serial, leftAt };
  const version = versionOf(head);
  const stored = storedOf(head);
  if (stored) {
    state.histories.set(key, { versions: [...versions, { ...span, step: head.step, stored }], files });
  } else if (version && !hasOwnLog(version)) {
    const { root, boundsFile } = version;
    const staying = new Set(next?.files);
    const leaving = version.files.filter((file) => !staying.has(file));
    const retired: RetiredFile[] = [
      ...leaving.map((file) => ({ ...file, ...span, since: file.since ?? span.since, root })),
      ...(boundsFile === undefined ? [] : [{ ...span, path: boundsFile, size: 0, root, isBounds: true }]),
    ];
    const past = { ...span, step: head.step, layout: rememberLayout(state, version) };
    state.histories.set(key, { versions: [...versions, past], files: [...files, ...retired] });
  }
}

/** The files and schema of an earlier version. Undefined if it was a catalog table. */
export function versionInHistory(state: LedgerState, key: string, past: PastVersion): TableVersion | undefined {
  const layout = state.layouts.get(past.layout ?? "");
  const current = versionOf(state.heads.get(key));
  const stillThere = current && !hasOwnLog(current) ? current.files.filter(({ since = 0 }) => since <= past.since) : [];
  const retired = (state.histories.get(key) ?? NO_HISTORY).files
    .filter(({ since, until, isBounds }) => !isBounds && since <= past.since && past.since < until)
    .map(({ root, until, leftAt, ...file }) => file);
  const files = [...retired, ...stillThere].sort((left, right) => (left.since ?? 0) - (right.since ?? 0));
  return layout && { ...layout, id: `past.${past.since}`, files };
}

/** Tells a retired file from the others of its table. A restored file can retire twice. */
export function retiredName({ until, path }: RetiredFile): string {
  return `${until} ${path}`;
}

export function expireVersions(state: LedgerState, expired: ChangeOf<"expire">["versions"]): void {
  for (const [key, serials] of Object.entries(expired)) {
    changeHistory(state, key, ({ versions }) => ({
      versions: versions.filter(({ since }) => !serials.includes(since)),
    }));
  }
  const used = new Set([...state.histories.values()].flatMap(({ versions }) => versions.map(({ layout }) => layout)));
  deleteAll(
    state.layouts,
    [...state.layouts.keys()].filter((name) => !used.has(name)),
  );
}

export function removeRetired(state: LedgerState, removed: ChangeOf<"removed">["files"]): void {
  for (const [key, names] of Object.entries(removed)) {
    const gone = new Set(names);
    changeHistory(state, key, ({ files }) => ({ files: files.filter((file) => !gone.has(retiredName(file))) }));
  }
}

export function forget(state: LedgerState, { keys, formerTables, takenOver }: ChangeOf<"forget">): void {
  state.serial += keys.length > 0 ? 1 : 0;
  for (const head of keys.flatMap((key) => state.heads.get(key) ?? [])) {
    retire(state, head, undefined, 0);
  }
  deleteAll(state.heads, keys);
  deleteAll(state.pins, keys);
  deleteAll(state.formerTables, formerTables);
  for (const key of takenOver ? [...state.histories.keys()] : []) {
    changeHistory(state, key, ({ files }) => ({ files: files.map((file) => ({ ...file, takenOver: undefined })) }));
  }
}

function changeHistory(state: LedgerState, key: string, change: (history: History) => Partial<History>): void {
  const before = state.histories.get(key) ?? NO_HISTORY;
  const history = { ...before, ...change(before) };
  if (history.versions.length + history.files.length > 0) {
    state.histories.set(key, history);
  } else {
    state.histories.delete(key);
  }
}

function rememberLayout({ layouts }: LedgerState, { boundsFile, ...version }: TableVersion): string {
  const layout = { ...version, id: "", files: [] };
  const name = digest(JSON.stringify(layout));
  layouts.set(name, layout);
  return name;
}
