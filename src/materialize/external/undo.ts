import { messageOf, TxError } from "../../diagnostics/diagnostic.ts";
import type { CatalogObject, ExternalContent } from "../../ledger/objects.ts";
import type { Catalog } from "../../tables/catalog.ts";
import { formatOf } from "../../tables/storage/formats.ts";
import { type FormatTools, type TableVersion, WriteConflict } from "../../tables/storage/table-format.ts";
import { knownTable, placeHead } from "./place.ts";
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
  tools: FormatTools,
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
  await placeHead(catalog, plan, tools).catch(() => undefined);
}

async function moveHeadBack(
  catalog: Catalog,
  { table, relation }: StoragePlan,
  { object, earlier }: Landed,
  tools: FormatTools,
): Promise<void> {
  const format = formatOf(table.format);
  const written = object.content.version;
  const version =
    earlier &&
    (await catalog.database.withConnection(async (connection) =>
      format.revert?.(table, written, earlier, { ...tools, connection, beforeCommit: undefined }),
    ));
  if (earlier && !version) {
    throw new TxError(`a ${table.format} table cannot take a write back`);
  }
  const content = version ? { kind: "external" as const, version } : { ...object.content, voided: written.id };
  const undone = catalog.newObject(object.node, relation, content);
  await catalog.commit(() => {
    if (knownTable(catalog.headAt(relation), table)?.head.id === written.id) {
      return [{ type: "head", object: undone, revives: true }];
    }
    if (version && format.hasOwnLog) {
      return [];
    }
    throw new WriteConflict("they are no longer the table's newest");
  });
}
