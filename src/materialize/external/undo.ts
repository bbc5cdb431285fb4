import { messageOf, TxError } from "../../diagnostics/diagnostic.ts";
import { hasOwnLog, versionOf } from "../../ledger/objects.ts";
import type { CatalogObject, ExternalContent } from "../../ledger/records.ts";
import type { TableVersion } from "../../ledger/table-version.ts";
import type { Catalog } from "../../tables/catalog.ts";
import { commit } from "../../tables/commit.ts";
import { exposeHead } from "../../tables/expose.ts";
import { storageOf } from "../../tables/storage/storages.ts";
import { type StorageTools, WriteConflict } from "../../tables/storage/table-storage.ts";
import type { StoragePlan } from "./storage-plan.ts";

/** A write that is committed. */
export interface Landed {
  readonly object: CatalogObject<ExternalContent>;
  /** The version that it built on. Undefined for a first load. */
  readonly earlier: TableVersion | undefined;
}

/** Takes back the write of a node that has failed. Where that cannot be done, it warns that the rows stay. */
export async function undoWrite(
  catalog: Catalog,
  plan: StoragePlan,
  landed: Landed,
  tools: StorageTools,
): Promise<void> {
  try {
    await moveHeadBack(catalog, plan, landed, tools);
  } catch (error) {
    if (!(error instanceof TxError)) {
      throw error;
    }
    tools.inform(
      `the rows that \`${plan.table.name}\` wrote before it failed may stay, so look before you load them again: ${messageOf(error)}`,
    );
    return;
  }
  // The next command finishes a copy that fails.
  await exposeHead(catalog, plan, tools).catch(() => undefined);
}

async function moveHeadBack(
  catalog: Catalog,
  { table, relation, node }: StoragePlan,
  { object, earlier }: Landed,
  tools: StorageTools,
): Promise<void> {
  const format = storageOf(table.format);
  const written = object.content.version;
  const version =
    earlier &&
    (await catalog.database.withConnection(async (connection) =>
      format.revert?.(table, written, earlier, { ...tools, connection }),
    ));
  if (earlier && !version) {
    throw new TxError(`a ${table.format} table cannot take a write back`);
  }
  const content = version ? { kind: "external" as const, version } : { ...object.content, voided: written.id };
  const from = catalog.headAt(relation);
  if (versionOf(from)?.id === written.id) {
    await commit(catalog, { node, relation, content, keepsRows: true, operation: "undo", from }).done;
  } else if (!version || !hasOwnLog(table)) {
    throw new WriteConflict("they are no longer the table's newest");
  }
}
