import { quoteName } from "../sql/quote.ts";
import type { Placement, TableVersion } from "../tables/storage/table-format.ts";

export interface RelationName {
  /** Absent for the working catalog, whose name differs from host to host. */
  readonly database?: string;
  readonly schema: string;
  readonly name: string;
}

/** Descriptions that `persist_docs` stores. */
export interface Comments {
  readonly relation?: string;
  readonly columns?: Readonly<Record<string, string>>;
}

export interface ExternalContent {
  readonly kind: "external";
  readonly version: TableVersion;
  readonly placement?: Placement;
  /** The id of a first version whose node then failed. While that version stands, the next run starts anew. */
  readonly voided?: string;
  readonly comments?: Comments;
}

export interface ViewContent {
  readonly kind: "view";
  readonly sql: string;
  readonly comments?: Comments;
}

export interface FunctionContent {
  readonly kind: "function";
  readonly sql: string;
  readonly parameters: readonly string[];
}

/** A table inside the catalog file. Its rows reach other hosts through a copy of that file, stored beside the ledger. */
export interface TableContent {
  readonly kind: "table";
  /** The newest stored copy that has the table, and the revision that it has. */
  readonly stored?: { readonly file: string; readonly revision: string };
}

export type Content = ExternalContent | ViewContent | FunctionContent | TableContent;

/** What one run of a node left at its relation. */
export interface CatalogObject<Kind extends Content = Content> {
  readonly node: string;
  readonly relation: RelationName;
  /** `COMMAND.N`: the id of the command that made it, and a count. */
  readonly revision: string;
  readonly content: Kind;
  /** In a stored snapshot's list of contents, the roles that its node was granted to then. */
  readonly roles?: readonly string[];
}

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

export function commandOf(object: CatalogObject): string {
  return object.revision.slice(0, object.revision.lastIndexOf("."));
}

export function isExternalObject<Known extends CatalogObject>(
  object: Known | null | undefined,
): object is Known & CatalogObject<ExternalContent> {
  return object?.content.kind === "external";
}
