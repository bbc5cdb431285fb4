import { randomUUID } from "node:crypto";
import { mkdtemp, readdir, rm } from "node:fs/promises";
import { tmpdir } from "node:os";
import { join } from "node:path";
import type { Connection } from "../../../engine/database.ts";
import { quoteIdentifier } from "../../../sql/quote.ts";
import { isRemote } from "../../../stores/address.ts";
import type { ObjectStore } from "../../../stores/object-store.ts";
import type { Access } from "./statements.ts";
import { attachSql } from "./statements.ts";

/** How the paths of a process's temporary folders start. */
export function scratchPrefix(pid: number = process.pid): string {
  return join(tmpdir(), `tx-${pid}-`);
}

/** Removes what killed processes left, as far as this user may. */
export async function removeScratchOf(pids: readonly number[]): Promise<void> {
  const names = pids.length > 0 ? await readdir(tmpdir()).catch(() => []) : [];
  for (const path of names.map((name) => join(tmpdir(), name))) {
    if (pids.some((pid) => path.startsWith(scratchPrefix(pid)))) {
      await rm(path, { recursive: true, force: true }).catch(() => undefined);
    }
  }
}

/** Lends the path of a file that does not exist yet, and removes whatever is there afterwards. */
export async function withScratchFile<Result>(work: (path: string) => Promise<Result>): Promise<Result> {
  const folder = await mkdtemp(scratchPrefix());
  try {
    return await work(join(folder, "catalog.duckdb"));
  } finally {
    await rm(folder, { recursive: true, force: true });
  }
}

/** Lends a local path with the object's contents, for reading only. */
export function withLocalFile<Result>(
  store: ObjectStore,
  address: string,
  work: (path: string) => Promise<Result>,
): Promise<Result> {
  if (!isRemote(address)) {
    return work(address);
  }
  return withScratchFile(async (path) => {
    await store.copy(address, path);
    return work(path);
  });
}

/** Attaches a catalog file while `work` runs, and gives it the name that the file has meanwhile. */
export async function withAttached<Result>(
  connection: Connection,
  path: string,
  access: Access,
  work: (catalogName: string) => Promise<Result>,
): Promise<Result> {
  const name = `_tx_${randomUUID().slice(0, 8)}`;
  await connection.run(attachSql(path, name, access));
  try {
    return await work(name);
  } finally {
    await connection.rollback();
    await connection.run(`detach ${quoteIdentifier(name)}`);
  }
}
