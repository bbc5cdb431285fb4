import { parseProject } from "../compile/parse/parse-project.ts";
import { buildGraph } from "../graph/graph.ts";
import type { Blocker, Graph } from "../publish/debts.ts";
import { debtsOf } from "../publish/debts.ts";
import { projectScope } from "../publish/scope.ts";
import type { Session } from "./session.ts";

/** What holds the snapshot. The project is parsed only if the ledger has something that could. */
export async function blockersOf(session: Session): Promise<readonly Blocker[]> {
  const ledger = await session.ledger();
  if (debtsOf(ledger, ANY_GRAPH).blockers.length + ledger.unsettledVersions().length === 0) {
    return [];
  }
  const quiet = { ...session.invocation, warn: () => undefined };
  const manifest = parseProject(session.project, quiet);
  const scope = { project: session.project, manifest, graph: buildGraph(manifest), invocation: quiet };
  return debtsOf(ledger, projectScope(scope, session.catalogName).graph, session.invocation.id).blockers;
}

/** A graph in which every node counts. */
const ANY_GRAPH: Graph = {
  has: () => true,
  counts: () => true,
  keyOf: () => undefined,
  parentsOf: () => [],
  childrenOf: () => [],
  errorTestsOf: () => [],
  picks: () => true,
};
