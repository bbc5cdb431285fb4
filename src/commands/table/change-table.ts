import { type Comments, isExternalObject, keyOf } from "../../ledger/objects.ts";
import { followLog } from "../../materialize/external/follow-log.ts";
import { knownTable } from "../../materialize/external/place.ts";
import { conclude } from "../../run/build/conclude.ts";
import { findModel, type LoggedTable, openLoggedTable } from "../../run/logged-table.ts";
import type { Session } from "../../run/session.ts";
import { openWorkspace } from "../../run/workspace.ts";
import type { TableVersion } from "../../tables/storage/table-format.ts";

export interface Upkeeping {
  /** Commits to the table's own log, and gives the version that stands afterwards. */
  readonly commit: (table: LoggedTable) => Promise<TableVersion>;
  /** No row changes, so what a rollback pinned stays pinned. */
  readonly keepsRows: boolean;
}

/** Changes a table without running its model, has the ledger follow, and publishes. */
export async function changeTable(session: Session, name: string, { commit, keepsRows }: Upkeeping): Promise<void> {
  const workspace = openWorkspace(session, [], new Set());
  const node = findModel(workspace.manifest, name);
  const catalog = await session.catalog();
  await catalog.database.withConnection(async (connection) => {
    const logged = await openLoggedTable(workspace, node, connection);
    const { table, relation, tools } = logged;
    await catalog.during(async () => {
      const head = catalog.headAt(relation);
      const known = knownTable(head, table);
      await (known && logged.upkeep.assertKnows?.(table, known.head, tools));
      const version = await commit(logged);
      const isPinned = catalog.ledger.state.pins.has(keyOf(relation));
      if (head && !known) {
        const message = `\`${node.name}\` was last built somewhere else than ${table.location}`;
        session.invocation.warn({ message, hint: "the snapshot shows this table once the model is built" });
      } else if (version.id !== known?.head.id || (isPinned && !keepsRows)) {
        const comments = isExternalObject(head) ? commentsWithin(head.content.comments, version) : undefined;
        const to = catalog.newObject(node.uniqueId, relation, { kind: "external", version, comments });
        await followLog(catalog, { table, from: head, to, keepsPin: keepsRows }, tools);
      }
      await conclude(session, workspace, { policy: session.invocation.flags.publish, hasOtherChanges: false });
    });
  });
}

/** A restored version may lack columns that the head has described. */
function commentsWithin(comments: Comments | undefined, { columns }: TableVersion): Comments | undefined {
  const described = Object.entries(comments?.columns ?? {});
  const kept = described.filter(([name]) => columns.some((column) => column.name === name));
  return comments && { ...comments, columns: Object.fromEntries(kept) };
}
