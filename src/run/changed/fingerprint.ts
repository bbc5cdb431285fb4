import { hash } from "../../stores/hash.ts";

/** Digests of what a node's result depends on. */
export interface Fingerprint {
  readonly code: string;
  readonly config: string;
  readonly parents: string;
  readonly files: string;
}

/** What the ledger keeps of a node's last good run. */
export interface LastRun extends Fingerprint {
  /** A digest of the revision that the run made. Empty for a test. */
  readonly revision: string;
  /** A digest of its table or view in the catalog, which tells if another tool has changed that. May be empty. */
  readonly seal: string;
}

/** A record of another format counts as none, so raising this rebuilds everything once. */
const FORMAT = "1";
const DIGEST_LENGTH = 11;

/** For a run whose inputs are not known. It equals no real fingerprint. */
export const NO_FINGERPRINT: Fingerprint = { code: "", config: "", parents: "", files: "" };

export function digest(contents: string | Uint8Array): string {
  return contents.length === 0 ? "-" : hash("sha256", contents, "base64url").slice(0, DIGEST_LENGTH);
}

export function writeLastRun({ code, config, parents, files, revision, seal }: LastRun): string {
  return [FORMAT, code, config, parents, files, revision, seal].join(".");
}

export function readLastRun(text: string | undefined): LastRun | undefined {
  const [format, code = "", config = "", parents = "", files = "", revision = "", seal = ""] = text?.split(".") ?? [];
  return format === FORMAT ? { code, config, parents, files, revision, seal } : undefined;
}

/** tx cannot tell whether a node's result would change. The message completes "it …". */
export class Doubt extends Error {}
