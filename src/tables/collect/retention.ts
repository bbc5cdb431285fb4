import { livingCommands } from "../../ledger/running.ts";
import type { LedgerState, Publication, RetiredFiles } from "../../ledger/state.ts";
import { storedAddresses } from "../../ledger/stored-files.ts";
import type { TxSettings } from "../../project/profile/profile.ts";
import { joinAddress } from "../../stores/address.ts";
import { inParallel } from "../../stores/in-parallel.ts";
import type { Catalog } from "../catalog.ts";

type Keep = TxSettings["keep"];

/** What it takes to remove old versions. The working catalog is no part of it. */
type Keeper = Pick<Catalog, "ledger" | "store" | "settings" | "command" | "commit">;

/** What `keep` no longer wants. */
export interface Expiry {
  readonly publications: readonly number[];
  readonly retired: readonly RetiredFiles[];
  readonly storedFiles: readonly string[];
}

export function planExpiry(state: LedgerState, keep: Keep, command: string): Expiry {
  const now = Date.now();
  const kept = keptPublications(state.publications, keep, now);
  const shown = [...kept, ...state.pins.values()].flatMap(({ shows }) => shows);
  // A command that is still running may be reading whatever was current at any time since it started.
  const others = livingCommands(state, command);
  const oldestStart = Math.min(...others.map(({ since }) => since));
  const retired = state.retired.filter(
    (files) =>
      !files.takenOver &&
      now - files.at >= keep.forMilliseconds &&
      files.until < oldestStart &&
      !shown.some((entry) => files.since <= entry && entry < files.until),
  );
  const needed = neededStoredFiles(state, kept);
  return {
    publications: state.publications.filter((each) => !kept.includes(each)).map(({ number }) => number),
    retired,
    storedFiles: others.length > 0 ? [] : state.storedFiles.filter((file) => !needed.has(file)),
  };
}

export function addressesOf(catalog: Keeper, expiry: Expiry): string[] {
  return [
    ...expiry.retired.flatMap(({ root, paths }) => paths.map((path) => joinAddress(root, path))),
    ...expiry.storedFiles.flatMap((file) => storedAddresses(catalog.ledger, file)),
  ];
}

/** Snapshots expire in the ledger first, so that no rollback can choose one whose files are going. */
export async function applyRetention(catalog: Keeper): Promise<Expiry> {
  const { ledger, settings, command } = catalog;
  let expiry = planExpiry(ledger.state, settings.profile.tx.keep, command);
  if (expiry.publications.length > 0) {
    await catalog.commit((state) => {
      expiry = planExpiry(state, settings.profile.tx.keep, command);
      return [{ type: "expire", publications: expiry.publications }];
    });
  }
  if (expiry.retired.length + expiry.storedFiles.length > 0) {
    await removeFiles(catalog, expiry);
    ledger.commitLater({
      type: "removed",
      retired: expiry.retired.map(({ id }) => id),
      storedFiles: expiry.storedFiles,
    });
  }
  await ledger.prune();
  return expiry;
}

/** One request for each table, which also clears the folders of partitions that are left empty. */
async function removeFiles({ ledger, store }: Keeper, expiry: Expiry): Promise<void> {
  const byRoot = new Map<string, string[]>();
  for (const { root, paths } of expiry.retired) {
    byRoot.set(root, [...(byRoot.get(root) ?? []), ...paths.map((path) => joinAddress(root, path))]);
  }
  await inParallel([...byRoot], ([root, addresses]) => store.delete(addresses, root));
  await store.delete(expiry.storedFiles.flatMap((file) => storedAddresses(ledger, file)));
}

/** The one that readers see, the last builds, and those that readers saw a short while ago and may still have open. */
function keptPublications(publications: readonly Publication[], keep: Keep, now: number): Publication[] {
  const builds = publications.filter(({ restores }) => restores === undefined);
  const lastBuilds = new Set(builds.slice(Math.max(0, builds.length - keep.snapshots)));
  return publications.filter((publication, index) => {
    const replacedAt = publications[index + 1]?.at;
    return replacedAt === undefined || lastBuilds.has(publication) || now - replacedAt < keep.forMilliseconds;
  });
}

function neededStoredFiles(state: LedgerState, kept: readonly Publication[]): Set<string> {
  const objects = [...state.heads.values(), ...[...state.pins.values()].flatMap(({ object }) => object ?? [])];
  const ofTables = objects.flatMap(({ content }) => (content.kind === "table" ? (content.stored?.file ?? []) : []));
  return new Set([...kept.map(({ file }) => file), ...ofTables]);
}
