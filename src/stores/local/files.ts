import {
  type BigIntStats,
  closeSync,
  constants,
  copyFileSync,
  type Dirent,
  existsSync,
  fsync,
  linkSync,
  mkdirSync,
  openSync,
  readdirSync,
  rmSync,
  statSync,
  writeFileSync,
} from "node:fs";
import { copyFile } from "node:fs/promises";
import { setTimeout as sleep } from "node:timers/promises";
import { promisify } from "node:util";
import { codeOf, TxError } from "../../diagnostics/diagnostic.ts";
import { parentOf } from "../address.ts";
import type { ObjectInfo } from "../object-store.ts";
import { temporaryBeside } from "../temporary.ts";
import { isAbsent } from "./failure.ts";

/** Below this size a blocking call takes less time than a trip to the thread pool. */
const SMALL_FILE_BYTES = 1 << 20;
/** A lock is held for two system calls, so one of this age belongs to a process that was killed. */
const ABANDONED_LOCK_MILLISECONDS = 5000;

export function statsOf(path: string): BigIntStats | undefined {
  try {
    return statSync(path, { bigint: true, throwIfNoEntry: false });
  } catch (error) {
    if (isAbsent(error)) {
      return undefined;
    }
    throw error;
  }
}

export function infoOf(address: string): ObjectInfo | undefined {
  const stats = statsOf(address);
  if (!stats?.isFile()) {
    return undefined;
  }
  const tag = `${stats.ino}-${stats.size}-${stats.mtimeNs}`;
  return { address, size: Number(stats.size), modifiedAt: Number(stats.mtimeMs), tag };
}

export function entriesOf(folder: string): Dirent[] {
  try {
    return readdirSync(folder, { withFileTypes: true });
  } catch (error) {
    if (isAbsent(error)) {
      return [];
    }
    throw error;
  }
}

/** Has `fill` make a temporary file beside the address, and `place` move it. No temporary file stays behind. */
export async function throughTemporary<Result>(
  address: string,
  fill: (temporary: string) => void | Promise<void>,
  place: (temporary: string) => Result | Promise<Result>,
): Promise<Result> {
  const temporary = temporaryBeside(address);
  try {
    try {
      await fill(temporary);
    } catch (error) {
      // The folder is new, or a deletion elsewhere has removed it for being empty.
      if (codeOf(error) !== "ENOENT") {
        throw error;
      }
      mkdirSync(parentOf(address), { recursive: true });
      await fill(temporary);
    }
    return await place(temporary);
  } finally {
    // It is usually gone, which `rmSync` would find out by way of an exception.
    if (existsSync(temporary)) {
      rmSync(temporary, { force: true });
    }
  }
}

export async function cloneFile(from: string, to: string): Promise<void> {
  if (statSync(from).size < SMALL_FILE_BYTES) {
    copyFileSync(from, to, constants.COPYFILE_FICLONE);
  } else {
    await copyFile(from, to, constants.COPYFILE_FICLONE);
  }
}

/** False if the name is taken. Unlike a rename, a link never replaces. */
export function linkIfAbsent(temporary: string, address: string): boolean {
  try {
    linkSync(temporary, address);
    return true;
  } catch (error) {
    const code = codeOf(error);
    if (code === "EEXIST") {
      return false;
    }
    if (code === "EPERM" || code === "ENOTSUP" || code === "ENOSYS") {
      throw new TxError(`cannot commit ${address}: its file system has no hard links`, {
        hint: "keep the ledger and Delta tables on a file system that has them, or on S3",
      });
    }
    throw error;
  }
}

export async function flushFile(path: string): Promise<void> {
  const descriptor = openSync(path, process.platform === "win32" ? "r+" : "r");
  try {
    await promisify(fsync)(descriptor);
  } finally {
    closeSync(descriptor);
  }
}

export async function flushFolder(folder: string): Promise<void> {
  // Windows and some network file systems cannot flush a folder, and keep its entries safe by other means.
  await flushFile(folder).catch((error: unknown) => {
    if (!["EINVAL", "EPERM", "EISDIR", "ENOTSUP"].includes(codeOf(error) ?? "")) {
      throw error;
    }
  });
}

/** Runs `work` while no other process runs such work in the folder of this address. */
export async function underLock<Result>(address: string, work: () => Result): Promise<Result> {
  const lock = temporaryBeside(address, "lock");
  while (!tryLock(lock)) {
    await sleep(5);
  }
  try {
    return work();
  } finally {
    rmSync(lock, { force: true });
  }
}

function tryLock(lock: string): boolean {
  try {
    writeFileSync(lock, "", { flag: "wx" });
    return true;
  } catch (error) {
    if (codeOf(error) !== "EEXIST") {
      throw error;
    }
    const takenAt = infoOf(lock)?.modifiedAt ?? Date.now();
    if (Math.abs(Date.now() - takenAt) > ABANDONED_LOCK_MILLISECONDS) {
      rmSync(lock, { force: true });
    }
    return false;
  }
}
