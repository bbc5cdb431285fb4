import type { Comments, Content, RelationName, TableContent } from "../../../ledger/records.ts";
import { withoutCatalog } from "../../../sql/portable.ts";
import { quoteIdentifier, quoteName, quoteText, subquery } from "../../../sql/quote.ts";
import { storageOf } from "../storages.ts";

/** What DuckDB calls the thing at a relation. A table function is a macro, and may share its name with the others. */
export type RelationKind = "table" | "view" | "macro table";

export function kindOf(content: Content): RelationKind {
  const kinds = { external: "view", view: "view", function: "macro table", table: "table" } as const;
  return kinds[content.kind];
}

export function fullName(relation: RelationName, catalogName: string): string {
  return quoteName(relation.database ?? catalogName, relation.schema, relation.name);
}

export function createSchemaSql(relation: RelationName, catalogName: string): string {
  return `create schema if not exists ${quoteName(relation.database ?? catalogName, relation.schema)}`;
}

export function createViewSql(name: string, query: string, comments?: Comments): string {
  return [`create or replace view ${name} as ${subquery(query)}`, ...commentSql("view", name, comments)].join(";\n");
}

export function commentSql(kind: RelationKind, name: string, comments: Comments | undefined): string[] {
  const onColumns = Object.entries(comments?.columns ?? {}).map(
    ([column, text]) => `comment on column ${name}.${quoteIdentifier(column)} is ${quoteText(text)}`,
  );
  const text = comments?.relation;
  return text === undefined ? onColumns : [`comment on ${kind} ${name} is ${quoteText(text)}`, ...onColumns];
}

/** Makes again what the ledger describes whole. */
export function createSql(name: string, content: Exclude<Content, TableContent>): string {
  if (content.kind === "function") {
    return `create or replace macro ${name}(${content.parameters.join(", ")}) as table ${subquery(content.sql)}`;
  }
  const query = content.kind === "view" ? content.sql : storageOf(content.version.format).readSql(content.version);
  return createViewSql(name, query, content.comments);
}

/** The ledger's form of what a node made: the same on every host, whatever the catalog file is called there. */
export function portableContent<Kind extends Content>(content: Kind, catalogName: string): Kind {
  return "sql" in content ? { ...content, sql: withoutCatalog(content.sql, catalogName) } : content;
}

export type Access = "read_only" | "read_write" | { readonly storageVersion?: string; readonly isHidden: boolean };

/** Names the type, or DuckDB would guess it from the file. */
export function attachSql(path: string, name: string, access: Access): string {
  const version = typeof access === "object" && access.storageVersion;
  const options = [
    typeof access === "string" ? access : `read_write, hidden ${access.isHidden}`,
    ...(version ? [`storage_version ${quoteText(version)}`] : []),
  ];
  return `attach ${quoteText(path)} as ${quoteIdentifier(name)} (type duckdb, ${options.join(", ")})`;
}
