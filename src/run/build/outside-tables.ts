/** External tables that a command does not build, and still has to look after. */

import { messageOf, TxError } from "../../diagnostics/diagnostic.ts";
import { Cancelled } from "../../engine/database.ts";
import { isNeighbour } from "../../ledger/running.ts";
import type { Lake } from "../../materialize/external/lake.ts";
import { findAtLocation, followOtherWriters } from "../../materialize/external/parents.ts";
import { isPlaced, knownTable, placeHead } from "../../materialize/external/place.ts";
import type { StoragePlan } from "../../materialize/external/storage-plan.ts";
import { inParallel } from "../../stores/in-parallel.ts";
import type { FormatTools } from "../../tables/storage/table-format.ts";
import { nodesOf, type Workspace } from "../workspace.ts";

type Work = (plan: StoragePlan, tools: FormatTools) => Promise<void>;

export function findParents(workspace: Workspace, lake: Lake, ids: readonly string[]): Promise<void> {
  // One at a time, since two transactions that make the same schema conflict.
  return inTurn(workspace, lake, ids, (plan, tools) => findAtLocation(lake.catalog, plan, tools));
}

export async function followParents(workspace: Workspace, lake: Lake, ids: readonly string[]): Promise<void> {
  await inParallel(ids, (id) =>
    inTurn(workspace, lake, [id], (plan, tools) => followOtherWriters(lake.catalog, plan, tools)),
  );
}

/** Finishes the copies to locations that a killed command left undone. */
export async function finishCopies(workspace: Workspace, lake: Lake): Promise<void> {
  const { catalog } = lake;
  const unplaced = [...catalog.ledger.state.heads.values()].filter((head) => {
    const plan = lake.knownPlan(head.node);
    const known = plan && knownTable(head, plan.table);
    // A command on another host may be dead though it seems alive, and two copies at once do no harm.
    const maker = known && !isPlaced(known) ? catalog.livingMakerOf(head) : undefined;
    return known !== undefined && !isPlaced(known) && !(maker && isNeighbour(maker));
  });
  const ids = unplaced.map(({ node }) => node);
  await inTurn(workspace, lake, ids, (plan, tools) => placeHead(catalog, plan, tools));
}

/** The unselected external models that the selected nodes read, directly or through what stores no rows. */
export function unselectedParents(workspace: Workspace, lake: Lake): string[] {
  const reached = new Set(workspace.selected);
  for (const id of reached) {
    const [node] = nodesOf(workspace, [id]);
    const passesThrough = node && "materialized" in node && ["ephemeral", "view"].includes(node.materialized);
    for (const parent of workspace.selected.has(id) || passesThrough ? workspace.graph.parents(id) : []) {
      reached.add(parent);
    }
  }
  return [...reached].filter((id) => !workspace.selected.has(id) && lake.knownPlan(id));
}

/** A table that cannot be looked after fails the nodes that read it, if any, and no others. */
async function inTurn({ invocation }: Workspace, lake: Lake, ids: readonly string[], work: Work): Promise<void> {
  const { store, database } = lake.catalog;
  const inform = (message: string): void => invocation.log("info", message);
  for (const plan of ids.flatMap((id) => lake.knownPlan(id) ?? [])) {
    try {
      await database.withConnection((connection) => work(plan, { connection, store, warn: invocation.warn, inform }));
    } catch (error) {
      if (error instanceof Cancelled || !(error instanceof TxError)) {
        throw error;
      }
      invocation.warn({
        message: `\`${plan.table.name}\` at ${plan.table.location}: ${messageOf(error)}`,
        hint: error.hint,
      });
    }
  }
}
