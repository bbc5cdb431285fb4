import { type Diagnostic, TxError } from "../../diagnostics/diagnostic.ts";
import { plural } from "../../diagnostics/plural.ts";
import { Cancelled } from "../../engine/database.ts";
import type { ModelNode } from "../../project/manifest.ts";
import { compileNode, contextOf } from "../context.ts";
import { skipEmptyRun } from "../empty-run.ts";
import type { Hooks } from "../hooks.ts";
import type { NodeRun, Outcome } from "../node-run.ts";
import { type Batch, batchesOf, timeText } from "./batches.ts";

/** One write to an incremental model. */
export interface Load {
  /** Whether it adds to the table, rather than making it anew. */
  readonly isIncremental: boolean;
  /** `sql_header` runs only with the first, as what it sets up lasts. */
  readonly isFirst: boolean;
  readonly hooks: Hooks;
  readonly batch?: Batch;
}

/**
 * Loads a microbatch model, each batch in a transaction of its own, with the pre-hooks before the first and the
 * post-hooks after the last. A failure of the first batch ends the model; a later one leaves the others to run.
 * In a retry every batch is a later one.
 */
export async function runBatches(
  { node, invocation, connection }: NodeRun<ModelNode>,
  isIncremental: boolean,
  write: (load: Load & { readonly batch: Batch }) => Promise<Outcome>,
): Promise<Outcome> {
  const batches = batchesOf(node, invocation, isIncremental);
  const earlier = isIncremental ? invocation.retried?.batches.get(node.uniqueId) : undefined;
  const outcomes: Outcome[] = [];
  const failures: Failure[] = [];
  for (const [index, batch] of batches.entries()) {
    const hooks = {
      preHooks: index === 0 ? node.preHooks : [],
      postHooks: index === batches.length - 1 ? node.postHooks : [],
    };
    try {
      outcomes.push(await write({ batch, hooks, isFirst: index === 0, isIncremental: isIncremental || index > 0 }));
    } catch (error) {
      if (!isOfBatchAlone(error) || (index === 0 && !earlier)) {
        throw error;
      }
      await connection.rollback();
      failures.push({ batch, error });
    }
  }
  const failed = new Set(failures.map(({ batch }) => batch));
  const successful = [...(earlier?.successful ?? []), ...batches.filter((batch) => !failed.has(batch)).map(periodOf)];
  return { ...sumUp(node, outcomes, failures), batches: { successful, failed: [...failed].map(periodOf) } };
}

function isOfBatchAlone(error: unknown): error is TxError {
  return error instanceof TxError && !(error instanceof Cancelled);
}

function sumUp(node: ModelNode, outcomes: readonly Outcome[], failures: readonly Failure[]): Outcome {
  const count = outcomes.length + failures.length;
  const rows = outcomes.reduce((sum, outcome) => sum + (outcome.rows ?? 0), 0);
  const built = { rows, made: outcomes.at(-1)?.made };
  if (failures.length === 0) {
    return { ...built, status: "success", message: `${count} ${plural(count, "batch", "batches")}` };
  }
  const message = `${outcomes.length} of ${count} batches`;
  return { ...built, status: "partial success", message, diagnostic: describeFailures(node, failures) };
}

function periodOf({ start, end }: Batch): [string, string] {
  return [start.toISOString(), end.toISOString()];
}

interface Failure {
  readonly batch: Batch;
  readonly error: TxError;
}

const MOST_FAILURES_SHOWN = 10;

function describeFailures(node: ModelNode, failures: readonly Failure[]): Diagnostic {
  const notes = failures
    .slice(0, MOST_FAILURES_SHOWN)
    .map(({ batch, error }) => `from ${timeText(batch.start)}: ${error.message.split("\n")[0]}`);
  return {
    message: `${failures.length} of the batches of \`${node.name}\` failed, and the others are written`,
    at: node.originalFilePath,
    notes,
    hint: "`tx retry` builds only those that failed",
  };
}

export async function skipEmptyBatches(run: NodeRun<ModelNode>): Promise<Outcome> {
  const [batch] = batchesOf(run.node, run.invocation, true);
  return skipEmptyRun(run, await compileNode(run, contextOf(run, { isIncremental: true, batch })));
}
