import { messageOf, TxError } from "../../../diagnostics/diagnostic.ts";
import { Cancelled, type Connection } from "../../../engine/database.ts";
import type { Ledger } from "../../../ledger/ledger.ts";
import { isExternalObject, keyOf, lastStoredOf } from "../../../ledger/objects.ts";
import type { CatalogObject, ExternalContent, RelationName } from "../../../ledger/records.ts";
import { storedCatalogAddress } from "../../../ledger/stored-files.ts";
import { quoteIdentifier } from "../../../sql/quote.ts";
import { noRowsSql } from "../file-scan.ts";
import { asWritten } from "../files/version-reader.ts";
import { storageOf } from "../storages.ts";
import { copyTable } from "./copy-table.ts";
import { createExternalViews } from "./external-views.ts";
import type { Inventory } from "./inventory.ts";
import { withAttached, withLocalFile } from "./scratch.ts";
import { createSchemaSql, createSql, createViewSql, fullName, kindOf } from "./statements.ts";
import { isListed } from "./working-catalog.ts";

/** The catalog to change, and what stands in it. */
export interface Site {
  readonly connection: Connection;
  readonly catalogName: string;
  readonly inventory: Inventory;
}

/** Why each object could not be made, by key. */
export type Faults = Map<string, string>;

/** Makes objects that the ledger describes, in place of whatever stands at their relations. */
export async function restoreObjects(site: Site, ledger: Ledger, objects: readonly CatalogObject[]): Promise<Faults> {
  const faults: Faults = new Map();
  const tablesByFile = new Map<string, CatalogObject[]>();
  for (const object of objects) {
    const stored = lastStoredOf(object);
    if (stored) {
      tablesByFile.set(stored.file, [...(tablesByFile.get(stored.file) ?? []), object]);
    }
  }
  for (const [file, tables] of tablesByFile) {
    await restoreTables(site, ledger, file, tables, faults);
  }
  const externals = objects.filter(isExternalObject).filter(isListed);
  const queries = objects.filter(
    (each) => each.content.kind !== "table" && !(isExternalObject(each) && isListed(each)),
  );
  await makeStandIns(site, externals, queries.length > 0);
  await untilNoneIsLeft(queries, (object) => restoreQuery(site, object), faults);
  const views = externals.map(({ relation, content }) => ({
    version: content.version,
    sql: createSql(fullName(relation, site.catalogName), content),
  }));
  await createExternalViews(site.connection, views);
  return faults;
}

/**
 * Clears the relations of external tables. If `isWanted`, each gets a view with no rows, so that the views above it
 * can be made without opening its files.
 */
export async function makeStandIns(
  { connection, catalogName, inventory }: Site,
  externals: readonly CatalogObject<ExternalContent>[],
  isWanted = true,
): Promise<void> {
  const statements = new Set(externals.map(({ relation }) => createSchemaSql(relation, catalogName)));
  for (const { relation, content } of externals) {
    const name = fullName(relation, catalogName);
    if (inventory.get(keyOf(relation))?.kind === "table") {
      statements.add(`drop table ${name}`);
    }
    if (isWanted) {
      statements.add(createViewSql(name, noRowsSql(content.version.columns)));
    }
  }
  await (statements.size > 0 ? connection.run([...statements].join(";\n")) : undefined);
}

async function restoreQuery(site: Site, { relation, content }: CatalogObject): Promise<void> {
  if (content.kind !== "table") {
    const sql = createSql(fullName(relation, site.catalogName), content);
    await replace(site, relation, kindOf(content), () => site.connection.run(sql));
  }
}

/** A view binds only once its parents stand, so those that fail are tried again for as long as others succeed. */
export async function untilNoneIsLeft<Item extends { readonly relation: RelationName }>(
  items: readonly Item[],
  make: (item: Item) => Promise<unknown>,
  faults: Faults,
): Promise<void> {
  const failed: Item[] = [];
  for (const item of items) {
    const key = keyOf(item.relation);
    try {
      await make(item);
      faults.delete(key);
    } catch (error) {
      faults.set(key, faultOf(error));
      failed.push(item);
    }
  }
  if (failed.length > 0 && failed.length < items.length) {
    await untilNoneIsLeft(failed, make, faults);
  }
}

/** Runs `work` with another default catalog, in which DuckDB looks up a macro's tables and makes what it printed. */
export async function withDefaultCatalog(site: Omit<Site, "inventory">, work: () => Promise<void>): Promise<void> {
  const { rows } = await site.connection.query("select current_database()");
  await site.connection.run(`use ${quoteIdentifier(site.catalogName)}.main`);
  try {
    await work();
  } finally {
    await site.connection.run(`use ${quoteIdentifier(String(rows[0]?.[0]))}.main`);
  }
}

/** Attaches a catalog that is stored beside the ledger while `work` runs, and gives it the name that it has meanwhile. */
export function withStoredCatalog<Result>(
  ledger: Ledger,
  file: string,
  connection: Connection,
  work: (catalogName: string) => Promise<Result>,
): Promise<Result> {
  return withLocalFile(ledger.store, storedCatalogAddress(ledger, file), (path) =>
    withAttached(connection, path, "read_only", work),
  );
}

/** Lends a query for the rows of any version of a table. A catalog table must have been stored. */
export function withRowsOf<Result>(
  ledger: Ledger,
  { relation, content }: Pick<CatalogObject, "relation" | "content">,
  connection: Connection,
  work: (sql: string) => Promise<Result>,
): Promise<Result> {
  if (content.kind === "external") {
    return work(storageOf(content.version.format).readSql(asWritten(content.version)));
  }
  if (content.kind !== "table" || !content.stored) {
    throw new Error(`${keyOf(relation)} has no stored rows`);
  }
  return withStoredCatalog(ledger, content.stored.file, connection, (name) => work(`from ${fullName(relation, name)}`));
}

async function restoreTables(
  site: Site,
  ledger: Ledger,
  file: string,
  tables: readonly CatalogObject[],
  faults: Faults,
): Promise<void> {
  const { connection, catalogName } = site;
  const copyAll = (stored: string): Promise<void> =>
    untilNoneIsLeft(
      tables,
      ({ relation }) => replace(site, relation, "table", () => copyTable(connection, relation, stored, catalogName)),
      faults,
    );
  try {
    await withStoredCatalog(ledger, file, connection, (stored) => withDefaultCatalog(site, () => copyAll(stored)));
  } catch (error) {
    for (const { relation } of tables) {
      faults.set(keyOf(relation), faultOf(error));
    }
  }
}

async function replace(
  site: Site,
  relation: RelationName,
  kind: string,
  create: () => Promise<unknown>,
): Promise<void> {
  const { connection, catalogName } = site;
  const entry = kind === "macro table" ? undefined : site.inventory.get(keyOf(relation));
  const statements = ["begin", createSchemaSql(relation, catalogName)];
  if (entry) {
    statements.push(`drop ${entry.kind} if exists ${fullName(relation, catalogName)}`);
  }
  try {
    await connection.run(statements.join(";\n"));
    await create();
    await connection.commit();
  } finally {
    await connection.rollback();
  }
}

function faultOf(error: unknown): string {
  if (error instanceof Cancelled || !(error instanceof TxError)) {
    throw error;
  }
  return messageOf(error).split("\n")[0] ?? "";
}
