import { messageOf, TxError } from "../../../diagnostics/diagnostic.ts";
import { Cancelled, type Connection } from "../../../engine/database.ts";
import type { Ledger } from "../../../ledger/ledger.ts";
import { type CatalogObject, keyOf, type RelationName } from "../../../ledger/objects.ts";
import { storedCatalogAddress } from "../../../ledger/stored-files.ts";
import { quoteIdentifier } from "../../../sql/quote.ts";
import { copyTable } from "./copy-table.ts";
import type { Inventory } from "./inventory.ts";
import { withAttached, withLocalFile } from "./scratch.ts";
import { createSchemaSql, createSql, fullName, kindOf } from "./statements.ts";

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
    const stored = object.content.kind === "table" ? object.content.stored : undefined;
    if (stored) {
      tablesByFile.set(stored.file, [...(tablesByFile.get(stored.file) ?? []), object]);
    }
  }
  for (const [file, tables] of tablesByFile) {
    await restoreTables(site, ledger, file, tables, faults);
  }
  await untilNoneIsLeft(
    objects.filter(({ content }) => content.kind !== "table"),
    async ({ relation, content }) => {
      if (content.kind !== "table") {
        const sql = createSql(fullName(relation, site.catalogName), content);
        await replace(site, relation, kindOf(content), () => site.connection.run(sql));
      }
    },
    faults,
  );
  return faults;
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
    await withLocalFile(ledger.store, storedCatalogAddress(ledger, file), (path) =>
      withAttached(connection, path, "read_only", (stored) => withDefaultCatalog(site, () => copyAll(stored))),
    );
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
  const standing = kind === "macro table" ? undefined : site.inventory.get(keyOf(relation));
  const statements = ["begin", createSchemaSql(relation, catalogName)];
  if (standing) {
    statements.push(`drop ${standing.kind} if exists ${fullName(relation, catalogName)}`);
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
