/**
 * Reads the files of the first release into today's state. Nothing of them is rewritten: the first entry of format 2
 * is the whole migration, so a kill cannot leave half of it, and of two hosts one wins.
 */

import * as z from "zod/mini";
import type { Moment } from "./changes.ts";
import { applyChange } from "./changes.ts";
import { asStored, withoutBounds } from "./differences.ts";
import type { Document } from "./documents.ts";
import { checked } from "./documents.ts";
import type { Change, Home } from "./entries.ts";
import { home } from "./entries.ts";
import { mapValues, toMap, update } from "./maps.ts";
import { isExternalObject, keyOf, objectOf } from "./objects.ts";
import type { CatalogObject, Head, Pin } from "./records.ts";
import { catalogObject, delivery, processName, publication } from "./records.ts";
import { relocateChange, relocateState, relocation } from "./relocate.ts";
import type { LedgerState } from "./state.ts";
import { emptyState } from "./state.ts";
import type { TableVersion } from "./table-version.ts";
import { byName, type Data, flag, number, text, texts } from "./table-version.ts";

const placement = z.object({ version: text, tags: byName(text), sources: z.optional(byName(text)) });
const located = z.object({ content: z.object({ placement: z.optional(placement) }) });
const pin = z.object({ object: z.nullable(catalogObject), shows: z.array(number) });
const hold = z.object({ kind: z.enum(["failed", "behind"]), command: text });
const oldPublication = z.omit(publication, { madeAt: true });

const change = z.discriminatedUnion("type", [
  z.object({ type: z.literal("start"), command: text, process: processName }),
  z.object({ type: z.literal("finish"), command: text }),
  z.object({ type: z.literal("head"), object: catalogObject, keepsPin: flag }),
  z.object({ type: z.literal("place"), key: text, placement }),
  z.object({ type: z.literal("drop"), keys: texts }),
  z.object({ type: z.literal("hold"), nodes: texts, hold }),
  z.object({ type: z.literal("release"), nodes: texts, commands: z.optional(texts) }),
  z.object({ type: z.literal("grant"), grants: byName(texts) }),
  z.object({ type: z.literal("fingerprint"), node: text, value: z.optional(text) }),
  z.object({ type: z.literal("store"), file: text, revisions: byName(text) }),
  z.object({ type: z.literal("publish"), publication: oldPublication, pins: z.optional(byName(pin)) }),
  z.object({ type: z.literal("deliver"), address: text, delivery }),
  z.object({ type: z.literal("expire"), publications: z.array(number) }),
  z.object({ type: z.literal("forget"), keys: texts }),
  z.object({ type: z.literal("removed"), retired: texts, storedFiles: texts }),
  z.object({ type: z.literal("prune") }),
]);
type OldChange = Data<typeof change>;

const entry = z.object({ home, sequence: z.int(), at: number, changes: z.array(change) });

const checkpoint = z.object({
  home,
  sequence: z.int(),
  changedAt: number,
  heads: byName(z.extend(catalogObject, { since: number, dropped: flag })),
  pins: byName(pin),
  holds: byName(z.array(hold)),
  fingerprints: z.optional(byName(text)),
  running: byName(z.extend(processName, { since: number, seenAt: number })),
  deliveries: byName(delivery),
  grants: z.optional(byName(texts)),
  publications: z.array(oldPublication),
  storedFiles: texts,
  retired: z.array(z.object({ root: text, paths: texts, since: number, until: number, at: number, takenOver: flag })),
});

/** Takes in a ledger's documents of format 1, in order. Their entries' numbers stand in for serials. */
export class FirstFormatReader {
  private holds = new Map<string, readonly Data<typeof hold>[]>();
  private fingerprints = new Map<string, string>();

  constructor(private readonly ledger: string) {}

  readCheckpoint(document: Document): LedgerState {
    const old = checked(document, checkpoint);
    const state = emptyState();
    const moment = { sequence: old.sequence, at: old.publications.at(-1)?.at ?? 0 };
    for (const { since, dropped, ...object } of Object.values(old.heads)) {
      state.serial = since - 1;
      this.apply(state, { type: "head", object }, moment, { ...old.home, ledger: this.ledger });
      update(state.heads, keyOf(object.relation), (head): Head => ({ ...head, dropped: dropped ? "node" : undefined }));
    }
    const files = old.retired.flatMap(({ paths, at, ...span }) =>
      paths.map((path) => ({ ...span, path, size: 0, leftAt: at })),
    );
    this.holds = toMap(old.holds);
    this.fingerprints = toMap(old.fingerprints ?? {});
    const converted: LedgerState = {
      ...state,
      home: old.home,
      sequence: old.sequence,
      serial: old.changedAt,
      storedFiles: old.storedFiles,
      histories: new Map(files.length > 0 ? [["", { versions: [], files }]] : []),
      pins: toMap(pinsOf(old.pins, old.sequence)),
      commands: toMap(mapValues(old.running, (command) => ({ ...command, serial: command.since }))),
      deliveries: toMap(old.deliveries),
      grants: toMap(old.grants ?? {}),
      publications: old.publications.map((each) => ({ ...each, madeAt: old.home.ledger })),
    };
    this.conclude(converted);
    return relocateState(converted, relocation(old.home, this.ledger));
  }

  readEntry(state: LedgerState, document: Document): void {
    const old = checked(document, entry);
    state.sequence = old.sequence;
    // After the migration, this can only be what a restored backup has left.
    if (state.identity) {
      return;
    }
    for (const each of old.changes) {
      const before = state.serial;
      state.serial = old.sequence - 1;
      this.apply(state, each, old, old.home);
      state.serial = ["head", "drop", "grant"].includes(each.type) ? old.sequence : before;
    }
    state.home = old.home;
    this.conclude(state);
  }

  private apply(state: LedgerState, old: OldChange, moment: Moment, written: Home): void {
    const relocate = relocation(written, this.ledger);
    for (const each of this.convert(state, old, moment, written)) {
      const [stored = each] = asStored(state, new Map(), [relocateChange(each, relocate)]);
      applyChange(state, stored, moment);
    }
  }

  private convert(state: LedgerState, old: OldChange, { sequence }: Moment, written: Home): Change[] {
    switch (old.type) {
      case "head":
        return headChanges(old.object, old.keepsPin);
      case "place":
        return [placeChange(old.key, old.placement)];
      case "drop":
        return [{ ...old, reason: "node" }];
      case "store":
        return [{ ...old, tables: mapValues(old.revisions, (revision) => ({ file: old.file, revision })) }];
      case "publish": {
        const pins = old.pins && pinsOf(old.pins, sequence);
        return [{ ...old, publication: { ...old.publication, madeAt: written.ledger }, pins }];
      }
      case "expire":
        return [{ ...old, versions: {} }];
      case "forget":
        return [{ ...old, keys: old.keys.filter((key) => state.heads.get(key)?.dropped), formerTables: [] }];
      case "removed":
        return [{ ...old, files: {} }];
      case "hold":
      case "release":
      case "fingerprint":
        this.note(old);
        return [];
      default:
        return [old];
    }
  }

  private note(old: Extract<OldChange, { type: "hold" | "release" | "fingerprint" }>): void {
    if (old.type === "fingerprint") {
      this.fingerprints.set(old.node, old.value ?? "");
      return;
    }
    const ended = old.type === "hold" ? [old.hold.command] : old.commands;
    for (const node of old.nodes) {
      const left = this.holds.get(node)?.filter(({ command }) => ended && !ended.includes(command)) ?? [];
      this.holds.set(node, old.type === "hold" ? [...left, old.hold] : left);
    }
  }

  /** Turns holds and fingerprints into the results that they stand for. */
  private conclude(state: LedgerState): void {
    state.results.clear();
    state.realRowsSince = state.publications.length > 0 ? 0 : undefined;
    for (const [node, fingerprint] of this.fingerprints) {
      state.results.set(node, { status: "passed", serial: 0, inputs: {}, fingerprint });
    }
    for (const [node, holds] of [...this.holds].filter(([, each]) => each.length > 0)) {
      const status = holds.some(({ kind }) => kind === "failed") ? "failed" : "interrupted";
      state.results.set(node, { status, serial: 0, inputs: {} });
    }
  }
}

function headChanges(old: CatalogObject, keepsPin: boolean | undefined): Change[] {
  const placed = located.parse(old).content.placement;
  const object = objectOf(old);
  if (!isExternalObject(object)) {
    return [{ type: "head", object, operation: "write", keepsPin }];
  }
  const { kind, voided, comments } = object.content;
  const { found, replaces, ...version }: TableVersion & { found?: unknown; replaces?: unknown } =
    object.content.version;
  const content = { kind, voided, comments, version: { ...version, isTakenOver: found !== undefined } };
  const placing = placed ? [placeChange(keyOf(object.relation), placed)] : [];
  return [{ type: "head", object: { ...object, content }, operation: "write", keepsPin }, ...placing];
}

function placeChange(key: string, { version, tags, sources }: Data<typeof placement>): Change {
  return {
    type: "place",
    key,
    version,
    files: mapValues(tags, (tag, path) => ({ tag, source: sources?.[path] ?? "" })),
  };
}

function pinsOf(pins: Readonly<Record<string, Data<typeof pin>>>, since: number): Record<string, Pin> {
  return mapValues(pins, ({ object, shows }) => ({ object: object && withoutBounds(object), shows, since }));
}
