import { TxError } from "../diagnostics/diagnostic.ts";
import { isExternalObject, keyOf } from "../ledger/objects.ts";
import type { CatalogObject, RelationName } from "../ledger/records.ts";
import type { CatalogSettings } from "../ledger/settings.ts";
import type { TableVersion } from "../ledger/table-version.ts";
import type { Destination } from "../project/profile/profile.ts";
import type { ExternalView } from "../tables/storage/catalog/external-views.ts";
import { createExternalViews } from "../tables/storage/catalog/external-views.ts";
import type { InventoryEntry } from "../tables/storage/catalog/inventory.ts";
import { queryOf } from "../tables/storage/catalog/inventory.ts";
import { type Faults, type Site, untilNoneIsLeft, withDefaultCatalog } from "../tables/storage/catalog/restore.ts";
import { createSql, createViewSql, fullName } from "../tables/storage/catalog/statements.ts";
import { storageOf } from "../tables/storage/storages.ts";
import { ReaderRoot } from "./reader-root.ts";

/** A view or a table function whose query is to change. */
export interface Rewrite {
  readonly relation: RelationName;
  /** Its new CREATE statement, for a catalog of this name. */
  readonly statement: (catalogName: string) => string;
}

export type Transform = (sql: string) => string;

/**
 * The views and functions whose SQL `transform` changes. It gets the ledger's text where there is one, since that is
 * what users wrote, and else the text that DuckDB prints. Views over external tables are not among them.
 */
export function plannedRewrites(
  entries: Iterable<InventoryEntry>,
  objects: ReadonlyMap<string, CatalogObject>,
  transform: Transform,
): Rewrite[] {
  const known = [...objects.values()].flatMap((object) => rewriteKnown(object, transform));
  const unknown = [...entries].filter(({ relation, kind }) => kind === "view" && !objects.has(keyOf(relation)));
  return [...known, ...unknown.flatMap((view) => rewriteUnknown(view, transform))];
}

export async function applyRewrites(site: Omit<Site, "inventory">, rewrites: readonly Rewrite[]): Promise<Faults> {
  const faults: Faults = new Map();
  const apply = ({ statement }: Rewrite): Promise<number> => site.connection.run(statement(site.catalogName));
  await withDefaultCatalog(site, () => untilNoneIsLeft(rewrites, apply, faults));
  return faults;
}

/** Makes the views over external tables as the destination's `follow` and `root` ask, and those that `more` plans. */
export async function makeExternalViews(
  site: Omit<Site, "inventory">,
  objects: readonly CatalogObject[],
  destination: Destination,
  settings: CatalogSettings,
  more?: (reroot: Transform) => Rewrite[],
): Promise<void> {
  const root = destination.root === undefined ? undefined : new ReaderRoot(settings, destination.root);
  const externals = objects.filter(isExternalObject).map(({ relation, content }): ExternalView => {
    const format = storageOf(content.version.format);
    const read = (version: TableVersion): string =>
      destination.follow ? format.followSql(version) : format.readSql(version);
    const query = root ? root.tableSql(content.version, read) : read(content.version);
    return {
      version: content.version,
      sql: createViewSql(fullName(relation, site.catalogName), query, content.comments),
    };
  });
  const others = root && more ? more((sql) => root.viewSql(sql)) : [];
  await root?.prepare(site.connection);
  const [fault] = await applyRewrites(site, others);
  await createExternalViews(site.connection, externals);
  if (fault) {
    throw new TxError(`the view ${fault[0]} cannot be made for this snapshot: ${fault[1]}`, { at: destination.to });
  }
}

function rewriteKnown({ relation, content }: CatalogObject, transform: Transform): Rewrite[] {
  const sql = "sql" in content ? transform(content.sql) : undefined;
  if (!("sql" in content) || sql === undefined || sql === content.sql) {
    return [];
  }
  return [{ relation, statement: (catalogName) => createSql(fullName(relation, catalogName), { ...content, sql }) }];
}

function rewriteUnknown({ relation, sql: definition, comment }: InventoryEntry, transform: Transform): Rewrite[] {
  const query = queryOf(definition);
  const sql = transform(query);
  const statement = (catalogName: string): string =>
    createViewSql(fullName(relation, catalogName), sql, { relation: comment });
  return sql === query ? [] : [{ relation, statement }];
}
