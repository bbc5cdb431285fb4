/** The one place that decides what to do about a table, given how it compares with the ledger. */

import type { Found } from "./storage/table-storage.ts";

export interface Facts {
  /** `lost`: the files or the stored copy that the head names are gone. */
  readonly head: "none" | "readable" | "lost";
  readonly found: Found;
  /** Whose rows lie there. `original`: of the ledger that this one was moved or copied from. */
  readonly holder: "this target" | "another target" | "original";
  /** Whether the rows of either holder could not be made again. */
  readonly keepsRows: boolean;
  /** What the command is about to do with the table. */
  readonly use: Use;
  /** The head lies in another format, location or name than the model now asks for, and `found` is of the new place. */
  readonly isElsewhere?: boolean;
}

export type Use = "read" | "add" | "replace";

export type WriteUse = Exclude<Use, "read">;

export type Refusal = "inherited" | "another target" | "lost" | "diverged" | "occupied";

export type Decision =
  /** Use the head, and take nothing from what is there. */
  | "go on"
  /** As `go on`, with a warning that another target's rows are about to be replaced. */
  | "overwrite"
  /** Make the place show the head. */
  | "restore"
  /** Bring the head's files back from the location. */
  | "recover"
  /** Make what is there the next version. */
  | "adopt"
  /** Write the head's rows at the new place. */
  | "migrate"
  | `refuse: ${Refusal}`;

export function reconcile(facts: Facts): Decision {
  const { head, found, holder } = facts;
  if (holder !== "this target") {
    return besideAnother(facts);
  }
  if (head === "none") {
    return found === "nothing" ? "go on" : "adopt";
  }
  if (facts.isElsewhere) {
    return found === "changed" || found === "diverged" ? "refuse: occupied" : "migrate";
  }
  return BY_WHAT_IS_FOUND[found](facts);
}

const BY_WHAT_IS_FOUND: Readonly<Record<Found, (facts: Facts) => Decision>> = {
  head: ({ head, use }) => (head === "lost" && use !== "replace" ? "recover" : "go on"),
  nothing: whenBehind,
  earlier: whenBehind,
  changed: () => "adopt",
  // Whoever replaces the table has chosen, and both histories are kept as versions.
  diverged: ({ keepsRows, use }) => (keepsRows && use !== "replace" ? "refuse: diverged" : "adopt"),
};

function whenBehind({ head, use }: Facts): Decision {
  if (use === "replace") {
    return "go on";
  }
  return head === "readable" ? "restore" : "refuse: lost";
}

function besideAnother({ head, holder, keepsRows, use }: Facts): Decision {
  if (use === "read") {
    return head === "lost" ? "refuse: lost" : "go on";
  }
  if (holder === "original") {
    return "refuse: inherited";
  }
  return keepsRows ? "refuse: another target" : "overwrite";
}

export function refusalOf(decision: Decision): Refusal | undefined {
  return decision.startsWith("refuse: ") ? (decision.slice("refuse: ".length) as Refusal) : undefined;
}
