import { TxError } from "../diagnostics/diagnostic.ts";
import { isBlank, selectNodes } from "../graph/select.ts";
import type { SelectionScope } from "../graph/selection/scope.ts";
import { keyOf, relationOf } from "../ledger/objects.ts";
import type { RelationName, Selection } from "../ledger/records.ts";
import { isExternal, keepsRows } from "../materialize/external/storage-plan.ts";
import { isEphemeral } from "../project/ephemeral.ts";
import type { ProjectNode } from "../project/manifest.ts";
import type { ProjectRelation, ProjectRelations } from "../tables/survey-catalog.ts";
import type { Graph } from "./debts.ts";

/** What the project, as it is now, has in the catalog. */
export interface ProjectScope {
  /** The relations that its nodes build. */
  readonly built: ProjectRelations;
  /** The keys of its sources. */
  readonly read: ReadonlySet<string>;
  /** The schemas of both, in lower case. */
  readonly schemas: ReadonlySet<string>;
  readonly graph: Graph;
}

export function projectScope(scope: SelectionScope, catalogName: string): ProjectScope {
  const built = new Map<string, ProjectRelation>();
  const read: RelationName[] = [];
  const keys = new Map<string, string>();
  for (const node of scope.manifest.nodes.values()) {
    if (node.resourceType === "source") {
      read.push(relationOf({ database: node.database, schema: node.schema, alias: node.identifier }, catalogName));
    } else if ("materialized" in node && node.materialized !== "ephemeral") {
      const relation = relationOf(node, catalogName);
      keys.set(node.uniqueId, keyOf(relation));
      built.set(keyOf(relation), {
        node: node.uniqueId,
        relation,
        keepsRows: keepsRows(node),
        isExternal: isExternal(node),
      });
    }
  }
  const relations = [...[...built.values()].map(({ relation }) => relation), ...read];
  return {
    built,
    read: new Set(read.map(keyOf)),
    schemas: new Set(relations.map(({ schema }) => schema.toLowerCase())),
    graph: graphOf(scope, keys),
  };
}

function graphOf(scope: SelectionScope, keys: ReadonlyMap<string, string>): Graph {
  const { manifest, graph } = scope;
  const selections = new Map<Selection, ReadonlySet<string> | undefined>();
  const through = (node: string, neighbours: (id: string) => readonly string[]): string[] => {
    const reached = new Set(manifest.nodes.has(node) ? neighbours(node) : []);
    for (const id of reached) {
      for (const further of isEphemeral(manifest.nodes.get(id)) ? neighbours(id) : []) {
        reached.add(further);
      }
    }
    return [...reached];
  };
  const children = (node: string): string[] => through(node, (id) => graph.children(id));
  const counts = (id: string): boolean => {
    const node = manifest.nodes.get(id);
    return node !== undefined && !isEphemeral(node) && !onlyWarns(node);
  };
  return {
    has: (node) => manifest.nodes.has(node),
    counts,
    keyOf: (node) => keys.get(node),
    parentsOf: (node) => through(node, (id) => graph.parents(id)).filter((id) => keys.has(id)),
    childrenOf: (node) => children(node).filter((id) => keys.has(id)),
    errorTestsOf: (node) => children(node).filter((id) => isRunnableTest(manifest.nodes.get(id)) && counts(id)),
    picks(selection, test) {
      const picked = selections.has(selection) ? selections.get(selection) : testsPickedBy(scope, selection);
      selections.set(selection, picked);
      return picked?.has(test) ?? true;
    },
  };
}

function isRunnableTest(node: ProjectNode | undefined): boolean {
  return node?.resourceType === "test" && !isBlank(node);
}

function onlyWarns(node: ProjectNode): boolean {
  return node.resourceType === "test" && String(node.config.severity).toLowerCase() === "warn";
}

/** Undefined if the selection needs what is gone, such as a saved state. */
function testsPickedBy(scope: SelectionScope, { command, ...flags }: Selection): Set<string> | undefined {
  const quiet = (): undefined => undefined;
  try {
    return selectNodes({ ...scope, invocation: { ...scope.invocation, command, flags, warn: quiet, log: quiet } }, [
      "test",
    ]);
  } catch (error) {
    if (error instanceof TxError) {
      return undefined;
    }
    throw error;
  }
}
