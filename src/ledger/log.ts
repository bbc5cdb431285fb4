import { TxError } from "../diagnostics/diagnostic.ts";
import { joinAddress, nameOf } from "../stores/address.ts";
import type { ObjectInfo, ObjectStore } from "../stores/object-store.ts";
import { applyEntry } from "./changes.ts";
import type { Document } from "./documents.ts";
import { DamagedDocument, parseDocument, readCheckpoint, readEntry, writeDocument } from "./documents.ts";
import type { Entry } from "./entries.ts";
import type { FirstFormatReader } from "./format-1.ts";
import { keyOf } from "./objects.ts";
import type { LedgerState } from "./state.ts";
import { emptyState } from "./state.ts";

const ENTRY_NAME = /^\d{12}\.json$/;

/** The files of one ledger: numbered entries, and a checkpoint that sums them up. */
export class LedgerLog {
  /** The numbers of the entries that were passed over, since they are of another history. */
  readonly strayEntries: number[] = [];
  /** By revision, the serial of every head that this process has seen. */
  readonly serials = new Map<string, number>();
  private firstFormat: FirstFormatReader | undefined;

  constructor(
    private readonly store: ObjectStore,
    readonly address: string,
  ) {}

  get checkpointAddress(): string {
    return joinAddress(this.address, "checkpoint.json");
  }

  entryAddress(sequence: number): string {
    return joinAddress(this.address, "entries", `${String(sequence).padStart(12, "0")}.json`);
  }

  async listEntries(): Promise<(ObjectInfo & { readonly sequence: number })[]> {
    const objects = await this.store.list(joinAddress(this.address, "entries"));
    const entries = objects.filter(({ address }) => ENTRY_NAME.test(nameOf(address)));
    return entries.map((entry) => ({ ...entry, sequence: Number.parseInt(nameOf(entry.address), 10) }));
  }

  async readCheckpoint(): Promise<LedgerState> {
    const bytes = await this.store.get(this.checkpointAddress);
    try {
      const state = bytes ? await this.stateOf(parseDocument(bytes, this.checkpointAddress)) : undefined;
      for (const { revision, serial } of state?.heads.values() ?? []) {
        this.serials.set(revision, serial);
      }
      return state ?? (await this.startFromEntries());
    } catch (error) {
      if (!(error instanceof DamagedDocument)) {
        throw error;
      }
      return this.startFromEntries();
    }
  }

  async readNewEntries(state: LedgerState): Promise<void> {
    for (;;) {
      const sequence = state.sequence + 1;
      const bytes = await this.store.get(this.entryAddress(sequence));
      if (!bytes) {
        return;
      }
      const document = parseDocument(bytes, this.entryAddress(sequence));
      if (document.format === 1) {
        (await this.firstFormatReader()).readEntry(state, document);
      } else {
        this.apply(state, await readEntry(document, this.address));
      }
      if (state.sequence !== sequence) {
        throw new DamagedDocument(document.address);
      }
    }
  }

  /** Gives whether the entry is now the ledger's next, and then applies it. */
  async append(state: LedgerState, entry: Entry): Promise<boolean> {
    const address = this.entryAddress(entry.sequence);
    const text = writeDocument(entry, entry.home);
    // An error may come after the entry has landed. To report it then would have its rows loaded a second time.
    const isWritten = await this.store.putIfAbsent(address, text).catch(async (error: unknown) => {
      const found = await this.store.get(address).catch(() => undefined);
      if (found === undefined) {
        throw error;
      }
      return found.toString() === text;
    });
    if (isWritten) {
      this.apply(state, entry);
    }
    return isWritten;
  }

  private apply(state: LedgerState, entry: Entry): void {
    if (!applyEntry(state, entry)) {
      this.strayEntries.push(entry.sequence);
      return;
    }
    for (const change of entry.changes) {
      const head = change.type === "head" ? state.heads.get(keyOf(change.object.relation)) : undefined;
      if (head) {
        this.serials.set(head.revision, head.serial);
      }
    }
  }

  private async stateOf(document: Document): Promise<LedgerState> {
    return document.format === 1
      ? (await this.firstFormatReader()).readCheckpoint(document)
      : readCheckpoint(document, this.address);
  }

  private async firstFormatReader(): Promise<FirstFormatReader> {
    this.firstFormat ??= new (await import("./format-1.ts")).FirstFormatReader(this.address);
    return this.firstFormat;
  }

  /** Without a checkpoint, the state can be made again only if no entry is gone. */
  private async startFromEntries(): Promise<LedgerState> {
    const [first] = await this.listEntries();
    if (first && first.sequence !== 1) {
      throw new TxError("the ledger's checkpoint is missing or damaged, and its first entries are gone", {
        at: this.checkpointAddress,
        hint: "restore it from a backup, or move the ledger's `entries` away to take the tables over from their locations",
      });
    }
    return emptyState();
  }
}
