import type { SelectionScope } from "../graph/selection/scope.ts";
import { keyOf } from "../ledger/objects.ts";
import type { ProjectNode, RelationNode } from "../project/manifest.ts";
import type { Token } from "../sql/tokens.ts";

/** The node whose SQL runs when this one does: for a unit test, its model. */
export function subjectOf({ manifest }: SelectionScope, node: ProjectNode): ProjectNode {
  return (node.resourceType === "unit_test" && manifest.nodes.get(node.model)) || node;
}

/** The models, seeds and snapshots whose relations the node reads, itself or through ephemeral models. */
export function parentsOf({ manifest }: SelectionScope, node: ProjectNode): RelationNode[] {
  const parents: RelationNode[] = [];
  const reached = new Set(node.dependsOn);
  for (const id of reached) {
    const parent = manifest.nodes.get(id);
    if (parent && "materialized" in parent && parent.materialized !== "ephemeral") {
      parents.push(parent);
    } else {
      for (const above of parent?.dependsOn ?? []) {
        reached.add(above);
      }
    }
  }
  return parents;
}

/** The key of the relation that a dotted name in SQL means. */
export function keyOfName(parts: readonly Token[], catalogName: string): string {
  const [name = "", schema = "main", database] = parts.map(({ value }) => value).reverse();
  return keyOf({
    database: database?.toLowerCase() === catalogName.toLowerCase() ? undefined : database,
    schema,
    name,
  });
}
