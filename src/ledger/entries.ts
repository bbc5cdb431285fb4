/** The schemas of the ledger's files. Loading them takes a moment, so all but their types is imported on first use. */

import * as z from "zod/mini";
import * as records from "./records.ts";
import { byName, type Data, flag, number, placedFile, tableVersion, text, texts } from "./table-version.ts";

/** By key, what a run read: a serial, or the revision of a version that had none yet. */
const readVersions = byName(z.union([number, text]));

const changeOf = <Type extends string, Fields extends z.core.$ZodLooseShape>(type: Type, fields: Fields) =>
  z.object({ type: z.literal(type), ...fields });

const change = z.discriminatedUnion("type", [
  changeOf("found", { identity: records.identity }),
  changeOf("inherit", { from: text, addresses: texts }),
  changeOf("own", { addresses: texts }),
  /** Repeated now and then, as a sign of life. */
  changeOf("start", { command: text, process: records.processName }),
  changeOf("intend", { command: text, id: text, intent: records.intent }),
  changeOf("fence", { command: text }),
  changeOf("finish", { command: text }),
  changeOf("head", {
    object: records.catalogObject,
    /** Set by the ledger. The version has the last head's files but for these, and then those that it lists. */
    without: z.optional(texts),
    operation: text,
    /** Set if the object's node ran. */
    read: z.optional(readVersions),
    /** The ids of the intents whose debts the version has. */
    owes: z.optional(texts),

    isEmpty: flag,
    /** The rows that a rollback pinned stay pinned. */
    keepsPin: flag,
    /** It does not follow from the last head, whose rows are given up. */
    isFork: flag,
  }),
  /** `without` is as for `head`. */
  changeOf("place", { key: text, version: text, files: byName(placedFile), without: z.optional(texts) }),
  changeOf("drop", { keys: texts, reason: z.enum(["node", "relation"]) }),
  changeOf("fingerprint", { key: text, revision: text, value: text }),
  changeOf("result", {
    node: text,
    status: z.enum(["passed", "failed"]),
    read: readVersions,
    fingerprint: z.optional(text),
  }),
  /** By node, the serial up to which its versions owe nothing. `gone`: nodes whose results no longer matter. */
  changeOf("settle", { paid: byName(number), gone: texts }),
  /** Replaces all earlier grants. */
  changeOf("grant", { grants: byName(texts) }),
  /** `tables`: by key, what the file has. */
  changeOf("store", { file: text, tables: byName(records.storedTable) }),
  /** A rollback comes with the pins that replace all others. */
  changeOf("publish", { publication: records.publication, pins: z.optional(byName(records.pin)) }),
  changeOf("deliver", { address: text, delivery: records.delivery }),
  /** `versions`: by key, the serials at which they began. */
  changeOf("expire", { publications: z.array(number), versions: byName(z.array(number)) }),
  /** Lets go of heads, of former tables and of taken-over files, whose files then are ordinary retired ones. */
  changeOf("forget", { keys: texts, formerTables: texts, takenOver: flag }),
  /** `files`: by key, the names that `retiredName` gives. */
  changeOf("removed", { files: byName(texts), storedFiles: texts }),
  /** Asks every host to rewrite its catalog file. With `rewritten`, a clean copy takes the place of a stored snapshot. */
  changeOf("scrub", { rewritten: z.optional(z.object({ from: text, to: text })) }),
  changeOf("prune", {}),
]);
export type Change = Data<typeof change>;
export type ChangeOf<Type extends Change["type"]> = Extract<Change, { type: Type }>;

export const home = z.object({
  ledger: text,
  /** The widest folder that is likely to be moved or copied along with it: the project, or else the lake. */
  base: text,
});

/** Where a ledger stood when a document was written. */
export type Home = Data<typeof home>;

export const entry = z.object({
  home,
  sequence: z.int(),
  at: number,
  /** Makes the entry's bytes unlike any other writer's. */
  id: text,
  /** The id of the entry that it follows. Absent in the first of format 2. */
  previous: z.optional(text),
  changes: z.array(change),
});
export type Entry = Data<typeof entry>;

export const checkpoint = z.object({
  home,
  identity: records.identity,
  sequence: z.int(),
  lastEntry: text,
  serial: number,
  prunedAt: number,
  scrubs: number,
  realRowsSince: z.optional(number),
  heads: byName(records.head),
  pins: byName(records.pin),
  histories: byName(z.object({ versions: z.array(records.pastVersion), files: z.array(records.retiredFile) })),
  layouts: byName(tableVersion),
  formerTables: byName(records.head),
  inherited: byName(text),
  intents: byName(records.intent),
  unsettled: byName(byName(number)),
  results: byName(records.result),
  commands: byName(records.unfinishedCommand),
  deliveries: byName(records.delivery),
  grants: byName(texts),
  publications: z.array(records.publication),
  storedFiles: texts,
});
export type Checkpoint = Data<typeof checkpoint>;

export const contents = z.extend(records.contents, { home });
