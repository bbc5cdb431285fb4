// What must hold of the world, from what its commands have reported.
import { expect } from "vitest";
import { KEPT_SNAPSHOTS, type Snapshot, type Storage, type World } from "./world.ts";

export class Expectations {
  storage: Storage = "parquet";
  lastBatch = 0;
  testEdits = 0;
  /** Batches that a command reported, and those that one may have loaded without saying so. */
  readonly reported = new Set<number>();
  readonly possible = new Set<number>();
  /** Bad batches: those that the test has been edited to allow, and those on which it has not passed. */
  readonly forgiven: number[] = [];
  readonly untested = new Set<number>();
  /** Somebody changed `log` on purpose without building its children, so they may be behind until a full build. */
  mayLag = false;
  /** The lake was put back to a backup, so a host's catalog file may hold another history. */
  mayBeRefused = false;
  /** A kill or a restore may have left files that only `gc` removes. */
  hasLeftovers = false;
  /** The batches that the lake's backup has, if there is one. */
  backup: { readonly batches: number[]; readonly folder: string } | undefined;
  neighboursFiles: [string, string][] = [];
  readonly snapshots: string[] = [];

  nextBatch(isBad = false): number {
    this.lastBatch += 1;
    const batch = isBad ? -this.lastBatch : this.lastBatch;
    this.possible.add(batch);
    if (isBad) {
      this.untested.add(batch);
    }
    return batch;
  }

  notePassedTest(): void {
    for (const batch of this.forgiven) {
      this.untested.delete(batch);
    }
  }

  expectEachBatchOnce(batches: readonly number[], where: string): void {
    const unknown = batches.filter((batch, index) => !this.possible.has(batch) || batches.indexOf(batch) !== index);
    const lost = [...this.reported].filter((batch) => !batches.includes(batch));
    expect({ unknown, lost }, `${where} has ${batches}`).toEqual({ unknown: [], lost: [] });
  }

  async check(world: World): Promise<void> {
    this.expectEachBatchOnce(await world.batchesInLedger(), "the ledger");
    this.checkSnapshot(await world.snapshot());
    expect(await world.neighboursFiles()).toEqual(this.neighboursFiles);
    if (!this.hasLeftovers) {
      this.checkStorage(Object.keys(await world.listing()));
    }
  }

  private checkSnapshot(snapshot: Snapshot | undefined): void {
    const text = JSON.stringify(snapshot);
    if (snapshot === undefined || this.snapshots.includes(text)) {
      return;
    }
    const { log, total, top } = snapshot;
    expect(
      [...log, ...total, ...top].filter((batch) => this.untested.has(batch)),
      text,
    ).toEqual([]);
    expect(new Set(log).size, text).toBe(log.length);
    if (!this.mayLag) {
      expect({ total, top }).toEqual({ total: log, top: log });
    }
    this.snapshots.push(text);
  }

  /** Besides the kept builds, a table has its head, and a rollback shows one more snapshot and pins it. */
  private checkStorage(paths: readonly string[]): void {
    const mostVersions = 2 * (KEPT_SNAPSHOTS + 1) + 1;
    const count = (pattern: RegExp) =>
      paths.filter((path) => pattern.test(path) && !path.includes("taken-over")).length;
    expect(count(/^_tx\/shop\/dev\/data\/main\.other\//)).toBeLessThanOrEqual(mostVersions);
    expect(count(/^_tx\/shop\/dev\/data\/main\.log\//)).toBeLessThanOrEqual(mostVersions * (this.lastBatch + 1));
    // Each of three tables may be in a file of its own.
    expect(count(/^_tx\/shop\/dev\/snapshots\/.*catalog$/)).toBeLessThanOrEqual(2 * mostVersions);
  }
}
