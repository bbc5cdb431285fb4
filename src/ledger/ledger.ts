import { randomUUID } from "node:crypto";
import { TxError } from "../diagnostics/diagnostic.ts";
import { joinAddress, nameOf } from "../stores/address.ts";
import type { ObjectInfo, ObjectStore } from "../stores/object-store.ts";
import { applyEntry, type Change, type Entry } from "./changes.ts";
import { DamagedDocument, readCheckpoint, readEntry, writeCheckpoint, writeDocument } from "./documents.ts";
import { Gathering } from "./gathering.ts";
import type { Home } from "./relocate.ts";
import { emptyState, type LedgerState } from "./state.ts";

const DAY = 24 * 60 * 60 * 1000;
/** A pruned entry's number could be taken again, so no process may trust for this long that it knows the last one. */
const ENTRY_LIFETIME = 7 * DAY;
const ENTRY_NAME = /^\d{12}\.json$/;

/**
 * Chooses the changes to commit, given the newest state. It is called again whenever another writer gets in first,
 * and may throw to commit nothing. It does not see changes of this process that are still waiting.
 */
export type Decide = (state: LedgerState) => readonly Change[];

/** `soon`: nothing but background work waits for it, so it may wait for others to share its entry. */
export type Urgency = "now" | "soon";

interface Request {
  readonly decide: Decide;
  readonly resolve: () => void;
  readonly reject: (error: unknown) => void;
}

/** The true catalog: numbered entries, each committed with put-if-absent, and a checkpoint that sums them up. */
export class Ledger {
  state: LedgerState = emptyState();
  private requests: Request[] = [];
  private riders: Change[] = [];
  private turn: Promise<unknown> = Promise.resolve();
  private readonly gathering = new Gathering();
  private readAt = 0;
  private checkpointed = 0;

  private constructor(
    readonly store: ObjectStore,
    readonly home: Home,
  ) {}

  /** Writes nothing. A ledger that does not exist yet is empty. */
  static async open(store: ObjectStore, home: Home): Promise<Ledger> {
    const ledger = new Ledger(store, home);
    await ledger.refresh();
    return ledger;
  }

  get address(): string {
    return this.home.ledger;
  }

  /** Takes in what other writers have committed. */
  refresh(): Promise<void> {
    return this.inTurn(() => this.readNewEntries());
  }

  /** Requests that arrive while an entry is being written share the next one, in their order. */
  commit(decide: Decide | readonly Change[], urgency: Urgency = "now"): Promise<void> {
    return new Promise((resolve, reject) => {
      this.requests.push({ decide: typeof decide === "function" ? decide : () => decide, resolve, reject });
      if (this.requests.length === 1) {
        this.gathering.start(() => void this.inTurn(() => this.writeRequests()));
      }
      if (urgency === "now") {
        this.gathering.end();
      }
    });
  }

  /** While `work` runs, requests that are not urgent are gathered, as hundreds of small entries would slow a build. */
  async gatheringDuring(work: () => Promise<void>): Promise<void> {
    this.gathering.isOn = true;
    try {
      await work();
    } finally {
      this.gathering.isOn = false;
      this.gathering.end();
    }
  }

  /**
   * Adds a change to the start of the next entry. For what a kill may lose, and an entry of unknown fate may repeat,
   * without harm.
   */
  commitLater(change: Change): void {
    this.riders.push(change);
  }

  /** Lets the next command start from here. A checkpoint that is not written, or is older, only makes it read more. */
  async checkpoint(): Promise<void> {
    await this.commit([]);
    if (this.state.sequence > this.checkpointed) {
      const { sequence } = this.state;
      const isWritten = await this.store.put(this.checkpointAddress, writeCheckpoint(this.state, this.home)).then(
        () => true,
        () => false,
      );
      this.checkpointed = isWritten ? sequence : this.checkpointed;
    }
  }

  /** Once a day, removes the old entries that the checkpoint covers. */
  async prune(): Promise<void> {
    const now = Date.now();
    const first = this.state.publications[0];
    if (now - Math.max(this.state.prunedAt, first?.number === 1 ? first.at : 0) < DAY) {
      return;
    }
    const old = (await this.listEntries()).filter(
      (entry) => now - entry.modifiedAt > ENTRY_LIFETIME && numberOf(entry) < this.checkpointed,
    );
    await this.store.delete(old.map(({ address }) => address));
    this.commitLater({ type: "prune" });
  }

  entryAddress(sequence: number): string {
    return joinAddress(this.address, "entries", `${String(sequence).padStart(12, "0")}.json`);
  }

  private get checkpointAddress(): string {
    return joinAddress(this.address, "checkpoint.json");
  }

  private inTurn(work: () => Promise<void>): Promise<void> {
    const done = this.turn.then(work);
    this.turn = done.catch(() => undefined);
    return done;
  }

  private async writeRequests(): Promise<void> {
    const requests = this.requests.splice(0);
    const riders = this.riders.splice(0);
    try {
      const refusals = await this.writeEntry(requests, riders);
      for (const request of requests) {
        refusals.has(request) ? request.reject(refusals.get(request)) : request.resolve();
      }
    } catch (error) {
      this.riders.unshift(...riders);
      for (const request of requests) {
        request.reject(error);
      }
    }
  }

  private async writeEntry(requests: readonly Request[], riders: readonly Change[]): Promise<Map<Request, unknown>> {
    if (Date.now() - this.readAt > DAY) {
      await this.readNewEntries();
    }
    for (;;) {
      const refusals = new Map<Request, unknown>();
      const changes = [...riders, ...requests.flatMap((request) => this.ask(request, refusals))];
      if (changes.length === 0) {
        return refusals;
      }
      const entry: Entry = { sequence: this.state.sequence + 1, at: Date.now(), id: randomUUID(), changes };
      if (await this.putEntry(entry)) {
        applyEntry(this.state, entry);
        return refusals;
      }
      await this.readNewEntries();
      if (this.state.sequence < entry.sequence) {
        throw new DamagedDocument(this.entryAddress(entry.sequence));
      }
    }
  }

  /** An error may come after the entry has landed. To report it then would have its rows loaded a second time. */
  private async putEntry(entry: Entry): Promise<boolean> {
    const address = this.entryAddress(entry.sequence);
    const text = writeDocument(entry, this.home);
    try {
      return await this.store.putIfAbsent(address, text);
    } catch (error) {
      const found = await this.store.get(address).catch(() => undefined);
      if (found === undefined) {
        throw error;
      }
      return found.toString() === text;
    }
  }

  private ask(request: Request, refusals: Map<Request, unknown>): readonly Change[] {
    try {
      return request.decide(this.state);
    } catch (error) {
      refusals.set(request, error);
      return [];
    }
  }

  private async readNewEntries(): Promise<void> {
    if (Date.now() - this.readAt > DAY) {
      await this.readCheckpoint();
    }
    for (;;) {
      const address = this.entryAddress(this.state.sequence + 1);
      const bytes = await this.store.get(address);
      if (!bytes) {
        this.readAt = Date.now();
        return;
      }
      const entry = readEntry(bytes, address, this.address);
      if (entry.sequence !== this.state.sequence + 1) {
        throw new DamagedDocument(address);
      }
      applyEntry(this.state, entry);
    }
  }

  private async readCheckpoint(): Promise<void> {
    const bytes = await this.store.get(this.checkpointAddress);
    try {
      this.state = bytes ? readCheckpoint(bytes, this.checkpointAddress, this.address) : await this.startFromEntries();
    } catch (error) {
      if (!(error instanceof DamagedDocument)) {
        throw error;
      }
      this.state = await this.startFromEntries();
    }
    this.checkpointed = this.state.sequence;
  }

  /** Without a checkpoint, the state can be made again only if no entry is gone. */
  private async startFromEntries(): Promise<LedgerState> {
    const entries = await this.listEntries();
    const first = entries[0];
    if (first && numberOf(first) !== 1) {
      throw new TxError("the ledger's checkpoint is missing or damaged, and its first entries are gone", {
        at: this.checkpointAddress,
        hint: "restore it from a backup, or move the ledger's `entries` away to take the tables over from their locations",
      });
    }
    return emptyState();
  }

  private async listEntries(): Promise<ObjectInfo[]> {
    const objects = await this.store.list(joinAddress(this.address, "entries"));
    return objects.filter(({ address }) => ENTRY_NAME.test(nameOf(address)));
  }
}

function numberOf(entry: ObjectInfo): number {
  return Number.parseInt(nameOf(entry.address), 10);
}
