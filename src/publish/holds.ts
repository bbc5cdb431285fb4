import { isAlive } from "../ledger/running.ts";
import type { LedgerState } from "../ledger/state.ts";

/** A node that holds the snapshot back, as users are told of it. */
export interface Blocker {
  readonly node: string;
  /**
   * `running`: a command that is still at work will build it. `unavailable`: this host cannot make its table or view.
   */
  readonly reason: "failed" | "interrupted" | "running" | "unavailable";
  /** The other command's host, or why the object is unavailable. */
  readonly detail?: string;
}

export function heldNodes(state: LedgerState): Blocker[] {
  return [...state.holds].map(([node, holds]): Blocker => {
    if (holds.some(({ kind }) => kind === "failed")) {
      return { node, reason: "failed" };
    }
    const living = holds.flatMap(({ command }) => state.running.get(command) ?? []).find(isAlive);
    return living ? { node, reason: "running", detail: living.host } : { node, reason: "interrupted" };
  });
}
