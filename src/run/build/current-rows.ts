/** Keeps a node from building on rows that the working catalog has in an older state than the ledger. */

import { TxError } from "../../diagnostics/diagnostic.ts";
import { commandOf, relationOf } from "../../ledger/objects.ts";
import { IN_MEMORY } from "../../ledger/settings.ts";
import type { Head } from "../../ledger/state.ts";
import { wantsFullRefresh } from "../../materialize/config.ts";
import type { Invocation } from "../../project/invocation.ts";
import type { ProjectNode, RelationNode } from "../../project/manifest.ts";
import type { Catalog } from "../../tables/catalog.ts";
import { parentsOf } from "../parents.ts";
import type { Workspace } from "../workspace.ts";

export function accumulates(node: RelationNode): boolean {
  return node.materialized === "incremental" || node.resourceType === "snapshot";
}

export function refuseStaleParents(workspace: Workspace, { working, database }: Catalog, node: ProjectNode): void {
  const reached = new Set(working.hasFaults ? parentsOf(workspace, node) : []);
  for (const parent of reached) {
    const relation = relationOf(parent, database.name);
    const fault = relation.database === undefined ? working.faultAt(relation) : undefined;
    if (fault !== undefined) {
      throw new TxError(`the newest rows of \`${parent.name}\` cannot be read: ${fault}`, {
        hint: `run the command again, or rebuild \`${parent.name}\``,
      });
    }
    for (const above of parent.materialized === "view" ? parentsOf(workspace, parent) : []) {
      reached.add(above);
    }
  }
}

/** The head of a node that lives in the catalog. If the node adds to its table, that has the head's rows afterwards. */
export async function headToBuildOn(
  catalog: Catalog,
  node: RelationNode,
  invocation: Invocation,
): Promise<Head | undefined> {
  const { working, ledger, settings } = catalog;
  const relation = relationOf(node, catalog.database.name);
  const startsAnew = (): boolean =>
    settings.profile.path === IN_MEMORY || (node.resourceType === "model" && wantsFullRefresh(node, invocation));
  const isLacking = (head: Head | undefined): head is Head =>
    head?.content.kind === "table" && !working.has(head) && !working.wasDroppedByHand(head);
  if (accumulates(node) && relation.database === undefined && isLacking(catalog.headAt(relation)) && !startsAnew()) {
    await ledger.refresh();
    const head = catalog.headAt(relation);
    if (isLacking(head) && (await working.bringUpToDate([head])).size > 0) {
      await giveUpOn(catalog, head, node, invocation);
    }
    return head;
  }
  return catalog.headAt(relation);
}

/** Lets the node go on without the head's last batch only if no command has reported that batch as done, or still can. */
async function giveUpOn(catalog: Catalog, head: Head, node: RelationNode, invocation: Invocation): Promise<void> {
  const fault = catalog.working.faultAt(head.relation);
  if (fault !== undefined) {
    throw new TxError(`the earlier rows of \`${node.name}\` cannot be fetched: ${fault}`, {
      hint: "run the command again; `--full-refresh` goes on without them",
    });
  }
  const maker = catalog.livingMakerOf(head);
  if (maker) {
    throw new TxError(`a command on ${maker.host} has added to \`${node.name}\`, and has not stored its rows yet`, {
      hint: "run this again when that command has ended, or has been dead for 10 minutes; with `format: delta` several hosts can write one table at once",
    });
  }
  await catalog.commit((state) => {
    if (catalog.headAt(head.relation) !== head || catalog.livingMakerOf(head)) {
      throw new TxError(`another host is adding to \`${node.name}\``, { hint: "run it again" });
    }
    return state.running.has(commandOf(head)) ? [{ type: "finish", command: commandOf(head) }] : [];
  });
  invocation.log(
    "info",
    `\`${node.name}\` goes on without its last batch, which a command that was cut short left on another host`,
  );
}
