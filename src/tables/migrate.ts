/** Takes the rows of a table that keeps them to the format, location or name that its model now asks for. */

import { TxError } from "../diagnostics/diagnostic.ts";
import { plural } from "../diagnostics/plural.ts";
import type { Connection } from "../engine/database.ts";
import type { Change } from "../ledger/entries.ts";
import { hasOwnLog, isExternalObject, isSamePlace, keyOf, versionOf } from "../ledger/objects.ts";
import type { Head } from "../ledger/records.ts";
import type { TableVersion } from "../ledger/table-version.ts";
import { parentOf } from "../stores/address.ts";
import type { Catalog, LakeAccess } from "./catalog.ts";
import { commitCatalogObject, writeCatalogTable } from "./catalog-objects.ts";
import type { Move } from "./commit.ts";
import { commit } from "./commit.ts";
import { exposeHead } from "./expose.ts";
import { lookAtDestination } from "./look.ts";
import type { ExternalPlan, TablePlan } from "./plan.ts";
import { planOfHead } from "./plan.ts";
import { nameOfNode } from "./refusals.ts";
import { makeSureOfPlace, settle } from "./settle.ts";
import { fullName } from "./storage/catalog/statements.ts";
import { addressAt } from "./storage/files/location.ts";
import { asWritten } from "./storage/files/version-reader.ts";
import { isFolder } from "./storage/files/write-options.ts";
import { storageOf } from "./storage/storages.ts";
import type { StorageTools } from "./storage/table-storage.ts";
import { requireHead } from "./sync-catalog.ts";

/** The head whose rows belong at the plan's place, and are not there. */
export function headToCarry({ ledger }: LakeAccess, plan: TablePlan): Head | undefined {
  const own = ledger.headAt(plan.relation);
  const tables = ledger.heads().filter((head) => head.node === plan.node && hasRows(head));
  const newest = tables.reduce<Head | undefined>(
    (best, head) => (head.serial > (best?.serial ?? 0) ? head : best),
    undefined,
  );
  const isRenamed = newest !== undefined && newest !== own && newest.keepsRows !== false && !plan.isNamedAtRunTime();
  if (isRenamed) {
    return newest;
  }
  const version = versionOf(own);
  if (!own || !hasRows(own) || isSamePlace(version, plan.table)) {
    return undefined;
  }
  if (!plan.table) {
    // As in dbt, a model that was overwritten and is now incremental starts with a full load.
    return own.keepsRows === false ? undefined : own;
  }
  const isFolderNow = hasOwnLog(plan.table) || isFolder(plan.table);
  const isStoredAlike =
    version?.format === plan.table.format && (hasOwnLog(version) || version.folderOf !== undefined) === isFolderNow;
  return isStoredAlike && plan.isNamedAtRunTime() ? undefined : own;
}

export function describePlace({ table, relation }: Pick<TablePlan, "table" | "relation">): string {
  return table?.location ?? `the catalog table ${relation.schema}.${relation.name}`;
}

/** Does nothing if the rows are where they belong. */
export async function migrate(catalog: Catalog, plan: TablePlan, tools: StorageTools): Promise<void> {
  const moving = headToCarry(catalog, plan);
  if (!moving) {
    return;
  }
  const source = await settleSource(catalog, moving, tools);
  const version = versionOf(source);
  const rows = version
    ? storageOf(version.format).readSql(asWritten(version))
    : `from ${fullName(source.relation, catalog.database.name)}`;
  const from = catalog.headAt(plan.relation);
  const { node, relation, table } = plan;
  const isRenamed = keyOf(source.relation) !== keyOf(relation);
  const leaving: Change[] = isRenamed ? [{ type: "drop", keys: [keyOf(source.relation)], reason: "node" }] : [];
  const move = {
    node,
    relation,
    from,
    keepsRows: true,
    operation: "migrate",
    hasSameRows: !isRenamed,
    alongside: () => leaving,
  };
  const count = table
    ? await moveToFiles(catalog, { ...plan, table }, { rows, source: version, move }, tools)
    : await moveToCatalog(catalog, rows, move, tools.connection);
  tools.inform(`\`${nameOfNode(node)}\` takes ${count} ${plural(count, "row")} along to ${describePlace(plan)}`);
}

function hasRows({ content, dropped, relation }: Head): boolean {
  const isVoid = content.kind === "external" && content.voided === content.version.id;
  const isInReach = content.kind === "external" || relation.database === undefined;
  return !("sql" in content) && dropped !== "relation" && !isVoid && isInReach;
}

/** Another tool may have added rows at the old place, and they move too. */
async function settleSource(catalog: Catalog, head: Head, tools: StorageTools): Promise<Head> {
  if (isExternalObject(head)) {
    await settle(catalog, planOfHead(catalog, { ...head, keepsRows: true }), "read", tools);
  } else {
    await requireHead(catalog, { node: head.node, relation: head.relation, keepsRows: true, use: "add" }, tools);
  }
  return catalog.headAt(head.relation) ?? head;
}

interface Load {
  readonly rows: string;
  /** Absent for a catalog table. */
  readonly source: TableVersion | undefined;
  readonly move: Omit<Move, "content">;
}

async function moveToFiles(
  catalog: Catalog,
  plan: ExternalPlan,
  { rows, source, move }: Load,
  tools: StorageTools,
): Promise<number> {
  const { table } = plan;
  const look = await lookAtDestination(catalog, plan, rows, tools);
  await makeSureOfPlace(catalog, look, "add");
  await makeRoom(catalog, plan, source, tools);
  const { base, placementOfAll } = look.observation;
  const columns = await tools.connection.describe(rows);
  const change = { operation: "overwrite", columns, rows, removes: "all" } as const;
  const written = await storageOf(table.format).write(table, base, change, tools);
  await commit(catalog, { ...move, content: { kind: "external", version: written.version }, placement: placementOfAll })
    .done;
  await exposeHead(catalog, plan, tools);
  return written.rows;
}

/** For a table that changes its storage within one location. */
export async function makeRoom(
  { ledger, store }: Catalog,
  { table, relation }: ExternalPlan,
  earlier: TableVersion | undefined,
  tools: StorageTools,
): Promise<void> {
  if (earlier?.location !== table.location || isSamePlace(earlier, table)) {
    return;
  }
  if (!hasOwnLog(earlier)) {
    // These are only copies. Snapshots read the files under `_tx/`.
    const paths = Object.keys(ledger.headAt(relation)?.placement?.files ?? {});
    await store.delete(
      paths.map((path) => addressAt(table.location, path)),
      parentOf(table.location),
    );
  } else if (!hasOwnLog(table) && !isFolder(table)) {
    throw new TxError(
      `\`${table.name}\` asks for one file at ${table.location}, where its ${earlier.format} table is`,
      {
        hint: "give it another `location`; its rows move there",
      },
    );
  } else {
    tools.warn({
      message: `${table.location} still has the ${earlier.format} files of \`${table.name}\`, which kept snapshots read`,
      hint: "a reader of the whole folder sees both tables until `tx catalog gc --dropped`; another `location` avoids that",
    });
  }
}

async function moveToCatalog(
  catalog: Catalog,
  rows: string,
  move: Load["move"],
  connection: Connection,
): Promise<number> {
  const count = await writeCatalogTable(catalog, move.relation, rows, connection);
  await commitCatalogObject(catalog, { ...move, content: { kind: "table" } });
  return count;
}
