import { randomUUID } from "node:crypto";
import { TxError, type Warn } from "../diagnostics/diagnostic.ts";
import type { Connection } from "../engine/database.ts";
import { type CatalogObject, keyOf } from "../ledger/objects.ts";
import { saveContents, storedAddresses, storedCatalogAddress, storedFolder } from "../ledger/stored-files.ts";
import { withAbsolutePaths, withoutCatalog } from "../sql/portable.ts";
import { quoteName } from "../sql/quote.ts";
import { isRemote } from "../stores/address.ts";
import type { Catalog } from "../tables/catalog.ts";
import { type Standing, takeInventory } from "../tables/storage/catalog/inventory.ts";
import { restoreObjects } from "../tables/storage/catalog/restore.ts";
import { withAttached, withScratchFile } from "../tables/storage/catalog/scratch.ts";
import { fullName } from "../tables/storage/catalog/statements.ts";
import type { ProjectScope } from "./scope.ts";
import { isOtherTargetsSchema, strangers } from "./strangers.ts";
import { rewritesWithTwins } from "./twins.ts";
import { applyRewrites, type Rewrite } from "./views.ts";

export interface StoredCopy {
  readonly file: string;
  /** By key, the catalog tables that it has. */
  readonly revisions: Readonly<Record<string, string>>;
}

/** How the snapshot differs from a plain copy of the working catalog. Most often it does not. */
interface Edits {
  /** Statements, for a catalog of this name. */
  readonly drops: (catalogName: string) => string[];
  readonly pinned: readonly CatalogObject[];
  readonly rewrites: readonly Rewrite[];
}

/** Stores beside the ledger a copy of the working catalog that shows these objects. The caller commits it. */
export async function storeCopy(
  catalog: Catalog,
  scope: ProjectScope,
  visible: ReadonlyMap<string, CatalogObject>,
  warn: Warn,
): Promise<StoredCopy> {
  const { ledger, store } = catalog;
  const { grants } = ledger.state;
  const file = randomUUID();
  const address = storedCatalogAddress(ledger, file);
  const edits = planEdits(catalog, scope, visible);
  const shown = [...visible.values()].filter((object) => catalog.working.has(object) || edits.pinned.includes(object));
  const contents = shown.map((object) => ({ ...storedIn(file, object), roles: grants.get(object.node) }));
  try {
    if (isRemote(address)) {
      await withScratchFile(async (path) => {
        await writeCopy(catalog, path, edits, warn);
        await store.copy(path, address);
      });
    } else {
      await store.makeFolder(storedFolder(ledger));
      await writeCopy(catalog, address, edits, warn);
    }
    await Promise.all([store.flush([address]), saveContents(ledger, file, contents)]);
  } catch (error) {
    await store.delete([...storedAddresses(ledger, file), `${address}.wal`]).catch(() => undefined);
    throw error;
  }
  const tables = shown.filter(({ content }) => content.kind === "table");
  return { file, revisions: Object.fromEntries(tables.map(({ relation, revision }) => [keyOf(relation), revision])) };
}

function storedIn(file: string, object: CatalogObject): CatalogObject {
  const { node, relation, revision, content } = object;
  if (content.kind === "table") {
    return { node, relation, revision, content: { kind: "table", stored: { file, revision } } };
  }
  return { ...object, content: content.kind === "external" ? { ...content, placement: undefined } : content };
}

function planEdits(catalog: Catalog, scope: ProjectScope, visible: ReadonlyMap<string, CatalogObject>): Edits {
  const { working, ledger, settings, database } = catalog;
  const leaving = new Set<Standing>(strangers(catalog, scope, visible));
  const staying = [...working.inventory.values()].filter((standing) => !leaving.has(standing));
  const schemas = new Set([...leaving].map(({ relation }) => relation.schema));
  const usedSchemas = new Set(staying.map(({ relation }) => relation.schema));
  const foreignSchemas = [...schemas].filter(
    (name) => !usedSchemas.has(name) && isOtherTargetsSchema(catalog, scope, name),
  );
  const functions = [...ledger.state.heads].filter(
    ([key, head]) => head.content.kind === "function" && !visible.has(key),
  );
  const drops = (catalogName: string): string[] => [
    ...[...leaving].map(({ kind, relation }) => `drop ${kind} if exists ${fullName(relation, catalogName)} cascade`),
    ...functions.map(([, { relation }]) => `drop macro table if exists ${fullName(relation, catalogName)}`),
    ...foreignSchemas.map((name) => `drop schema ${quoteName(catalogName, name)} cascade`),
  ];
  const makePortable = (sql: string): string =>
    withAbsolutePaths(withoutCatalog(sql, database.name), settings.workingDirectory);
  return {
    drops,
    pinned: [...ledger.state.pins.keys()].flatMap((key) => visible.get(key) ?? []),
    rewrites: rewritesWithTwins(staying, visible, database.name, makePortable),
  };
}

async function writeCopy(catalog: Catalog, path: string, edits: Edits, warn: Warn): Promise<void> {
  await catalog.working.copyTo(path);
  if (edits.drops("").length + edits.pinned.length + edits.rewrites.length > 0) {
    await catalog.database.withConnection((connection) =>
      withAttached(connection, path, "read_write", (name) => applyEdits(catalog, connection, name, edits, warn)),
    );
  }
}

async function applyEdits(
  catalog: Catalog,
  connection: Connection,
  catalogName: string,
  edits: Edits,
  warn: Warn,
): Promise<void> {
  await dropAll(connection, edits.drops(catalogName));
  if (edits.pinned.length > 0) {
    const site = { connection, catalogName, inventory: await takeInventory(connection, catalogName) };
    const [fault] = await restoreObjects(site, catalog.ledger, edits.pinned);
    if (fault) {
      throw new TxError(`${fault[0]} cannot stay as the rollback left it: ${fault[1]}`, { hint: "rebuild that model" });
    }
  }
  for (const [key, fault] of await applyRewrites({ connection, catalogName }, edits.rewrites)) {
    warn({ message: `the view ${key} may not work in the snapshot: ${fault}`, hint: "rebuild it, or drop it" });
  }
  await connection.run(`checkpoint ${quoteName(catalogName)}`);
}

/** A table that a foreign key points to can go only after the table that has the key. */
async function dropAll(connection: Connection, statements: readonly string[]): Promise<void> {
  const refused: string[] = [];
  let refusal: unknown;
  for (const statement of statements) {
    await connection.run(statement).catch((error: unknown) => {
      refusal = error;
      refused.push(statement);
    });
  }
  if (refused.length === statements.length && refused.length > 0) {
    throw refusal;
  }
  if (refused.length > 0) {
    await dropAll(connection, refused);
  }
}
