import { type Dirent, readFileSync, renameSync, rmdirSync, unlinkSync, writeFileSync } from "node:fs";
import { mkdir, open, writeFile } from "node:fs/promises";
import { codeOf, TxError } from "../../diagnostics/diagnostic.ts";
import { isInside, joinAddress, parentOf } from "../address.ts";
import { type Backend, byAddress, type Condition, type Source } from "../backend.ts";
import type { ListOptions, ObjectInfo, ObjectStore } from "../object-store.ts";
import { isTemporary } from "../temporary.ts";
import { explaining, isAbsent } from "./failure.ts";
import {
  cloneFile,
  entriesOf,
  flushFile,
  flushFolder,
  infoOf,
  linkIfAbsent,
  statsOf,
  throughTemporary,
  underLock,
} from "./files.ts";

const PIECE_BYTES = 16 << 20;
const FLUSHES_AT_ONCE = 16;

export const localStore: Backend & Pick<ObjectStore, "makeFolder" | "flush"> = {
  get: (address) => explaining(`read ${address}`, () => read(address)),
  stat: (address) => explaining(`read ${address}`, () => infoOf(address)),
  list: (folder, options = {}) => explaining(`list ${folder}`, () => list(folder, options).sort(byAddress)),
  listFolders: (folder) => explaining(`list ${folder}`, () => listFolders(folder)),
  put: (address, contents) => writeDurably(address, contents, (temporary) => renameSync(temporary, address)),
  putIfAbsent: (address, contents) => writeDurably(address, contents, (temporary) => linkIfAbsent(temporary, address)),
  copyWithin: (from, to, condition) =>
    explaining(`copy ${from} to ${to}`, () => replace(to, (temporary) => cloneFile(from, temporary), condition)),
  openSource: (address) => explaining(`read ${address}`, () => openSource(address)),
  write: (address, source, condition) =>
    explaining(`write ${address}`, () =>
      replace(address, (temporary) => writeFile(temporary, piecesOf(source)), condition),
    ),
  delete: deleteFiles,
  async makeFolder(folder) {
    await explaining(
      `make the folder ${folder}`,
      async () => statsOf(folder)?.isDirectory() || mkdir(folder, { recursive: true }),
    );
  },
  flush,
};

function read(address: string): Buffer | undefined {
  try {
    return readFileSync(address);
  } catch (error) {
    if (isAbsent(error) || codeOf(error) === "EISDIR") {
      return undefined;
    }
    throw error;
  }
}

function isFolder(entry: Dirent, address: string): boolean {
  return entry.isDirectory() || (entry.isSymbolicLink() && statsOf(address)?.isDirectory() === true);
}

function list(folder: string, options: ListOptions): ObjectInfo[] {
  return entriesOf(folder).flatMap((entry) => {
    const address = joinAddress(folder, entry.name);
    if (isFolder(entry, address)) {
      return options.shallow ? [] : list(address, options);
    }
    const isWanted = address > (options.after ?? "") && (options.unfinished || !isTemporary(address));
    return isWanted ? (infoOf(address) ?? []) : [];
  });
}

function listFolders(folder: string): string[] {
  return entriesOf(folder)
    .filter((entry) => isFolder(entry, joinAddress(folder, entry.name)))
    .map((entry) => joinAddress(folder, entry.name))
    .sort();
}

function writeDurably<Result>(
  address: string,
  contents: Uint8Array | string,
  place: (temporary: string) => Result,
): Promise<Result> {
  const fill = async (temporary: string): Promise<void> => {
    writeFileSync(temporary, contents);
    await flushFile(temporary);
  };
  return explaining(`write ${address}`, async () => {
    const result = await throughTemporary(address, fill, place);
    await flushFolder(parentOf(address));
    return result;
  });
}

/** A plain copy is not flushed, as a build makes hundreds; a conditional one publishes something, and is. */
function replace(
  address: string,
  fill: (temporary: string) => Promise<void>,
  condition: Condition | undefined,
): Promise<ObjectInfo | undefined> {
  const move = (temporary: string): ObjectInfo | undefined => {
    const written = infoOf(temporary);
    renameSync(temporary, address);
    return written && { ...written, address };
  };
  return throughTemporary(address, fill, async (temporary) => {
    if (condition === undefined) {
      return move(temporary);
    }
    await flushFile(temporary);
    return underLock(address, () => (infoOf(address)?.tag === condition.tag ? move(temporary) : undefined));
  });
}

async function* piecesOf(source: Source): AsyncGenerator<Buffer> {
  for (let start = 0; start < source.size; start += PIECE_BYTES) {
    yield await source.read(start, Math.min(PIECE_BYTES, source.size - start));
  }
}

async function openSource(address: string): Promise<Source> {
  const file = await open(address);
  const readPiece = async (start: number, length: number): Promise<Buffer> => {
    const piece = Buffer.allocUnsafe(length);
    for (let filled = 0; filled < length; ) {
      const { bytesRead } = await file.read(piece, filled, length - filled, start + filled);
      if (bytesRead === 0) {
        throw new TxError(`${address} changed while it was being copied`);
      }
      filled += bytesRead;
    }
    return piece;
  };
  return {
    size: (await file.stat()).size,
    read: (start, length) => explaining(`read ${address}`, () => readPiece(start, length)),
    close: () => file.close(),
  };
}

async function deleteFiles(addresses: readonly string[], within?: string): Promise<void> {
  for (const address of addresses) {
    await explaining(`delete ${address}`, () => deleteFile(address));
  }
  if (within !== undefined) {
    for (const folder of new Set(addresses.map(parentOf))) {
      removeEmptyFolders(folder, within);
    }
  }
}

function deleteFile(address: string): void {
  try {
    unlinkSync(address);
  } catch (error) {
    if (!isAbsent(error)) {
      throw error;
    }
  }
}

function removeEmptyFolders(innermost: string, within: string): void {
  for (let folder = innermost; isInside(folder, within); folder = parentOf(folder)) {
    try {
      rmdirSync(folder);
    } catch (error) {
      if (!isAbsent(error)) {
        return;
      }
    }
  }
}

async function flush(addresses: readonly string[]): Promise<void> {
  const steps = [
    ...addresses.map((address) => () => explaining(`write ${address}`, () => flushFile(address))),
    ...[...new Set(addresses.map(parentOf))].map(
      (folder) => () => explaining(`write ${folder}`, () => flushFolder(folder)),
    ),
  ];
  for (let start = 0; start < steps.length; start += FLUSHES_AT_ONCE) {
    await Promise.all(steps.slice(start, start + FLUSHES_AT_ONCE).map((step) => step()));
  }
}
