import type { Compiler } from "../compile/compiler.ts";
import type { CompiledSql } from "../compile/compiler-types.ts";
import type { Diagnostic } from "../diagnostics/diagnostic.ts";
import type { Connection } from "../engine/database.ts";
import type { FunctionContent, TableContent, ViewContent } from "../ledger/records.ts";
import type { BatchResults, Invocation } from "../project/invocation.ts";
import type { Manifest, ProjectNode } from "../project/manifest.ts";
import type { RunRecord } from "../tables/commit.ts";
import type { Lake } from "./external/lake.ts";

/** A node's claim to one of the `threads` workers. Only tests and overwritten external models begin without one. */
export interface WorkerClaim {
  /** To be awaited, with no lock held, before any statement that may be heavy. It may be called again. */
  take(): Promise<void>;
  /** For when what is left takes a moment and no memory, as making a view does. */
  readonly giveBack: () => void;
}

/** What it takes to run one node. */
export interface NodeRun<Node extends ProjectNode> {
  readonly node: Node;
  readonly manifest: Manifest;
  readonly invocation: Invocation;
  readonly compiler: Compiler;
  /** This node's own, until it ends. */
  readonly connection: Connection;
  /** The name of the working catalog. */
  readonly catalogName: string;
  readonly lake: Lake;
  /**
   * To be called as soon as the node's SQL is known. The SQL goes to `target/compiled`, and a `SqlError` of a
   * statement that holds it is traced back to the node's file.
   */
  readonly onCompiled: (compiled: CompiledSql) => void;
  readonly worker?: WorkerClaim;
  /** What it reads. Absent for a run that commits nothing. */
  readonly record?: RunRecord;
  /** To be awaited before the SQL reads anything. */
  readonly beforeRead?: (sql: string) => Promise<void>;
}

/** What a node left at its relation in the catalog: enough for another host to make a view or a function again. */
export type Made = TableContent | ViewContent | FunctionContent;

/** How a node ended, unless it threw. */
export interface Outcome {
  readonly status: "success" | "pass" | "warn" | "fail" | "error" | "partial success";
  /** A few words for the node's line and for `run_results.json`. */
  readonly message?: string;
  /** The full story of a status that is not good. */
  readonly diagnostic?: Diagnostic;
  readonly rows?: number;
  readonly failures?: number;
  readonly batches?: BatchResults;
  readonly made?: Made;
  /** Work that goes on while the node's children start, such as its commit to the ledger. If it fails, so does the node. */
  readonly settled?: Promise<void>;
}
