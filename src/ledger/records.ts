/** What the ledger knows, as plain data. Each schema checks a stored document, and gives its type. */

import * as z from "zod/mini";
import { byName, type Data, dataFile, flag, number, placement, tableVersion, text, texts } from "./table-version.ts";

const relationName = z.object({
  /** Absent for the working catalog, whose name differs from host to host. */
  database: z.optional(text),
  schema: text,
  name: text,
});
export type RelationName = Data<typeof relationName>;

/** Descriptions that `persist_docs` stores. */
const comments = z.object({ relation: z.optional(text), columns: z.optional(byName(text)) });
export type Comments = Data<typeof comments>;

const externalContent = z.object({
  kind: z.literal("external"),
  version: tableVersion,
  /** The id of a first version whose node then failed. While that version stands, the next run starts anew. */
  voided: z.optional(text),
  comments: z.optional(comments),
});
export type ExternalContent = Data<typeof externalContent>;

const viewContent = z.object({ kind: z.literal("view"), sql: text, comments: z.optional(comments) });
export type ViewContent = Data<typeof viewContent>;

const functionContent = z.object({ kind: z.literal("function"), sql: text, parameters: texts });
export type FunctionContent = Data<typeof functionContent>;

/** Where a revision of a catalog table is stored beside the ledger. The first release recorded no digest. */
export const storedTable = z.object({ file: text, revision: text, digest: z.optional(text) });
export type StoredTable = Data<typeof storedTable>;

/** A table inside the catalog file. `stored` is of an earlier revision until this one has been stored. */
const tableContent = z.object({ kind: z.literal("table"), stored: z.optional(storedTable) });
export type TableContent = Data<typeof tableContent>;

const content = z.discriminatedUnion("kind", [externalContent, viewContent, functionContent, tableContent]);
export type Content = Data<typeof content>;

/** One revision of what stands at a relation. */
export const catalogObject = z.object({
  node: text,
  relation: relationName,
  /** `COMMAND.N`: the id of the command that made it, and a count. */
  revision: text,
  content,
  /** Its node builds on earlier rows, so running it again would not bring them back. */
  keepsRows: flag,
  /** The revision whose rows it has, if it changed none. */
  sameRowsAs: z.optional(text),
  /** In a snapshot's list of contents: the serial of its version, and the roles that its node was granted to then. */
  serial: z.optional(number),
  roles: z.optional(texts),
});
export type CatalogObject<Kind extends Content = Content> = Omit<Data<typeof catalogObject>, "content"> & {
  readonly content: Kind;
};

/** By key, the serial of the version that was read. A serial counts every change of a ledger's heads. */
const inputs = byName(number);
export type Inputs = Data<typeof inputs>;

/** What a run of a node was made from. */
const run = z.object({
  /** The ledger's serial when the run was recorded. */
  serial: number,
  inputs,
  /** Digests of its SQL, config, parents and source files. Absent if they are not known. */
  fingerprint: z.optional(text),
});
export type Run = Data<typeof run>;

/** One line of a table's history. */
const step = z.object({
  serial: number,
  /** Counts the versions of one table from 0. */
  number,
  at: number,
  operation: text,
  filesAdded: number,
  filesRemoved: number,
  rowsAdded: z.optional(number),
  rowsRemoved: z.optional(number),
});
export type Step = Data<typeof step>;

/** The newest object at a relation, published or not. */
export const head = z.extend(catalogObject, {
  serial: number,
  /** The serial since which it has had these rows. */
  rowsSince: number,
  /** How its version came about. A revision that makes no new version keeps it. */
  step,
  /** The last run of its node. Absent if another tool made the table. */
  made: z.optional(run),

  /** `--empty` made it, or its parent. */
  isEmpty: flag,
  /** For a table that keeps rows, digests of its earlier revisions and of their rows, newest last. */
  ancestors: z.optional(texts),
  placement: z.optional(placement),
  /** The checksums of files that tx has exposed earlier, which a restored backup may bring back. */
  earlierChecksums: z.optional(texts),
  /** Its node is gone from the project, or somebody dropped its relation. It stays out of snapshots. */
  dropped: z.optional(z.enum(["node", "relation"])),
});
export type Head<Kind extends Content = Content> = Omit<Data<typeof head>, "content"> & { readonly content: Kind };

/** Heads had it from one serial up to, but not at, another. `leftAt` is a time. */
const span = { since: number, until: number, leftAt: number };

/** An earlier version of a table that has no log of its own. */
export const pastVersion = z.object({
  ...span,
  step,
  stored: z.optional(storedTable),
  /** Names the version less its files, which most versions of a table share. */
  layout: z.optional(text),
});
export type PastVersion = Data<typeof pastVersion>;

export const retiredFile = z.extend(dataFile, { ...span, root: text, isBounds: flag });
export type RetiredFile = Data<typeof retiredFile>;

/** What readers see at a relation in place of its head, until its node is rebuilt. Null: nothing. */
export const pin = z.object({ object: z.nullable(catalogObject), shows: z.array(number), since: number });
export type Pin = Omit<Data<typeof pin>, "object"> & { readonly object: CatalogObject | null };

/** The flags that chose a command's nodes. */
const selection = z.object({
  command: text,
  select: z.optional(texts),
  exclude: z.optional(texts),
  selector: z.optional(text),
  resourceType: z.optional(texts),
  excludeResourceType: z.optional(texts),
  indirectSelection: z.optional(z.enum(["eager", "cautious", "buildable", "empty"])),
});
export type Selection = Data<typeof selection>;

/** What a command set out to do. */
export const intent = z.object({
  /** Its models, seeds and history tables. */
  nodes: texts,
  /** The tests that must pass on what it writes. A test that is in neither list came later, and `selection` decides. */
  tests: z.union([z.enum(["none", "all"]), z.object({ planned: texts, leftOut: texts, selection })]),
});
export type Intent = Data<typeof intent>;

/** How a test last ended, or a node whose head does not say. `interrupted` stems from the first release's holds. */
export const result = z.extend(run, { status: z.enum(["passed", "failed", "interrupted"]) });
export type Result = Data<typeof result>;

export const processName = z.object({
  host: text,
  /** Tells apart containers that share a host name, and the boots of a machine. */
  processSpace: text,
  pid: number,
});
export type ProcessName = Data<typeof processName>;

/** A command that has started and not finished, whether or not its process still lives. */
export const unfinishedCommand = z.extend(processName, {
  /** The number of the entry at which it started, and the ledger's serial then. */
  since: number,
  serial: number,
  seenAt: number,
  /** The id of its intent. */
  intent: z.optional(text),
  /** Another command took it for dead, so it can commit nothing more. */
  isFenced: flag,
});
export type UnfinishedCommand = Data<typeof unfinishedCommand>;

/** A snapshot that readers were given. */
export const publication = z.object({
  /** Counts from 1. */
  number,
  at: number,
  command: text,
  host: text,
  /** Its stored catalog, and its list of contents. */
  file: text,
  /** The other stored catalogs that have rows of its tables. Without any, `file` is the whole snapshot. */
  borrows: z.optional(texts),
  /** The ledger's address when `file` was made, since views name their files in full. */
  madeAt: text,
  /** The ledger's serial then. */
  upTo: number,
  /** The serials whose heads it shows: one, and more while a rollback pins some models. */
  shows: z.array(number),
  /** For a rollback, the number of the publication that it shows again. */
  restores: z.optional(number),
});
export type Publication = Data<typeof publication>;

/** What a destination was given: a publication, the file's tag then, and the settings that shaped it. */
export const delivery = z.object({ number, tag: text, settings: text });
export type Delivery = Data<typeof delivery>;

export const identity = z.object({
  id: text,
  /** Whom it serves, unless `tx.ledger` names it. */
  database: text,
  schema: text,
  /** For a ledger of the first release, its address when it was migrated. It serves every database and schema. */
  migratedAt: z.optional(text),
});
export type Identity = Data<typeof identity>;

/** What a snapshot shows. `others` are the tables that no node builds, each under the digest of its rows. */
export const contents = z.object({ objects: z.array(catalogObject), others: z.optional(z.array(catalogObject)) });
export interface Contents {
  readonly objects: readonly CatalogObject[];
  readonly others?: readonly CatalogObject[];
}
