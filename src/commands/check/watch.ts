import { readdirSync, statSync } from "node:fs";
import { join, resolve } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { TxError } from "../../diagnostics/diagnostic.ts";
import type { Invocation } from "../../project/invocation.ts";
import { findProjectDirectory, loadProject } from "../../project/load.ts";
import type { Session } from "../../run/session.ts";

const POLL_MILLISECONDS = 200;
/** Editors keep their swap and lock files under other endings, or under names that start with a dot. */
const INPUT = /^[^.].*\.(sql|ya?ml|csv|md|py)$/i;

interface Inputs {
  /** Only the files directly in these count, since the lake and the logs may lie below. */
  readonly roots: readonly string[];
  readonly trees: readonly string[];
}

/**
 * Calls `work` now and after each change to the project's files, until the session is interrupted. It polls, because
 * change events go missing on the mounts of containers, and when an editor saves by renaming.
 */
export async function watchProject(session: Session, work: () => Promise<unknown>): Promise<void> {
  const invocation = { ...session.invocation, warn: () => undefined, log: () => undefined };
  const directory = findProjectDirectory(invocation);
  let inputs: Inputs = {
    roots: [directory, resolve(invocation.workingDirectory, invocation.flags.profilesDir ?? ".")],
    trees: [],
  };
  while (!session.isInterrupted) {
    inputs = inputsOf(invocation) ?? inputs;
    const checked = fingerprint(inputs);
    await work();
    let [previous, latest] = [checked, checked];
    // Waits for the files to be still, so that a save of many leads to one check.
    while (!session.isInterrupted && (latest === checked || latest !== previous)) {
      await sleep(POLL_MILLISECONDS);
      [previous, latest] = [latest, fingerprint(inputs)];
    }
  }
}

/** Undefined while the project file or the profile is broken. */
function inputsOf(invocation: Invocation): Inputs | undefined {
  try {
    const { directory, profile, packages } = loadProject(invocation);
    const trees = packages.flatMap((owner) =>
      Object.values(owner.paths).flatMap((paths) => paths.map((path) => resolve(owner.directory, path))),
    );
    return { roots: [directory, join(profile.file, "..")], trees: [...new Set(trees)] };
  } catch (error) {
    if (!(error instanceof TxError)) {
      throw error;
    }
    return undefined;
  }
}

function fingerprint({ roots, trees }: Inputs): string {
  const settings = roots.flatMap((folder) => filesIn(folder, false)).filter((path) => /\.ya?ml$/.test(path));
  return [...settings, ...trees.flatMap((folder) => filesIn(folder, true))].map(stampOf).join("\n");
}

function filesIn(folder: string, isDeep: boolean): string[] {
  const entries = unlessGone(() => readdirSync(folder, { withFileTypes: true })) ?? [];
  return entries.flatMap((entry) => {
    const path = join(folder, entry.name);
    if (INPUT.test(entry.name) && !entry.isDirectory()) {
      return [path];
    }
    const isFolder = entry.isDirectory() || entry.isSymbolicLink();
    return isDeep && isFolder && !entry.name.startsWith(".") ? filesIn(path, true) : [];
  });
}

function stampOf(path: string): string {
  const status = unlessGone(() => statSync(path));
  return `${path} ${status?.ino} ${status?.size} ${status?.mtimeMs}`;
}

/** A file may vanish in the middle of a save. */
function unlessGone<Result>(read: () => Result): Result | undefined {
  try {
    return read();
  } catch {
    return undefined;
  }
}
