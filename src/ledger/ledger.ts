import { randomUUID } from "node:crypto";
import { toFolderName } from "../stores/address.ts";
import { hash } from "../stores/hash.ts";
import type { ObjectStore } from "../stores/object-store.ts";
import { applyChange } from "./changes.ts";
import { asStored } from "./differences.ts";
import { DamagedDocument, writeCheckpoint } from "./documents.ts";
import type { Change, Entry, Home } from "./entries.ts";
import { Gathering } from "./gathering.ts";
import { LedgerLog } from "./log.ts";
import { LedgerView } from "./questions.ts";
import type { Identity } from "./records.ts";
import { inheritance } from "./relocate.ts";
import { emptyState } from "./state.ts";

const DAY = 24 * 60 * 60 * 1000;

/** A pruned entry's number could be taken again, so no process may trust for this long that it knows the last one. */
const ENTRY_LIFETIME = 7 * DAY;

/**
 * Chooses the changes to commit, by asking the ledger. It is called again whenever another writer gets in first, and
 * may throw to commit nothing. The ledger does not show it the changes of this process that are still waiting.
 */
export type Decide = () => readonly Change[];

/** `soon`: nothing but background work waits for it, so it may wait for others to share its entry. */
export type Urgency = "now" | "soon";

/** Whom a command wants a ledger for. */
export interface Tenant {
  readonly database: string;
  readonly schema: string;
  /** `tx.ledger` names it, so it serves whoever asks. */
  readonly isNamed: boolean;
}

interface Request {
  readonly decide: Decide;
  readonly resolve: () => void;
  readonly reject: (error: unknown) => void;
}

/** The true catalog. Each entry is committed with put-if-absent. */
export class Ledger extends LedgerView {
  /** Set if the usual address belongs to another database or schema, so that this ledger lies beside that one. */
  neighbour: Identity | undefined;
  private log: LedgerLog;
  private readonly newId = randomUUID();
  private requests: Request[] = [];
  private deferred: Change[] = [];
  private turn: Promise<unknown> = Promise.resolve();
  private readonly gathering = new Gathering();
  private readAt = 0;
  private checkpointed = 0;

  private constructor(
    readonly store: ObjectStore,
    home: Home,
    private readonly tenant: Tenant,
  ) {
    super(emptyState(), home);
    this.log = new LedgerLog(store, home.ledger);
  }

  /** Writes nothing. A ledger that does not exist yet is empty. Without a tenant, it is the one at that very address. */
  static async open(store: ObjectStore, home: Home, tenant: Tenant = ANY_TENANT): Promise<Ledger> {
    const ledger = new Ledger(store, home, tenant);
    await ledger.refresh();
    const own = tenant.isNamed ? undefined : new LedgerLog(store, addressBeside(home.ledger, tenant));
    // The ledger that had the usual address may have been deleted.
    if (own && ledger.sequence === 0 && !ledger.neighbour && (await own.listEntries()).length > 0) {
      await ledger.moveTo(own.address);
    }
    return ledger;
  }

  /** Random. Until the first entry is written, another host's may still take its place. */
  get id(): string {
    return this.state.identity?.id ?? this.newId;
  }

  /** Whether the first release wrote it. */
  get isMigrated(): boolean {
    return this.identity.migratedAt !== undefined;
  }

  get identity(): Identity {
    const { database, schema } = this.tenant;
    const migratedAt = this.state.sequence > 0 ? this.state.home?.ledger : undefined;
    return this.state.identity ?? { id: this.newId, database, schema, migratedAt };
  }

  /** Marks the folders of versions that lie outside the ledger's own. A copy of the ledger has another. */
  get stamp(): string {
    return this.identity.migratedAt === this.address
      ? ""
      : `-${hash("sha256", this.id + this.address, "hex").slice(0, 10)}`;
  }

  get strayEntries(): readonly number[] {
    return this.log.strayEntries;
  }

  entryAddress(sequence: number): string {
    return this.log.entryAddress(sequence);
  }

  /** Takes in what other writers have committed. */
  refresh(): Promise<void> {
    return this.inTurn(() => this.read());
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

  /** Adds a change to the end of the next entry. For what a kill may lose, or a retry repeat, without harm. */
  commitLater(change: Change): void {
    this.deferred.push(change);
  }

  /** Lets the next command start from here. A checkpoint that is not written, or is older, only makes it read more. */
  async checkpoint(): Promise<void> {
    await this.commit([]);
    const { sequence, identity } = this.state;
    if (identity && sequence > this.checkpointed) {
      const isWritten = await this.store.put(this.log.checkpointAddress, writeCheckpoint(this.state, this.home)).then(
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
    const old = (await this.log.listEntries()).filter(
      ({ modifiedAt, sequence }) => now - modifiedAt > ENTRY_LIFETIME && sequence < this.checkpointed,
    );
    await this.store.delete(old.map(({ address }) => address));
    this.commitLater({ type: "prune" });
  }

  private inTurn(work: () => Promise<void>): Promise<void> {
    const done = this.turn.then(work);
    this.turn = done.catch(() => undefined);
    return done;
  }

  private async read(): Promise<void> {
    if (Date.now() - this.readAt > DAY) {
      this.state = await this.log.readCheckpoint();
      this.checkpointed = this.state.sequence;
    }
    await this.log.readNewEntries(this.state);
    this.readAt = Date.now();
    const { identity } = this.state;
    if (identity && !this.neighbour && !serves(identity, this.tenant)) {
      this.neighbour = identity;
      return this.moveTo(addressBeside(this.address, this.tenant));
    }
    // A command that only reads must know this too.
    for (const change of inheritance(this.state, this.address)) {
      applyChange(this.state, change, { sequence: this.sequence, at: this.readAt });
    }
  }

  private moveTo(address: string): Promise<void> {
    this.home = { ledger: address, base: this.home.base === this.address ? address : this.home.base };
    this.log = new LedgerLog(this.store, address);
    this.readAt = 0;
    return this.read();
  }

  private async writeRequests(): Promise<void> {
    const requests = this.requests.splice(0);
    const deferred = this.deferred.splice(0);
    try {
      const refusals = await this.writeEntry(requests, deferred);
      for (const request of requests) {
        refusals.has(request) ? request.reject(refusals.get(request)) : request.resolve();
      }
    } catch (error) {
      this.deferred.unshift(...deferred);
      for (const request of requests) {
        request.reject(error);
      }
    }
  }

  private async writeEntry(requests: readonly Request[], deferred: readonly Change[]): Promise<Map<Request, unknown>> {
    if (Date.now() - this.readAt > DAY) {
      await this.read();
    }
    for (;;) {
      const refusals = new Map<Request, unknown>();
      const changes = [...requests.flatMap((request) => ask(request, refusals)), ...deferred];
      const { log, state } = this;
      const sequence = state.sequence + 1;
      if (changes.length === 0 || (await log.append(state, this.entryOf(changes)))) {
        return refusals;
      }
      await this.read();
      if (log === this.log && this.sequence < sequence) {
        throw new DamagedDocument(log.entryAddress(sequence));
      }
    }
  }

  private entryOf(changes: readonly Change[]): Entry {
    const { state, home } = this;
    const founding: Change[] = state.identity ? [] : [{ type: "found", identity: this.identity }];
    return {
      home,
      sequence: state.sequence + 1,
      at: Date.now(),
      id: randomUUID(),
      previous: state.lastEntry,
      changes: [...founding, ...inheritance(state, home.ledger), ...asStored(state, this.log.serials, changes)],
    };
  }
}

const ANY_TENANT: Tenant = { database: "", schema: "", isNamed: true };

export function isSameTenant(one: Omit<Tenant, "isNamed">, other: Omit<Tenant, "isNamed">): boolean {
  return tenantName(one) === tenantName(other);
}

function serves(identity: Identity, tenant: Tenant): boolean {
  return tenant.isNamed || identity.migratedAt !== undefined || isSameTenant(identity, tenant);
}

function tenantName({ database, schema }: Omit<Tenant, "isNamed">): string {
  return [database, schema].map(toFolderName).join("@");
}

function addressBeside(address: string, tenant: Tenant): string {
  return `${address}@${tenantName(tenant)}`;
}

function ask(request: Request, refusals: Map<Request, unknown>): readonly Change[] {
  try {
    return request.decide();
  } catch (error) {
    refusals.set(request, error);
    return [];
  }
}
