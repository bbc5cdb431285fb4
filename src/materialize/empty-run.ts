import type { ModelNode, SnapshotNode } from "../project/manifest.ts";
import { runSqlHeader } from "./context.ts";
import type { NodeRun, Outcome } from "./node-run.ts";

/**
 * `--empty` gives a model no rows to read, and so does a parent that it has built. To a history table or a microbatch
 * model that would mean that all their rows have vanished. So one that has a table only has its query checked.
 */
export async function skipEmptyRun(run: NodeRun<ModelNode | SnapshotNode>, sql: string): Promise<Outcome> {
  await runSqlHeader(run);
  await run.connection.describe(sql);
  const cause = run.invocation.flags.empty ? "--empty is given" : "--empty has built its parent";
  return { status: "success", rows: 0, message: `left as it is, since ${cause}` };
}
