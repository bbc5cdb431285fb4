import type { Home } from "./entries.ts";
import { versionInHistory } from "./histories.ts";
import { isExternalObject, keyOf } from "./objects.ts";
import type {
  CatalogObject,
  Delivery,
  ExternalContent,
  Head,
  Intent,
  PastVersion,
  Pin,
  Publication,
  RelationName,
  Result,
  TableContent,
  UnfinishedCommand,
} from "./records.ts";
import { isAlive } from "./running.ts";
import type { Grants, History, LedgerState } from "./state.ts";

/** All that other folders may ask of a ledger. */
export class LedgerView {
  constructor(
    protected state: LedgerState,
    public home: Home,
  ) {}

  get address(): string {
    return this.home.ledger;
  }

  /** The number of its last entry. */
  get sequence(): number {
    return this.state.sequence;
  }

  /** Grows with every change of what a snapshot would show. */
  get serial(): number {
    return this.state.serial;
  }

  get scrubs(): number {
    return this.state.scrubs;
  }

  get grants(): Grants {
    return this.state.grants;
  }

  headAt(relation: RelationName | string): Head | undefined {
    return this.state.heads.get(typeof relation === "string" ? relation : keyOf(relation));
  }

  /** Dropped ones too. */
  heads(): Head[] {
    return [...this.state.heads.values()];
  }

  liveHeads(): Head[] {
    return this.heads().filter(({ dropped }) => !dropped);
  }

  /** By key. */
  pins(): ReadonlyMap<string, Pin> {
    return this.state.pins;
  }

  /** What a snapshot made now would show, by key: the heads of the project's nodes, except where a pin stands. */
  visibleObjects(): Map<string, CatalogObject> {
    const visible = new Map<string, CatalogObject>();
    for (const [key, head] of this.state.heads) {
      const pin = this.state.pins.get(key);
      const live = head.dropped ? null : head;
      const object = pin ? pin.object : live;
      if (object && object.relation.database === undefined) {
        visible.set(key, object);
      }
    }
    return visible;
  }

  /** By key. */
  histories(): ReadonlyMap<string, History> {
    return this.state.histories;
  }

  /** What stood at a relation in an earlier version. */
  contentOf(key: string, past: PastVersion): ExternalContent | TableContent {
    const version = versionInHistory(this.state, key, past);
    return version ? { kind: "external", version } : { kind: "table", stored: past.stored };
  }

  /** The last heads of tables that have moved to another location or format since. */
  formerTables(): Head<ExternalContent>[] {
    return [...this.state.formerTables.values()].filter(isExternalObject);
  }

  /** If this location or folder stayed behind when the ledger was moved or copied, the ledger's address before. */
  originalOf(address: string): string | undefined {
    const original = this.state.inherited.get(address);
    return original === this.address ? undefined : original;
  }

  resultOf(node: string): Result | undefined {
    return this.state.results.get(node);
  }

  /** By node. */
  results(): ReadonlyMap<string, Result> {
    return this.state.results;
  }

  /** The versions that may still owe something, each with what its command set out to do. */
  unsettledVersions(): UnsettledVersion[] {
    return [...this.state.unsettled].flatMap(([node, serials]) =>
      Object.entries(serials).flatMap(([intentId, serial]) => {
        const intent = this.state.intents.get(intentId);
        return intent ? [{ node, serial, intentId, intent }] : [];
      }),
    );
  }

  /** Whether readers have real rows, whose place this head would take with those of `--empty`. */
  wouldEmpty(head: Head): boolean {
    return head.isEmpty === true && head.rowsSince > (this.state.realRowsSince ?? Infinity);
  }

  /** By id, the commands that have started and not finished, whether or not they still live. */
  unfinishedCommands(): ReadonlyMap<string, UnfinishedCommand> {
    return this.state.commands;
  }

  /** The other commands that may still read old versions, and write files that the ledger does not name yet. */
  livingCommands(except?: string): UnfinishedCommand[] {
    return [...this.state.commands].filter(([id, each]) => id !== except && isAlive(each)).map(([, each]) => each);
  }

  /** Whether the command set out to build the node, and no run of that has been recorded since it started. */
  isYetToBuild({ intent, serial }: UnfinishedCommand, node: string, head: Head | undefined): boolean {
    return this.nodesOfIntent(intent).includes(node) && (head?.made?.serial ?? 0) <= serial;
  }

  nodesOfIntent(id: string | undefined): readonly string[] {
    return this.state.intents.get(id ?? "")?.nodes ?? [];
  }

  /** Those that are kept, oldest first. */
  publications(): readonly Publication[] {
    return this.state.publications;
  }

  /** What readers see. */
  get lastPublication(): Publication | undefined {
    return this.state.publications.at(-1);
  }

  /** Whether a snapshot made now would differ from the last. */
  get hasUnpublishedChanges(): boolean {
    const last = this.lastPublication;
    return this.state.serial > (last?.upTo ?? 0) || (last !== undefined && last.madeAt !== this.address);
  }

  deliveryTo(address: string): Delivery | undefined {
    return this.state.deliveries.get(address);
  }

  /** The catalogs that are stored beside the ledger. */
  storedFiles(): readonly string[] {
    return this.state.storedFiles;
  }
}

export interface UnsettledVersion {
  readonly node: string;
  readonly serial: number;
  readonly intentId: string;
  readonly intent: Intent;
}
