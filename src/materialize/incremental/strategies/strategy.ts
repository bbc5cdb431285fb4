import type { NodeContext } from "../../../compile/compiler-types.ts";
import type { ModelNode } from "../../../project/manifest.ts";
import type { Staged } from "../../relation/staging.ts";
import type { SchemaChange } from "../../schema-change.ts";
import type { Batch } from "../batches.ts";

/** New rows, and the table that is ready to take them. */
export interface Increment {
  readonly node: ModelNode;
  readonly context: NodeContext;
  /** The table's quoted name. */
  readonly target: string;
  readonly staged: Staged;
  readonly change: SchemaChange;
  /** Conditions that a row of the table must meet to be replaced. */
  readonly predicates: readonly string[];
  readonly batch?: Batch;
}

/** Gives the statements that bring the rows into the table. They run in one transaction. */
export type Strategy = (increment: Increment) => string | Promise<string>;
