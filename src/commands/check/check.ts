/** `tx check`: binds the project against empty stand-ins of its tables, and writes nothing. */

import { Compiler } from "../../compile/compiler.ts";
import { parseProject } from "../../compile/parse/parse-project.ts";
import { TxError, toDiagnostic } from "../../diagnostics/diagnostic.ts";
import { buildGraph } from "../../graph/graph.ts";
import { selectNodes } from "../../graph/select.ts";
import type { SelectionScope } from "../../graph/selection/scope.ts";
import type { Session } from "../../run/session.ts";
import { nodesOf, type Workspace, warnOfNothingToDo } from "../../run/workspace.ts";
import { Checker } from "./checker.ts";
import { Findings } from "./findings.ts";
import { Scratch } from "./scratch.ts";

export interface CheckSummary {
  readonly faults: number;
  /** Of the selected nodes. */
  readonly checked: number;
  readonly unchecked: number;
}

/** Each fault is an `error` event. */
export async function check(session: Session): Promise<CheckSummary> {
  const findings = new Findings(session);
  const scope = parseLeniently(session, findings);
  if (scope === undefined) {
    return { faults: findings.faultCount, checked: 0, unchecked: 0 };
  }
  const selected = selectNodes(scope, ["model", "seed", "snapshot", "test"]);
  if (selected.size === 0) {
    warnOfNothingToDo(scope);
  }
  // An earlier version of a table is taken to have the columns that its model gives now.
  const readEarlier: Workspace["readEarlier"] = async (node) => `from ${compiler.relationName(node)}`;
  const compiler: Compiler = new Compiler({ ...scope, selected, readEarlier });
  const workspace = { ...scope, session, selected, compiler, readEarlier };
  const checker = new Checker(workspace, await Scratch.open(session), findings);
  await checker.prepare();
  let checked = 0;
  for (const node of nodesOf(scope, scope.graph.order).filter(({ uniqueId }) => selected.has(uniqueId))) {
    checked += Number((await checker.check(node)).isChecked);
  }
  return { faults: findings.faultCount, checked, unchecked: selected.size - checked };
}

/** Undefined after a fault that leaves no graph to go on with, such as a cycle or a broken properties file. */
function parseLeniently({ project, invocation }: Session, findings: Findings): SelectionScope | undefined {
  try {
    const manifest = parseProject(project, invocation, findings.onParseFault);
    return { project, manifest, graph: buildGraph(manifest), invocation };
  } catch (error) {
    if (!(error instanceof TxError)) {
      throw error;
    }
    findings.fault(toDiagnostic(error));
    return undefined;
  }
}
