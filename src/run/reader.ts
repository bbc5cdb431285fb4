import { TxError } from "../diagnostics/diagnostic.ts";
import type { Connection, Database } from "../engine/database.ts";
import { Cancelled } from "../engine/database.ts";
import { keyOf } from "../ledger/objects.ts";
import { Lake } from "../materialize/external/lake.ts";
import type { StoragePlan } from "../materialize/external/storage-plan.ts";
import { projectScope } from "../publish/scope.ts";
import type { Catalog } from "../tables/catalog.ts";
import { storageOf } from "../tables/storage/storages.ts";
import { storageTools } from "../tables/storage/table-storage.ts";
import { syncCatalog } from "../tables/sync-catalog.ts";
import { showInPlace, unselectedParents } from "./build/prepare.ts";
import type { Workspace } from "./workspace.ts";

/**
 * Lends a way to connect to the working catalog, for a command that builds nothing. Only if `work` does connect is
 * the file opened, and brought up to date from the ledger.
 */
export async function withLazyConnection<Result>(
  workspace: Workspace,
  work: (connect: () => Promise<Connection>) => Promise<Result>,
): Promise<Result> {
  let loan: Promise<void> | undefined;
  let connection: Promise<Connection> | undefined;
  let giveBack = (): void => undefined;
  const returned = new Promise<void>((resolve) => {
    giveBack = resolve;
  });
  const connect = (): Promise<Connection> => {
    connection ??= new Promise((resolve, reject) => {
      const lend = (lent: Connection): Promise<void> => {
        resolve(lent);
        return returned;
      };
      loan = openForReading(workspace)
        .then((database) => database.withConnection(lend))
        .catch(reject);
    });
    return connection;
  };
  try {
    return await work(connect);
  } finally {
    giveBack();
    await loan;
  }
}

export async function openForReading(workspace: Workspace): Promise<Database> {
  if (workspace.invocation.flags.introspect === false) {
    throw new TxError("this needs the database, which --no-introspect forbids");
  }
  const catalog = await workspace.session.catalog();
  const lake = new Lake(catalog, workspace.manifest);
  await lake.survey(workspace.compiler, new Set());
  for (const plan of unselectedParents(workspace).flatMap((id) => lake.knownPlan(id) ?? [])) {
    await showInPlace(catalog, plan.relation, await rowsAtLocation(workspace, catalog, plan));
  }
  const { built } = projectScope(workspace, catalog.database.name);
  await syncCatalog(catalog, built, { warn: workspace.invocation.warn, onlyRestores: true });
  await catalog.working.seal();
  return catalog.database;
}

/** For a parent that neither the ledger nor the catalog knows, what another tool has left at its location. */
async function rowsAtLocation(
  { invocation }: Workspace,
  catalog: Catalog,
  { relation, table }: StoragePlan,
): Promise<string | undefined> {
  if (catalog.headAt(relation) || catalog.working.inventory.has(keyOf(relation))) {
    return undefined;
  }
  try {
    return await catalog.database.withConnection(async (connection) => {
      const tools = storageTools(catalog.store, connection, invocation);
      return (await storageOf(table.format).observe(table, undefined, tools)).rowsSql?.();
    });
  } catch (error) {
    if (error instanceof Cancelled || !(error instanceof TxError)) {
      throw error;
    }
    invocation.warn({ message: `\`${table.name}\` at ${table.location}: ${error.message}`, hint: error.hint });
    return undefined;
  }
}
