import type { Change, ChangeOf, Entry, Home } from "./entries.ts";
import { moveHead, recordPlacement, serialsOf } from "./heads.ts";
import { expireVersions, forget, removeRetired } from "./histories.ts";
import { deleteAll, update } from "./maps.ts";
import type { Inputs } from "./records.ts";
import type { LedgerState } from "./state.ts";

type Appliers = { [Type in Change["type"]]: (state: LedgerState, change: ChangeOf<Type>, entry: Moment) => void };

/** Which entry a change is in. */
export type Moment = Pick<Entry, "sequence" | "at"> & { readonly home?: Home };

const APPLIERS: Appliers = {
  found(state, { identity }) {
    state.identity = identity;
    // The first release counted by entries, so its serials may be as high as their number.
    const isPublished = state.serial <= (state.publications.at(-1)?.upTo ?? 0);
    state.serial = identity.migratedAt === undefined ? state.serial : state.sequence;
    state.publications = state.publications.map((each, index, all) =>
      isPublished && index === all.length - 1 ? { ...each, upTo: state.serial } : each,
    );
  },
  inherit(state, { from, addresses }) {
    for (const address of addresses.filter((each) => !state.inherited.has(each))) {
      state.inherited.set(address, from);
    }
  },
  own(state, { addresses }) {
    deleteAll(state.inherited, addresses);
  },
  start(state, { command, process }, { sequence, at }) {
    const started = state.commands.get(command) ?? { since: sequence, serial: state.serial };
    state.commands.set(command, { ...started, ...process, seenAt: at });
  },
  intend(state, { command, id, intent }) {
    state.intents.set(id, intent);
    update(state.commands, command, (started) => ({ ...started, intent: id }));
  },
  fence(state, { command }) {
    update(state.commands, command, (started) => ({ ...started, isFenced: true }));
  },
  finish(state, { command }) {
    state.commands.delete(command);
    dropUnusedIntents(state);
  },
  head: moveHead,
  place: recordPlacement,
  drop(state, { keys, reason }) {
    state.serial += 1;
    deleteAll(state.pins, keys);
    for (const key of keys) {
      update(state.heads, key, (head) => ({ ...head, dropped: head.dropped === "relation" ? head.dropped : reason }));
    }
  },
  fingerprint(state, { key, revision, value }) {
    update(state.heads, key, (head) =>
      head.revision === revision && head.made ? { ...head, made: { ...head.made, fingerprint: value } } : head,
    );
  },
  result(state, { node, status, read, fingerprint }) {
    const inputs = serialsOf(state, read);
    // Another host may have recorded a result on newer rows meanwhile.
    if (!areOlder(inputs, state.results.get(node)?.inputs ?? {})) {
      state.results.set(node, { status, serial: state.serial, inputs, fingerprint });
    }
  },
  settle(state, { paid, gone }) {
    deleteAll(state.results, gone);
    for (const [node, serial] of Object.entries(paid)) {
      const left = Object.entries(state.unsettled.get(node) ?? {}).filter(([, written]) => written > serial);
      if (left.length > 0) {
        state.unsettled.set(node, Object.fromEntries(left));
      } else {
        state.unsettled.delete(node);
      }
    }
  },
  grant(state, { grants }) {
    state.serial += 1;
    state.grants = new Map(Object.entries(grants));
  },
  store(state, { file, tables }) {
    state.storedFiles = [...state.storedFiles, file];
    for (const [key, stored] of Object.entries(tables)) {
      update(state.heads, key, (head) =>
        head.revision === stored.revision ? { ...head, content: { kind: "table", stored } as const } : head,
      );
    }
  },
  publish(state, { publication, pins }) {
    state.publications = [...state.publications, publication];
    if ([...state.heads.values()].some((head) => head.made && !head.isEmpty)) {
      state.realRowsSince ??= publication.upTo;
    }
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
  expire(state, { publications, versions }) {
    state.publications = state.publications.filter(({ number }) => !publications.includes(number));
    expireVersions(state, versions);
  },
  forget,
  removed(state, { files, storedFiles }) {
    state.storedFiles = state.storedFiles.filter((file) => !storedFiles.includes(file));
    removeRetired(state, files);
  },
  scrub(state, { rewritten }, { home }) {
    state.scrubs += 1;
    state.publications = state.publications.map((each) =>
      each.file === rewritten?.from
        ? { ...each, file: rewritten.to, borrows: [], madeAt: home?.ledger ?? each.madeAt }
        : each,
    );
  },
  prune(state, _change, { at }) {
    state.prunedAt = at;
  },
};

export function applyChange(state: LedgerState, change: Change, entry: Moment): void {
  const apply = APPLIERS[change.type] as (state: LedgerState, change: Change, entry: Moment) => void;
  apply(state, change, entry);
}

/**
 * Gives whether the entry counted. One that does not follow the last is of another history, as when an old backup was
 * copied over the ledger. Every reader passes over it alike, and its number stays taken.
 */
export function applyEntry(state: LedgerState, entry: Entry): boolean {
  state.sequence = entry.sequence;
  if (entry.previous !== state.lastEntry) {
    return false;
  }
  for (const change of entry.changes) {
    applyChange(state, change, entry);
  }
  state.lastEntry = entry.id;
  state.home = entry.home;
  return true;
}

function areOlder(inputs: Inputs, others: Inputs): boolean {
  const differences = Object.entries(inputs).map(([key, serial]) => serial - (others[key] ?? serial));
  return differences.some((difference) => difference < 0) && differences.every((difference) => difference <= 0);
}

function dropUnusedIntents({ intents, unsettled, commands }: LedgerState): void {
  const used = new Set([
    ...[...unsettled.values()].flatMap(Object.keys),
    ...[...commands.values()].map(({ intent }) => intent),
  ]);
  deleteAll(
    intents,
    [...intents.keys()].filter((id) => !used.has(id)),
  );
}
