/** Removes what no kept snapshot, pin, head or running command reaches. */

import { retiredName } from "../../ledger/histories.ts";
import type { Ledger } from "../../ledger/ledger.ts";
import { mapValues } from "../../ledger/maps.ts";
import { lastStoredOf, versionOf } from "../../ledger/objects.ts";
import type { PastVersion, Publication, RetiredFile } from "../../ledger/records.ts";
import type { History } from "../../ledger/state.ts";
import { storedAddresses } from "../../ledger/stored-files.ts";
import type { TxSettings } from "../../project/profile/profile.ts";
import { parentOf } from "../../stores/address.ts";
import { inParallel } from "../../stores/in-parallel.ts";
import type { ObjectStore } from "../../stores/object-store.ts";
import type { Catalog, LakeAccess } from "../catalog.ts";
import { addressOfFile } from "../storage/file-scan.ts";
import { addressesOfObject } from "./in-use.ts";

type Keep = TxSettings["keep"];

/** The working catalog is no part of it. */
export type Collector = LakeAccess & Pick<Catalog, "commit">;

/** What `keep` no longer wants. */
export interface Expiry {
  readonly publications: readonly number[];
  /** Both by key. */
  readonly versions: Readonly<Record<string, readonly number[]>>;
  readonly files: Readonly<Record<string, readonly RetiredFile[]>>;
  readonly storedFiles: readonly string[];
  /** All that is to be deleted. */
  readonly addresses: readonly string[];
}

/** `takenOver`: copies of other tools' files go too. */
export function planExpiry({ ledger, settings, command }: LakeAccess, takenOver = false): Expiry {
  const { keep } = settings.profile.tx;
  const now = Date.now();
  const kept = keptPublications(ledger.publications(), keep, now);
  const shown = [...kept, ...ledger.pins().values()].flatMap(({ shows }) => shows);
  // A command that is still running may be reading whatever was current at any time since it started.
  const others = ledger.livingCommands(command);
  const oldestStart = Math.min(...others.map(({ serial }) => serial));
  const isExpired = ({ since, until, leftAt }: Pick<PastVersion, "since" | "until" | "leftAt">): boolean =>
    now - leftAt >= keep.forMilliseconds &&
    until <= oldestStart &&
    !shown.some((each) => since <= each && each < until);
  const histories = [...ledger.histories()];
  const files = byKey(histories, (history) =>
    history.files.filter((file) => (takenOver || !file.takenOver) && isExpired(file)),
  );
  const staying = histories.flatMap(([, { versions }]) => versions.filter((version) => !isExpired(version)));
  const needed = neededStoredFiles(ledger, kept, staying);
  const storedFiles = others.length > 0 ? [] : ledger.storedFiles().filter((file) => !needed.has(file));
  return {
    publications: ledger
      .publications()
      .filter((each) => !kept.includes(each))
      .map(({ number }) => number),
    versions: byKey(histories, ({ versions }) => versions.filter(isExpired).map(({ since }) => since)),
    files,
    storedFiles,
    addresses: [
      ...deletable(ledger, Object.values(files).flat()),
      ...storedFiles.flatMap((file) => storedAddresses(ledger, file)),
    ],
  };
}

/** Snapshots and versions expire in the ledger first, so that no rollback or restore can choose one whose files are going. */
export async function applyRetention(collector: Collector): Promise<Expiry> {
  const { ledger } = collector;
  let expiry = planExpiry(collector);
  if (expiry.publications.length + Object.keys(expiry.versions).length > 0) {
    await collector.commit(() => {
      expiry = planExpiry(collector);
      return [{ type: "expire", publications: expiry.publications, versions: expiry.versions }];
    });
  }
  const { files, storedFiles, addresses } = expiry;
  if (Object.keys(files).length + storedFiles.length > 0) {
    await removeFiles(
      ledger.store,
      addresses,
      new Set(
        Object.values(files)
          .flat()
          .map(({ root }) => root),
      ),
    );
    ledger.commitLater({ type: "removed", files: mapValues(files, (each) => each.map(retiredName)), storedFiles });
  }
  await ledger.prune();
  return expiry;
}

function byKey<Item>(
  histories: readonly [string, History][],
  pick: (history: History) => Item[],
): Record<string, Item[]> {
  return Object.fromEntries(
    histories.map(([key, history]) => [key, pick(history)] as const).filter(([, items]) => items.length > 0),
  );
}

/** A restore may have brought a file back. One that the ledger only inherited is the original's to remove. */
function deletable(ledger: Ledger, expired: readonly RetiredFile[]): string[] {
  if (expired.length === 0) {
    return [];
  }
  const going = new Set(expired);
  const roots = new Set(expired.map(({ root }) => root));
  const retired = [...ledger.histories().values()].flatMap(({ files }) => files.filter((file) => !going.has(file)));
  const inUse = new Set([
    ...ledger
      .heads()
      .filter((head) => roots.has(versionOf(head)?.root ?? ""))
      .flatMap(addressesOfObject),
    ...retired.map((file) => addressOfFile(file.root, file)),
  ]);
  const own = expired.filter(({ root }) => ledger.originalOf(root) === undefined);
  return own.map((file) => addressOfFile(file.root, file)).filter((address) => !inUse.has(address));
}

/** One request for each table, which also clears the folders of partitions that are left empty. */
async function removeFiles(
  store: ObjectStore,
  addresses: readonly string[],
  roots: ReadonlySet<string>,
): Promise<void> {
  const byRoot = new Map<string | undefined, string[]>();
  for (const address of addresses) {
    let root = parentOf(address);
    while (!roots.has(root) && root !== parentOf(root)) {
      root = parentOf(root);
    }
    const folder = roots.has(root) ? root : undefined;
    byRoot.set(folder, [...(byRoot.get(folder) ?? []), address]);
  }
  await inParallel([...byRoot], ([root, inRoot]) => store.delete(inRoot, root));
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

function neededStoredFiles(
  ledger: Ledger,
  kept: readonly Publication[],
  versions: readonly PastVersion[],
): Set<string> {
  const objects = [...ledger.heads(), ...[...ledger.pins().values()].map(({ object }) => object)];
  const tables = [...objects.map(lastStoredOf), ...versions.map(({ stored }) => stored)];
  return new Set([
    ...kept.flatMap(({ file, borrows = [] }) => [file, ...borrows]),
    ...tables.flatMap((each) => each?.file ?? []),
  ]);
}
