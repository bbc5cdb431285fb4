import { TxError } from "../diagnostics/diagnostic.ts";
import type { Connection } from "../engine/database.ts";
import type { ResourceType } from "../graph/selection/resource-types.ts";
import { isIncrementalRun } from "../materialize/external/external.ts";
import { isEphemeral } from "../project/ephemeral.ts";
import { ArtifactWriter } from "./artifacts/writer.ts";
import { Attempt } from "./attempt.ts";
import { withLazyConnection } from "./reader.ts";
import type { NodeResult } from "./results.ts";
import { nodesOf, type Workspace, warnOfNothingToDo } from "./workspace.ts";

export const COMPILED_TYPES: readonly ResourceType[] = ["model", "test", "snapshot", "analysis", "operation", "seed"];

/** Renders the selected nodes into `target/compiled`, and stops at the first that fails. */
export function compile(workspace: Workspace): Promise<NodeResult[]> {
  const artifacts = new ArtifactWriter(workspace.session);
  return artifacts.compiling(workspace.selected.size, async () => {
    const results = await compileSelected(workspace, artifacts);
    const reported = workspace.invocation.flags.select ? results : results.filter(({ node }) => !isEphemeral(node));
    artifacts.writeResults(workspace, reported);
    artifacts.writeManifest(workspace);
    return reported;
  });
}

/** As `compile`, without the JSON artifacts. */
export async function compileSelected(workspace: Workspace, artifacts: ArtifactWriter): Promise<NodeResult[]> {
  const { session, graph, selected } = workspace;
  const results: NodeResult[] = [];
  if (selected.size === 0) {
    warnOfNothingToDo(workspace);
  }
  await withLazyConnection(workspace, async (connect) => {
    for (const node of nodesOf(
      workspace,
      graph.order.filter((id) => selected.has(id)),
    )) {
      session.throwIfInterrupted();
      results.push(await compileNode(workspace, new Attempt(session, artifacts, node), connect));
    }
  });
  return results;
}

export async function compileNode(
  workspace: Workspace,
  attempt: Attempt,
  connect: () => Promise<Connection>,
): Promise<NodeResult> {
  const { node } = attempt;
  const { compiler, invocation, session } = workspace;
  try {
    if ("code" in node && !(node.resourceType === "model" && node.language === "python")) {
      const isIncremental = await isIncrementalRun(
        node,
        invocation,
        () => session.ledger(),
        session.project.profile.catalogName,
      );
      const values = node.resourceType === "operation" ? { results: [], schemas: [], database_schemas: [] } : undefined;
      attempt.onCompiled(await compiler.context(node, { connect, isIncremental, values }).compile());
    }
    return attempt.ended({ status: "success" });
  } catch (error) {
    throw asCommandFailure(attempt, error);
  }
}

/** For commands in which a node's failure is the command's. */
export function asCommandFailure(attempt: Attempt, error: unknown): unknown {
  const { diagnostic } = attempt.failed(error);
  return diagnostic ? new TxError(diagnostic.message, diagnostic) : error;
}
