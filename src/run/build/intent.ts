import type { Intent } from "../../ledger/records.ts";
import type { ProjectNode } from "../../project/manifest.ts";
import type { Workspace } from "../workspace.ts";
import { nodesOf } from "../workspace.ts";

/** What a command sets out to do, which decides what each version that it writes owes. */
export function intentOf(workspace: Workspace, plan: ReadonlyMap<string, unknown>, isNarrowed: boolean): Intent {
  const planned = nodesOf(workspace, plan.keys());
  const nodes = planned.filter((node) => "materialized" in node).map(({ uniqueId }) => uniqueId);
  const { command, flags } = workspace.invocation;
  if (command !== "build") {
    return { nodes, tests: flags.publish === "never" ? "all" : "none" };
  }
  const isTest = ({ resourceType }: ProjectNode): boolean => resourceType === "test";
  const below = nodesOf(workspace, workspace.graph.descendants(nodes)).filter(isTest);
  const leftOut = below.filter(({ uniqueId }) => !plan.has(uniqueId)).map(({ uniqueId }) => uniqueId);
  if (!isNarrowed && leftOut.length === 0) {
    return { nodes, tests: "all" };
  }
  const { select, exclude, selector, resourceType, excludeResourceType, indirectSelection } = flags;
  const selection = { command, select, exclude, selector, resourceType, excludeResourceType, indirectSelection };
  return { nodes, tests: { planned: planned.filter(isTest).map(({ uniqueId }) => uniqueId), leftOut, selection } };
}
