import { existsSync, renameSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { maskSecrets } from "../../diagnostics/secrets.ts";
import { type DataRecord, type Globals, jsonDumps, toValue } from "../../jinja/index.ts";
import { hash } from "../../stores/hash.ts";
import { readSourceFile } from "../read-text.ts";
import { dumpYaml } from "../yaml/dump.ts";
import { readYaml } from "../yaml/read.ts";
import { type Requirement, toRequirements } from "./requirements.ts";
import type { Pinned } from "./sources.ts";

const LOCK_FILE = "package-lock.yml";

/** The fields that dbt hashes for each kind of entry, with their defaults. */
const HASHED_FIELDS: Readonly<Record<Requirement["kind"], DataRecord>> = {
  package: { package: null, version: null, install_prerelease: false },
  git: { git: null, revision: null, "warn-unpinned": null, subdirectory: null },
  local: { local: null },
  tarball: { tarball: null },
};

/** The same as dbt's, so that either tool honours the other's lock file. */
export function hashOf(requirements: readonly Requirement[]): string {
  const lines = requirements.map(({ kind, entry, name, unrendered }) => {
    const fields = Object.entries(HASHED_FIELDS[kind]).map(([key, fallback]) => [key, entry.at(key).data ?? fallback]);
    return jsonDumps(toValue({ ...Object.fromEntries(fields), name, unrendered }), { sortKeys: true });
  });
  return hash("sha1", lines.sort().join("\n"), "hex");
}

/** The exact versions in the lock file, unless it is missing or was made for other requirements. */
export function readLock(
  directory: string,
  required: readonly Requirement[],
  globals: Globals,
): Requirement[] | undefined {
  const path = join(directory, LOCK_FILE);
  const lock = existsSync(path) ? readYaml(readSourceFile(path, LOCK_FILE)) : undefined;
  if (lock?.at("sha1_hash").data !== hashOf(required)) {
    return undefined;
  }
  // The lock file has no tokens, so the full URL comes from the entry that asked for the package.
  return toRequirements(lock.at("packages"), globals).map((locked) => {
    const asked = required.find(
      ({ kind, publicLocation }) => kind === locked.kind && publicLocation === locked.publicLocation,
    );
    return { ...locked, location: asked?.location ?? locked.location };
  });
}

export function writeLock(directory: string, required: readonly Requirement[], packages: readonly Pinned[]): void {
  const entries = dumpYaml(
    packages.map((pinned) => pinned.locked),
    { sortKeys: true },
  ).replace(/^(?=.)/gm, "  ");
  const path = join(directory, LOCK_FILE);
  writeFileSync(`${path}.new`, `packages:\n${maskSecrets(entries)}sha1_hash: ${hashOf(required)}\n`);
  renameSync(`${path}.new`, path);
}
