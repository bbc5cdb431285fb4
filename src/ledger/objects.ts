import { quoteName } from "../sql/quote.ts";
import { digest } from "../stores/hash.ts";
import type { CatalogObject, Content, ExternalContent, Head, RelationName, StoredTable } from "./records.ts";
import type { FormatName, TableVersion } from "./table-version.ts";

/** DuckDB's names ignore case. */
export function keyOf({ database, schema, name }: RelationName): string {
  return quoteName(database, schema, name).toLowerCase();
}

export function relationOf(
  node: { readonly database: string; readonly schema: string; readonly alias: string },
  catalogName: string,
): RelationName {
  const isWorkingCatalog = node.database.toLowerCase() === catalogName.toLowerCase();
  return { database: isWorkingCatalog ? undefined : node.database, schema: node.schema, name: node.alias };
}

export function commandOf({ revision }: Pick<CatalogObject, "revision">): string {
  return revision.slice(0, revision.lastIndexOf("."));
}

export function isExternalObject<Known extends CatalogObject>(
  object: Known | null | undefined,
): object is Known & CatalogObject<ExternalContent> {
  return object?.content.kind === "external";
}

export function versionOf(object: CatalogObject | null | undefined): TableVersion | undefined {
  return isExternalObject(object) ? object.content.version : undefined;
}

/** The newest stored revision of a catalog table, which may be an earlier one than the object. */
export function lastStoredOf(object: CatalogObject | null | undefined): StoredTable | undefined {
  return object?.content.kind === "table" ? object.content.stored : undefined;
}

/** Where exactly this revision of a catalog table is stored. */
export function storedOf(object: CatalogObject | null | undefined): StoredTable | undefined {
  const stored = lastStoredOf(object);
  return stored?.revision === object?.revision ? stored : undefined;
}

/**
 * Whether a write commits to a log of the table's own, whose upkeep also removes old files. If not, the ledger's entry
 * is the commit, and the collector removes the files.
 */
export function hasOwnLog({ format }: { readonly format: FormatName }): boolean {
  return format === "delta" || format === "ducklake";
}

/** Whether two tables lie in one storage at one location. A catalog table has no place. */
export function isSamePlace(one: Place | undefined, other: Place | undefined): boolean {
  return one && other ? placeKey(one) === placeKey(other) : one === other;
}

type Place = Pick<TableVersion, "location" | "format">;

export function placeKey(place: Place): string {
  return `${hasOwnLog(place) ? place.format : "files"} ${place.location}`;
}

/** The revision that stands for an object's rows. */
export function rowsRevisionOf(object: CatalogObject): string {
  return object.sameRowsAs ?? object.revision;
}

/** Whether the head of a table that keeps rows was built, step by step, on this revision. */
export function descendsFrom(head: Head, revision: string): boolean {
  return head.ancestors?.includes(digest(revision)) ?? false;
}

/** A head without what only the ledger needs of it. */
export function objectOf<Kind extends Content>(head: CatalogObject<Kind>): CatalogObject<Kind> {
  const { node, relation, revision, content, keepsRows, sameRowsAs, serial } = head;
  return { node, relation, revision, content, keepsRows, sameRowsAs, serial };
}
