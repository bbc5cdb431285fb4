import { existsSync } from "node:fs";
import { IN_MEMORY } from "../../ledger/settings.ts";
import type { Head } from "../../ledger/state.ts";
import { Lake } from "../../materialize/external/lake.ts";
import { Catalog } from "../../tables/catalog.ts";
import type { Forecast } from "../events.ts";
import { hasWork } from "../results.ts";
import { nodesOf, type Workspace } from "../workspace.ts";
import { Judge } from "./judge.ts";

/** Says which nodes would run, and why. It opens the catalog file only to read it, and runs no hook. */
export async function dryRun(workspace: Workspace, plan: ReadonlyMap<string, unknown>): Promise<void> {
  const { session, invocation } = workspace;
  const judge = invocation.flags.changed ? await judgeForDryRun(workspace) : undefined;
  const nodes: Forecast[] = [];
  const planned = workspace.graph.order.filter((id) => plan.has(id));
  for (const node of nodesOf(workspace, planned).filter(hasWork)) {
    session.throwIfInterrupted();
    nodes.push({ node, reason: judge ? await judge.reasonToRun(node) : "it is selected" });
  }
  session.emit({ type: "forecast", nodes });
}

async function judgeForDryRun(workspace: Workspace): Promise<Judge> {
  const { session, manifest, compiler, selected, project } = workspace;
  const path = existsSync(project.profile.path) ? project.profile.path : IN_MEMORY;
  // To attach a database that is missing would make its file.
  const database = await session.openOther({ path, readOnly: true, attach: [] });
  const catalog = await Catalog.open(session.settings, await session.ledger(), database, session.invocation.id);
  const lake = new Lake(catalog, () => undefined);
  await lake.survey(manifest, compiler, selected);
  return new Judge(workspace, lake, (relation) => {
    const head = catalog.headAt(relation);
    return head && wouldStand(catalog, head) ? head : undefined;
  });
}

/** A build starts by making what the working catalog lacks. */
function wouldStand({ working }: Catalog, head: Head): boolean {
  const canBeMade = head.content.kind !== "table" || head.content.stored?.revision === head.revision;
  return working.has(head) || (canBeMade && !head.dropped && !working.wasDroppedByHand(head));
}
