import type { Change } from "../../ledger/entries.ts";
import type { Decide, Ledger } from "../../ledger/ledger.ts";
import type { CatalogSettings } from "../../ledger/settings.ts";
import type { Session } from "../../run/session.ts";
import type { ObjectInfo, ObjectStore } from "../../stores/object-store.ts";

export interface Removal {
  readonly reason: "expired" | "leftover" | "dropped";
  readonly address: string;
  readonly size: number;
}

/** Commits and removes for `gc`, or in a dry run does not, and keeps the account either way. */
export class Sweeper {
  readonly settings: CatalogSettings;
  readonly store: ObjectStore;
  readonly command: string;
  /** By address. */
  readonly removals = new Map<string, Removal>();

  constructor(
    session: Session,
    readonly ledger: Ledger,
    readonly isDryRun: boolean,
  ) {
    this.settings = session.settings;
    this.store = ledger.store;
    this.command = session.invocation.id;
  }

  async commit(decide: Decide | readonly Change[]): Promise<void> {
    await (this.isDryRun ? undefined : this.ledger.commit(decide));
  }

  /** Folders that are left empty go too, up to `within`. */
  async remove(reason: Removal["reason"], objects: readonly ObjectInfo[], within?: string): Promise<void> {
    const addresses = objects.map(({ address }) => address);
    await (this.isDryRun ? undefined : this.store.delete(addresses, within));
    this.note(reason, objects);
  }

  note(reason: Removal["reason"], objects: readonly ObjectInfo[]): void {
    for (const { address, size } of objects) {
      this.removals.set(address, { reason, address, size });
    }
  }
}
