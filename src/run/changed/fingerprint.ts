import { relationOf } from "../../ledger/objects.ts";
import type { LedgerView } from "../../ledger/questions.ts";
import type { ProjectNode } from "../../project/manifest.ts";

/** Digests of what a node's result depends on. */
export interface Fingerprint {
  readonly code: string;
  readonly config: string;
  readonly parents: string;
  readonly files: string;
}

/**
 * Format 2 takes each `ref` and `this` as its node, and leaves out the target's database, schema and location, so that
 * two targets give one model the same digests. The first release's records are compared in its own way.
 */
export type FingerprintFormat = 1 | 2;

/** What the ledger keeps of a node's last good run. */
export interface LastRun extends Fingerprint {
  readonly format: FingerprintFormat;
  /** A digest of the revision that stands for the rows that the run left. Empty for a test. */
  readonly revision: string;
}

/** For a run whose inputs are not known. It equals no real fingerprint. */
export const NO_FINGERPRINT: Fingerprint = { code: "", config: "", parents: "", files: "" };

export function writeLastRun({ format, code, config, parents, files, revision }: LastRun): string {
  return [format, code, config, parents, files, revision].join(".");
}

/** A record of a later format counts as none. */
export function readLastRun(text: string | undefined): LastRun | undefined {
  const [given, code = "", config = "", parents = "", files = "", revision = ""] = text?.split(".") ?? [];
  const format = ([1, 2] as const).find((known) => String(known) === given);
  return format && { format, code, config, parents, files, revision };
}

export function lastRunOf(ledger: LedgerView, node: ProjectNode, catalogName: string): LastRun | undefined {
  const made = "materialized" in node ? ledger.headAt(relationOf(node, catalogName))?.made : undefined;
  return readLastRun(made ? made.fingerprint : ledger.resultOf(node.uniqueId)?.fingerprint);
}

/** tx cannot tell whether a node's result would change. The message completes "it …". */
export class CannotFingerprint extends Error {}
