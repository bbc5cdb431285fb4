import type { Warn } from "../diagnostics/diagnostic.ts";
import type { ChangeOf } from "../ledger/entries.ts";
import { keyOf, lastStoredOf, objectOf, storedOf } from "../ledger/objects.ts";
import type { CatalogObject } from "../ledger/records.ts";
import { loadContents, saveContents, storedAddresses, storedCatalogAddress } from "../ledger/stored-files.ts";
import { isRemote } from "../stores/address.ts";
import { inParallel } from "../stores/in-parallel.ts";
import type { Catalog } from "../tables/catalog.ts";
import { isMostOfCatalog, storeCatalogFile } from "../tables/storage/catalog/store.ts";
import type { Edits } from "./edits.ts";
import { planEdits } from "./edits.ts";
import { renderFromCatalog } from "./render.ts";
import type { ProjectScope } from "./scope.ts";

/** A snapshot that is stored beside the ledger, and not yet committed. */
export interface StoredSnapshot {
  readonly file: string;
  /** The earlier files that have the rows of its other tables. */
  readonly borrows: readonly string[];
  readonly change: ChangeOf<"store">;
  /** Set if `path` has the whole snapshot. */
  readonly isRendered: boolean;
}

export interface SnapshotRequest {
  readonly scope: ProjectScope;
  readonly visible: ReadonlyMap<string, CatalogObject>;
  /** A local path that stays until the snapshot has been delivered. */
  readonly path: string;

  readonly warn: Warn;
}

/** A table whose revision is stored already is not stored again, unless the new ones make up most of the catalog. */
export async function storeSnapshot(catalog: Catalog, request: SnapshotRequest): Promise<StoredSnapshot> {
  const { ledger, working, store } = catalog;
  const { path, warn } = request;
  const edits = planEdits(catalog, request.scope, request.visible);
  const shown = [...request.visible.values()].filter((object) => working.has(object) || edits.pinned.includes(object));
  const others = await otherTables(catalog, request, edits);
  const tables = [...shown.filter(({ content }) => content.kind === "table"), ...others];
  const lent = await stillStored(
    catalog,
    tables.filter((table) => !edits.pinned.includes(table)),
  );
  const fresh = tables.filter((table) => !lent.includes(table));
  const ownRows = fresh.filter((table) => !edits.pinned.includes(table)).map(({ relation }) => relation);
  const borrowed = lent.length === 0 || (await isMostOfCatalog(working, ownRows)) ? [] : lent;
  const emptied = borrowed.length > 0 ? new Set(borrowed.map(({ relation }) => keyOf(relation))) : undefined;
  const isRendered = emptied !== undefined || isRemote(ledger.address);
  await (isRendered ? renderFromCatalog(catalog, edits, path, warn) : undefined);
  const file = await storeCatalogFile(
    ledger,
    (to) => renderFromCatalog(catalog, edits, to, warn, emptied),
    isRendered && !emptied ? path : undefined,
  );
  const inFile = (object: CatalogObject): CatalogObject => {
    const digest = edits.pinned.includes(object)
      ? lastStoredOf(object)?.digest
      : working.tableDigestAt(keyOf(object.relation));
    const isHere = object.content.kind === "table" && !borrowed.includes(object);
    return isHere
      ? { ...objectOf(object), content: { kind: "table", stored: { file, revision: object.revision, digest } } }
      : objectOf(object);
  };
  const objects = shown.map((object) => ({ ...inFile(object), roles: ledger.grants.get(object.node) }));
  await saveContents(ledger, file, { objects, others: others.map(inFile) }).catch(async (error: unknown) => {
    await store.delete(storedAddresses(ledger, file)).catch(() => undefined);
    throw error;
  });

  const borrows = [...new Set(borrowed.flatMap((table) => storedOf(table)?.file ?? []))];
  return { file, borrows, isRendered, change: storeChange(file, objects) };
}

/** Tells the ledger which of these objects' tables the file has. */
export function storeChange(file: string, objects: readonly CatalogObject[]): ChangeOf<"store"> {
  const tables = objects.flatMap((object) => {
    const stored = storedOf(object);
    return stored?.file === file ? [[keyOf(object.relation), stored] as const] : [];
  });
  return { type: "store", file, tables: Object.fromEntries(tables) };
}

/** The tables that no node builds, such as sources. Each has the digest of its rows for a revision. */
async function otherTables(catalog: Catalog, { visible }: SnapshotRequest, edits: Edits): Promise<CatalogObject[]> {
  const { working, ledger } = catalog;
  const leftOut = new Set(edits.leftOut);
  const entries = [...working.inventory].filter(
    ([key, entry]) => entry.kind === "table" && !visible.has(key) && !leftOut.has(entry),
  );
  const last = entries.length > 0 ? ledger.lastPublication : undefined;
  const earlier = last && (await loadContents(ledger, last.file).catch(() => undefined))?.others;
  return entries.map(([key, { relation }]) => {
    const revision = working.tableDigestAt(key) ?? "";
    const stored = lastStoredOf(earlier?.find((table) => keyOf(table.relation) === key));
    return { node: "", relation, revision, content: { kind: "table", stored } };
  });
}

/** Those of the tables whose very revision is in a stored catalog that nobody has deleted. */
async function stillStored({ ledger, store }: Catalog, tables: readonly CatalogObject[]): Promise<CatalogObject[]> {
  const files = [...new Set(tables.flatMap((table) => storedOf(table)?.file ?? []))];
  const found = await inParallel(files, (file) => store.stat(storedCatalogAddress(ledger, file)));
  const present = new Set(files.filter((file, index) => found[index] && ledger.storedFiles().includes(file)));
  return tables.filter((table) => present.has(storedOf(table)?.file ?? ""));
}
