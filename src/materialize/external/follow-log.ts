import { type CatalogObject, type ExternalContent, isExternalObject } from "../../ledger/objects.ts";
import type { Catalog } from "../../tables/catalog.ts";
import { formatOf } from "../../tables/storage/formats.ts";
import { type ExternalTable, type FormatTools, WriteConflict } from "../../tables/storage/table-format.ts";

export interface LoggedMove {
  readonly table: ExternalTable;
  /** The head as it was before the table's own log took the commit. */
  readonly from: CatalogObject | undefined;
  readonly to: CatalogObject<ExternalContent>;
  readonly keepsPin?: boolean;
}

/** Moves the head after a commit to the table's own log. If another host has moved it too, the log says whose is newer. */
export async function followLog(catalog: Catalog, move: LoggedMove, tools: FormatTools): Promise<void> {
  const { table, to, keepsPin } = move;
  let expected = move.from;
  for (let newest = to; ; ) {
    let hasMoved = false;
    await catalog.commit(() => {
      hasMoved = catalog.headAt(to.relation)?.revision !== expected?.revision;
      return hasMoved ? [] : [{ type: "head", object: newest, keepsPin }];
    });
    if (!hasMoved) {
      return;
    }
    expected = catalog.headAt(to.relation);
    const isOfOtherLog = isExternalObject(expected) && expected.content.version.log !== to.content.version.log;
    if (isOfOtherLog && table.accumulates) {
      throw headConflict(table);
    }
    const version = await catalog.database.withConnection((connection) =>
      formatOf(table.format).current(table, undefined, { ...tools, connection }),
    );
    const isOwn = version === undefined || version.id === to.content.version.id;
    newest = isOwn ? to : catalog.newObject(to.node, to.relation, { ...to.content, version });
  }
}

export function headConflict({ name }: ExternalTable): WriteConflict {
  return new WriteConflict(`other writers keep changing \`${name}\``, { hint: "run it again" });
}
