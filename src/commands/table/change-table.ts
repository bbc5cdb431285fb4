import { TxError } from "../../diagnostics/diagnostic.ts";
import type { Ledger } from "../../ledger/ledger.ts";
import { hasOwnLog, isExternalObject } from "../../ledger/objects.ts";
import type { Placement, TableVersion } from "../../ledger/table-version.ts";
import type { StoragePlan } from "../../materialize/external/storage-plan.ts";
import { isExternal, keepsRows } from "../../materialize/external/storage-plan.ts";
import type { RelationNode } from "../../project/manifest.ts";
import { projectScope } from "../../publish/scope.ts";
import { conclude } from "../../run/build/conclude.ts";
import type { Session } from "../../run/session.ts";
import type { OpenTable } from "../../run/table-versions.ts";
import { findModel, openModelTable } from "../../run/table-versions.ts";
import type { Workspace } from "../../run/workspace.ts";
import { openWorkspace } from "../../run/workspace.ts";
import type { Catalog } from "../../tables/catalog.ts";
import type { Move } from "../../tables/commit.ts";
import { commit, commitLogged } from "../../tables/commit.ts";
import { exposeHead } from "../../tables/expose.ts";
import { headAtPlace } from "../../tables/look.ts";
import type { ExternalPlan } from "../../tables/plan.ts";
import { commentsWithin } from "../../tables/settle.ts";
import { storageOf } from "../../tables/storage/storages.ts";
import type { ProjectRelation } from "../../tables/survey-catalog.ts";

/** What a command that changes a table without running its model works with. */
export interface TableChanger extends OpenTable {
  readonly catalog: Catalog;
  readonly subject: ProjectRelation;
}

/** Runs `change` on each of these models, and publishes. */
export async function changeTables(
  session: Session,
  choose: (workspace: Workspace, ledger: Ledger) => readonly RelationNode[],
  change: (table: TableChanger) => Promise<void>,
): Promise<void> {
  const workspace = openWorkspace(session, [], new Set());
  const nodes = choose(workspace, await session.ledger());
  const catalog = await session.catalog();
  const scope = projectScope(workspace, session.catalogName);
  await catalog.during(async () => {
    for (const node of nodes) {
      await catalog.database.withConnection(async (connection) => {
        const table = await openModelTable(workspace, node, connection);
        const subject = {
          node: node.uniqueId,
          relation: table.relation,
          keepsRows: table.plan?.keepsRows ?? keepsRows(node),
          isExternal: isExternal(node),
        };
        await change({ ...table, catalog, subject });
      });
    }
    await conclude(session, workspace, { scope, policy: session.invocation.flags.publish, hasOtherChanges: false });
  });
}

export function modelNamed(name: string): (workspace: Workspace) => RelationNode[] {
  return ({ manifest }) => [findModel(manifest, name)];
}

/** Commits a version that upkeep has made, and has the location show it. */
export async function commitUpkeep(
  { catalog, tools }: TableChanger,
  plan: ExternalPlan,
  version: TableVersion,
  how: Pick<Move, "operation" | "hasSameRows" | "from"> & { readonly placement?: Placement },
): Promise<void> {
  const { node, relation, keepsRows, table } = plan;
  const { placement, ...rest } = how;
  const comments = isExternalObject(how.from) ? commentsWithin(how.from.content.comments, version) : undefined;
  const move = { node, relation, keepsRows, content: { kind: "external", version, comments } as const, ...rest };
  const newestInLog = async (): Promise<TableVersion | undefined> =>
    (await storageOf(table.format).observe(table, undefined, tools)).base;
  await (hasOwnLog(version) ? commitLogged(catalog, move, newestInLog) : commit(catalog, move)).done;
  await exposeHead(catalog, plan, tools, { placement });
}

/** The plan of a table that is where its model asks for it. Upkeep moves no table. */
export function planInPlace({ catalog, plan, node, relation }: TableChanger): StoragePlan {
  const head = catalog.headAt(relation);
  if (!plan) {
    throw new TxError(
      `\`${node.name}\` is materialized as \`${node.materialized}\` with no \`format\`, so it has no files`,
    );
  }
  if (head && !headAtPlace(head, plan.table)) {
    throw new TxError(`\`${node.name}\` was last built somewhere else than ${plan.table.location}`, {
      hint: `\`tx build -s ${node.name}\` brings it there`,
    });
  }
  return plan;
}
