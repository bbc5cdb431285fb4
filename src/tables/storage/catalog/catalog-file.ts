import { existsSync } from "node:fs";
import { type FileHandle, open, realpath, rename, rm, stat } from "node:fs/promises";
import { IN_MEMORY } from "../../../ledger/settings.ts";
import { temporaryBeside } from "../../../stores/temporary.ts";

const COPY_BUFFER_BYTES = 8 * 1024 * 1024;

/** A DuckDB file has two headers, written in turn. Each counts the checkpoints, after its checksum. */
const COUNTER_OFFSETS = [4096 + 8, 8192 + 8];

/** The bytes of the catalog file that DuckDB has open. */
export class CatalogFile {
  /** Closing any descriptor of a file releases all of the process's locks on it, DuckDB's too. So this one stays open. */
  private handle: Promise<FileHandle> | undefined;

  private constructor(readonly path: string) {}

  /** Undefined for a catalog in memory, and on Windows, which lets nobody else read a file that DuckDB has open. */
  static at(path: string): CatalogFile | undefined {
    return path === IN_MEMORY || process.platform === "win32" || !existsSync(path) ? undefined : new CatalogFile(path);
  }

  /**
   * Differs after any write by any DuckDB, since a write lands in the log until a checkpoint counts it.
   * Undefined while the log has some. `checkpoints`: the seal that it will have after so many more.
   */
  async seal(checkpoints = 0): Promise<string | undefined> {
    const file = await this.open();
    const header = Buffer.alloc(3 * 4096);
    await file.read(header, 0, header.length, 0);
    const count = Math.max(...COUNTER_OFFSETS.map((offset) => Number(header.readBigUInt64LE(offset))));
    const log = checkpoints > 0 ? undefined : await stat(`${this.path}.wal`).catch(() => undefined);
    const { ino, birthtimeMs } = await file.stat();
    return log?.size ? undefined : `${ino} ${birthtimeMs} ${count + checkpoints}`;
  }

  async size(): Promise<number> {
    return (await (await this.open()).stat()).size;
  }

  async copyTo(path: string): Promise<void> {
    const source = await this.open();
    const size = await this.size();
    const buffer = Buffer.allocUnsafe(Math.min(size, COPY_BUFFER_BYTES));
    const target = await open(path, "wx");
    try {
      for (let position = 0; position < size; ) {
        const { bytesRead } = await source.read(buffer, 0, buffer.length, position);
        await target.writeFile(buffer.subarray(0, bytesRead));
        position = bytesRead === 0 ? size : position + bytesRead;
      }
    } finally {
      await target.close();
    }
  }

  /** Puts the file that `write` makes in this one's place. DuckDB must write nothing to the old one afterwards. */
  async replace(write: (path: string) => Promise<void>): Promise<void> {
    const real = await realpath(this.path);
    const temporary = temporaryBeside(real);
    try {
      await write(temporary);
      await rename(temporary, real);
    } finally {
      await rm(temporary, { force: true });
    }
  }

  /** To be called after the database is closed. */
  async close(): Promise<void> {
    await (await this.handle)?.close();
  }

  private open(): Promise<FileHandle> {
    this.handle ??= open(this.path);
    return this.handle;
  }
}
