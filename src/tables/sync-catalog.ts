/** Brings the working catalog and the ledger into agreement, as `reconcile` decides for each relation. */

import type { Warn } from "../diagnostics/diagnostic.ts";
import { TxError } from "../diagnostics/diagnostic.ts";
import { isExternalObject, keyOf, lastStoredOf, objectOf, storedOf } from "../ledger/objects.ts";
import type { CatalogObject, Content, Head } from "../ledger/records.ts";
import type { Catalog } from "./catalog.ts";
import { writeCatalogTable } from "./catalog-objects.ts";
import { commit } from "./commit.ts";
import { refusalOf } from "./reconcile.ts";
import { nameOfNode, TableRefused } from "./refusals.ts";
import { queryOf } from "./storage/catalog/inventory.ts";
import { restoreObjects } from "./storage/catalog/restore.ts";
import { fullName } from "./storage/catalog/statements.ts";
import { storeTables } from "./storage/catalog/store.ts";
import { WriteConflict } from "./storage/table-storage.ts";
import type { ProjectRelation, ProjectRelations, RelationFinding } from "./survey-catalog.ts";
import { surveyCatalog } from "./survey-catalog.ts";

/** The head is a table that only another host's catalog file has so far. */
export class NotStoredYet extends TxError {}

export interface SyncOptions {
  readonly warn: Warn;
  /** For a command that writes nothing to the ledger. What another tool has changed then stays as it is. */
  readonly onlyRestores?: boolean;
  /** By default, all. */
  readonly keys?: readonly string[];
}

/** What cannot be brought into agreement is left as it is, with a fault in `working.faults`. */
export async function syncCatalog(catalog: Catalog, project: ProjectRelations, options: SyncOptions): Promise<void> {
  const { working } = catalog;
  const findings = await surveyCatalog(catalog, project, options.keys);
  const wanted = findings.flatMap((finding) => objectToRestore(catalog, finding) ?? []);
  const commits: Promise<void>[] = [];
  for (const finding of findings) {
    working.faults.delete(finding.key);
    warnOf(catalog, finding, options.warn);

    if (finding.decision === "remove") {
      await removeRelation(catalog, finding);
    } else if (finding.decision === "go on") {
      confirm(catalog, finding);
    } else if (!options.onlyRestores && (finding.decision === "adopt" || finding.decision === "drop")) {
      commits.push(record(catalog, finding));
    }
  }
  await Promise.all(commits);
  await restore(catalog, wanted);
  for (const finding of findings) {
    const fault = faultOf(catalog, finding);
    if (fault) {
      working.faults.set(finding.key, fault);
    }
  }
  await working.completeMarks(options.keys);
}

/** For a node that is about to build at the relation. Throws unless it may, and finds the head's rows there. */
export async function requireHead(
  catalog: Catalog,
  subject: ProjectRelation,
  { warn }: Pick<SyncOptions, "warn">,
): Promise<Head | undefined> {
  const { working } = catalog;
  const key = keyOf(subject.relation);
  const head = catalog.headAt(subject.relation);
  const isInDoubt =
    working.faults.has(key) || (head !== undefined && head.dropped !== "relation" && !working.has(head));
  if (subject.keepsRows && isInDoubt) {
    await syncCatalog(catalog, new Map([[key, subject]]), { warn, keys: [key] });
  }
  const fault = working.faults.get(key);
  if (fault && (subject.use === "add" || (fault instanceof TableRefused && fault.refusal === "another target"))) {
    throw fault;
  }
  return catalog.headAt(subject.relation);
}

/** Makes what stands at the relation its next version. A view that reads rows which the ledger lacks becomes a table. */
export async function adoptRelation(catalog: Catalog, subject: ProjectRelation, isFork = false): Promise<void> {
  const { working, database, ledger } = catalog;
  const { node, relation, keepsRows } = subject;
  const entry = working.inventory.get(keyOf(relation));
  const from = catalog.headAt(relation);
  const keepsView = entry?.kind === "view" && !isExternalObject(from);
  if (entry?.kind === "view" && !keepsView) {
    const rows = `from ${fullName(relation, database.name)}`;
    await database.withConnection((connection) => writeCatalogTable(catalog, relation, rows, connection));
  }
  const content: Content = keepsView ? { kind: "view", sql: queryOf(entry.sql) } : { kind: "table" };
  const { object, done } = commit(catalog, { node, relation, content, keepsRows, operation: "adopt", from, isFork });
  await done;
  working.noteMade(object);
  // tx never replaces rows that no stored version holds.
  if (subject.use === "replace" && from && !keepsView) {
    await catalog.commit([await storeTables(working, ledger, [object], false)]);
  }
}

/** A conflict means that another host has moved the head meanwhile, and the next survey decides anew. */
async function record(catalog: Catalog, { decision, subject, key, head }: RelationFinding): Promise<void> {
  if (decision === "drop") {
    await catalog.commit(() =>
      catalog.headAt(subject.relation) === head ? [{ type: "drop", keys: [key], reason: "relation" }] : [],
    );
    catalog.working.forgetMark(key);
    return;
  }
  await adoptRelation(catalog, subject).catch((error: unknown) => {
    if (!(error instanceof WriteConflict)) {
      throw error;
    }
    catalog.working.faults.set(key, error);
  });
}

/** The relation has the head's rows, whatever its mark said. */
function confirm({ working }: Catalog, { found, head, key }: RelationFinding): void {
  if (head && found === "head" && (!working.has(head) || working.markAt(key)?.digest !== working.digestAt(key))) {
    working.noteMade(head, working.tableDigestAt(key));
  }
}

/** Of a table whose newest rows are out of reach, the last revision that was stored. */
function objectToRestore(
  { working }: Catalog,
  { decision, head, found, key }: RelationFinding,
): CatalogObject | undefined {
  const isBehind = found === "nothing" || found === "earlier";
  if (!head || !isBehind || decision === "refuse: another target" || decision === "remove") {
    return undefined;
  }
  const stored = lastStoredOf(head);
  if (head.content.kind !== "table" || storedOf(head)) {
    return head;
  }
  const isWanted = stored !== undefined && (found === "nothing" || working.revisionAt(key) !== stored.revision);
  return isWanted ? { ...objectOf(head), revision: stored.revision, serial: undefined } : undefined;
}

async function restore({ working, database, ledger }: Catalog, objects: readonly CatalogObject[]): Promise<void> {
  if (objects.length === 0) {
    return;
  }
  await working.look();
  const faults = await database.withConnection((connection) =>
    restoreObjects({ connection, catalogName: database.name, inventory: working.inventory }, ledger, objects),
  );
  for (const object of objects) {
    const key = keyOf(object.relation);
    const fault = faults.get(key);
    const name = nameOfNode(object.node);
    if (fault === undefined) {
      working.noteMade(object, lastStoredOf(object)?.digest);
    } else {
      const rebuild = `tx build -s ${name}${object.keepsRows ? " --full-refresh" : ""}`;
      const hint = `run the command again; or \`${rebuild}\` builds it anew`;
      working.faults.set(key, new TxError(`the newest rows of \`${name}\` cannot be fetched: ${fault}`, { hint }));
    }
  }
}

async function removeRelation({ working, database }: Catalog, { key, subject }: RelationFinding): Promise<void> {
  const sql = `drop ${working.inventory.get(key)?.kind} ${fullName(subject.relation, database.name)}`;
  await database.withConnection((connection) => connection.run(sql));
  working.forgetMark(key);
}

export function faultOf(catalog: Catalog, { decision, subject, head, key }: RelationFinding): TxError | undefined {
  const refusal = decision === "drop" || decision === "remove" ? undefined : refusalOf(decision);
  const { node, keepsRows } = subject;
  const maker = head && catalog.livingMakerOf(head);
  if (refusal === "lost" && maker) {
    return new NotStoredYet(
      `a command on ${maker.host} has built \`${nameOfNode(node)}\`, and has not stored its rows yet`,
      {
        hint: "run this again when that command has ended; with `format: delta` several hosts can write one table at once",
      },
    );
  }
  const place = `${key} in ${catalog.settings.profile.path}`;
  const isHeadReadable = isExternalObject(head) || storedOf(head) !== undefined;
  return (
    refusal &&
    new TableRefused(refusal, { node, keepsRows, place, isHeadReadable, holder: catalog.working.holderOf(key) })
  );
}

function warnOf(
  { working }: Catalog,
  { decision, subject, key, isLaterVersionGone }: RelationFinding,
  warn: Warn,
): void {
  const name = nameOfNode(subject.node);
  if (decision === "overwrite") {
    warn({
      message: `\`${name}\` replaces ${key}, which the target ${working.holderOf(key)} has built in the same file`,
      hint: "give each target its own `schema` or `path`",
    });
  }
  if (isLaterVersionGone) {
    warn({
      message: `this catalog file has seen later rows of \`${name}\` than the lake has, and their files are gone`,
      hint: "if the lake was restored from a backup, see which batches the table has, and load the others again",
    });
  }
}
