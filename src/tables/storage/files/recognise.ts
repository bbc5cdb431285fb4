/** Tells tx's own files at a location from another tool's, by their tags or else by their bytes. */

import type { PlacedFile } from "../../../ledger/table-version.ts";
import { isRemote, joinAddress, parentOf } from "../../../stores/address.ts";
import { checksumOf } from "../../../stores/checksum.ts";
import { digest } from "../../../stores/hash.ts";
import { inParallel } from "../../../stores/in-parallel.ts";
import type { ObjectInfo, ObjectStore } from "../../../stores/object-store.ts";
import { withLocalFile } from "../catalog/scratch.ts";
import { addressOfFile } from "../file-scan.ts";
import type { ExternalTable, KnownTable } from "../table-storage.ts";
import { targetsOf } from "./expose.ts";
import type { Listing } from "./location.ts";

/** The folder, within a table's versions, for copies of other tools' files. */
export const TAKEN_OVER = "taken-over";

/** The source of a file of tx that belongs to no version that matters. */
export const NO_SOURCE = "";

export interface Recognised {
  /** By path. */
  readonly own: Readonly<Record<string, PlacedFile>>;
  readonly foreign: Listing;
  /** Some of tx's files were written again since it placed them: by a slow host, a restore or a move. */
  readonly isRewritten: boolean;
}

export async function recognise(
  table: ExternalTable,
  known: KnownTable,
  listing: Listing,
  store: ObjectStore,
): Promise<Recognised> {
  const placed = known.placement?.files ?? {};
  let versionFiles: Promise<ObjectInfo[]> | undefined;
  const listVersions = (): Promise<ObjectInfo[]> => {
    versionFiles ??= store.list(known.head.root);
    return versionFiles;
  };
  const entries = [...listing];
  const verdicts = await inParallel(entries, async ([path, info]) => {
    if (placed[path]?.tag === info.tag) {
      return placed[path];
    }
    const checksum = await placedChecksum(path, info);
    const source = sourceByChecksum(known, path, checksum) ?? (await sourceByBytes(path, info));
    return source === undefined ? undefined : { tag: info.tag, source, ...(table.keepsRows && { checksum }) };
  });

  async function sourceByBytes(path: string, info: ObjectInfo): Promise<string | undefined> {
    const candidates = candidatesFor(path, await listVersions(), known, table.keepsRows);
    for (const { file, source } of candidates.filter((each) => each.file.size === info.size)) {
      if (await hasSameBytes(file, info, store)) {
        return source;
      }
    }
    return undefined;
  }

  const own = entries.flatMap(([path], index) => (verdicts[index] ? [[path, verdicts[index]] as const] : []));
  return {
    own: Object.fromEntries(own),
    foreign: new Map(entries.filter((_, index) => !verdicts[index])),
    isRewritten: own.some(([path, file]) => file !== placed[path]),
  };
}

/** The path is part of it, since two partitions may well have files with the same bytes. */
export async function placedChecksum(path: string, info: Pick<ObjectInfo, "address" | "tag">): Promise<string> {
  return digest(`${path} ${await checksumOf(info)}`);
}

function sourceByChecksum(
  { placement, earlierChecksums }: KnownTable,
  path: string,
  checksum: string,
): string | undefined {
  const placed = placement?.files[path];
  if (placed?.checksum === checksum) {
    return placed.source;
  }
  return earlierChecksums?.includes(checksum) ? NO_SOURCE : undefined;
}

/** The files under `_tx/` that tx may have copied to this path: the head's own, and those of other versions. */
function candidatesFor(
  path: string,
  versionFiles: readonly ObjectInfo[],
  { head, mayBeExposed }: KnownTable,
  keepsRows: boolean,
): { file: ObjectInfo; source: string }[] {
  const target = targetsOf(head).find((each) => each.path === path);
  const ofHead = new Set(head.files.map((file) => addressOfFile(head.root, file)));
  const folder = path === "" ? head.root : parentOf(joinAddress(head.root, path));
  const isOfOtherVersion = ({ address }: ObjectInfo): boolean => !ofHead.has(address) && parentOf(address) === folder;
  const others = keepsRows || mayBeExposed ? versionFiles.filter(isOfOtherVersion) : [];
  return [
    ...versionFiles.flatMap((file) => (file.address === target?.from ? [{ file, source: target.source }] : [])),
    ...others.map((file) => ({ file, source: NO_SOURCE })),
  ];
}

async function hasSameBytes(one: ObjectInfo, other: ObjectInfo, store: ObjectStore): Promise<boolean> {
  if (isRemote(one.address) && one.tag === other.tag) {
    return true;
  }
  const [left, right] = await Promise.all(
    [one, other].map(({ address }) => withLocalFile(store, address, (path) => checksumOf({ address: path, tag: "" }))),
  );
  return left === right;
}
