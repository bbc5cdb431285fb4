import { keyOf, type RelationName, relationOf } from "../ledger/objects.ts";
import type { Manifest } from "../project/manifest.ts";

/** What the project, as it is now, has in the catalog. */
export interface ProjectScope {
  /** The unique ids of the nodes that can run. */
  readonly nodes: ReadonlySet<string>;
  /** The keys of the relations that its nodes build. */
  readonly built: ReadonlySet<string>;
  /** The keys of its sources. */
  readonly read: ReadonlySet<string>;
  /** The schemas of both, in lower case. */
  readonly schemas: ReadonlySet<string>;
}

export function projectScope(manifest: Manifest, catalogName: string): ProjectScope {
  const built: RelationName[] = [];
  const read: RelationName[] = [];
  const nodes = new Set(manifest.nodes.keys());
  for (const node of manifest.nodes.values()) {
    if (node.resourceType === "source") {
      read.push(relationOf({ database: node.database, schema: node.schema, alias: node.identifier }, catalogName));
    } else if ("materialized" in node && node.materialized === "ephemeral") {
      nodes.delete(node.uniqueId);
    } else if ("materialized" in node) {
      built.push(relationOf(node, catalogName));
    }
  }
  return {
    nodes,
    built: new Set(built.map(keyOf)),
    read: new Set(read.map(keyOf)),
    schemas: new Set([...built, ...read].map(({ schema }) => schema.toLowerCase())),
  };
}
