import type { Diagnostic } from "../diagnostics/diagnostic.ts";
import type { ProjectNode } from "../project/manifest.ts";
import type { PublishReport } from "../publish/publish.ts";
import type { NodeResult } from "./results.ts";

export interface Forecast {
  readonly node: ProjectNode;
  /** Why it would run. Absent if it would be skipped. */
  readonly reason?: string;
}

/** What a build would do to a table, besides running its node. */
export interface Consequence {
  readonly kind: "drop" | "migrate" | "refuse";
  /** The node's unique id. */
  readonly node: string;
  readonly text: string;
}

/** All that a command has to say. The stages never print. */
export type RunEvent =
  | { readonly type: "log"; readonly level: "print" | "info" | "debug"; readonly message: string }
  | { readonly type: "warning"; readonly diagnostic: Diagnostic; readonly name?: string }
  /** A failure of the command itself. A node's failure is in its result. */
  | { readonly type: "error"; readonly diagnostic: Diagnostic }
  | { readonly type: "run started"; readonly nodes: number; readonly threads: number; readonly target: string }
  | { readonly type: "node started"; readonly node: ProjectNode }
  | { readonly type: "node finished"; readonly result: NodeResult }
  | { readonly type: "run finished"; readonly results: readonly NodeResult[]; readonly milliseconds: number }
  | { readonly type: "forecast"; readonly nodes: readonly Forecast[]; readonly consequences: readonly Consequence[] }
  | { readonly type: "snapshot"; readonly report: PublishReport };

export type Emit = (event: RunEvent) => void;
