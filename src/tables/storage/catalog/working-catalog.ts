import { relative } from "node:path";
import type { TxError } from "../../../diagnostics/diagnostic.ts";
import type { Connection, Database } from "../../../engine/database.ts";
import type { Ledger } from "../../../ledger/ledger.ts";
import { mapValues, toMap, update } from "../../../ledger/maps.ts";
import { commandOf, isExternalObject, keyOf } from "../../../ledger/objects.ts";
import type { CatalogObject, RelationName } from "../../../ledger/records.ts";
import type { CatalogSettings } from "../../../ledger/settings.ts";
import { targetLabel } from "../../../ledger/settings.ts";
import { quoteIdentifier } from "../../../sql/quote.ts";
import { tablesWrittenBy } from "../../../sql/writes.ts";
import { digest } from "../../../stores/hash.ts";
import { CatalogFile } from "./catalog-file.ts";
import { digestTables } from "./digests.ts";
import type { Inventory } from "./inventory.ts";
import { takeInventory } from "./inventory.ts";
import type { Mark, Marker, Owner } from "./marker.ts";
import { readMarker, writeMarkerSql } from "./marker.ts";
import { fullName } from "./statements.ts";

/** Whose object stands at a relation. `copied`: another target's, in a file that is not that target's own. */
export type Ownership = "this ledger" | "another target" | "copied" | "unknown";

/** The catalog file that builds run in, and whose revision of each object it has. */
export class WorkingCatalog {
  /** By key, why the relation does not show the ledger's head. */
  readonly faults = new Map<string, TxError>();
  /** The file had no table when it was opened, so it has no bytes of rows that an earlier command deleted. */
  readonly wasEmpty: boolean;
  private readonly marks: Map<string, Mark>;
  /** By key, of the tables that no statement has written since their digest was taken. */
  private readonly digests: Map<string, { readonly name: string; readonly digest: string }>;
  /** By key, what this command has made or restored. The ledger may not have it yet. */
  private readonly recent = new Map<string, CatalogObject>();
  private isInventoryStale = false;
  /** The marker as it was when the file was last sealed. */
  private sealed: Marker;

  private constructor(
    readonly database: Database,
    readonly file: CatalogFile | undefined,
    private readonly settings: CatalogSettings,
    private readonly ledger: Ledger,
    private readonly marker: Marker,
    /** As of the last `look`. */
    public inventory: Inventory,
  ) {
    this.sealed = marker;
    this.marks = toMap(marker.marks);
    this.digests = new Map();
    for (const [key, { relation }] of inventory) {
      this.rememberDigest(key, relation, marker.digests[key]);
    }
    this.wasEmpty = ![...inventory.values()].some(({ kind }) => kind === "table");
    database.onStatement((statement) => this.notice(statement));
  }

  /** `path`: the file that `database` has open, if that is not the profile's. */
  static async open(
    database: Database,
    settings: CatalogSettings,
    ledger: Ledger,
    path = settings.profile.path,
  ): Promise<WorkingCatalog> {
    const file = CatalogFile.at(path);
    return database.withConnection(async (connection) => {
      const marker = await readMarker(connection, database.name, pathOf(settings));
      const isSealed = marker.seal !== undefined && marker.seal === (await file?.seal());
      const trusted = isSealed ? marker : { ...marker, digests: {}, seal: undefined };
      return new WorkingCatalog(
        database,
        file,
        settings,
        ledger,
        trusted,
        await takeInventory(connection, database.name),
      );
    });
  }

  /** Whether another target has ever had objects in this file. */
  get isShared(): boolean {
    const { owner } = this.settings;
    const labels = Object.values(this.marker.owners).map(({ label }) => label);
    return labels.some((label) => label !== targetLabel(this.settings) && label !== owner);
  }

  /** Whether rows that were erased and collected may still lie in the file's unused space. */
  get needsScrub(): boolean {
    return this.scrubs < this.ledger.scrubs;
  }

  /** Whether the command that made this object ran on this file, and was killed before it could mark it. */
  wasLeftUnmarked(object: CatalogObject): boolean {
    return this.ownRecord?.commands.includes(commandOf(object)) ?? false;
  }

  get wasInterrupted(): boolean {
    return (this.ownRecord?.commands.length ?? 0) > 0;
  }

  async look(): Promise<void> {
    if (this.isInventoryStale) {
      const { database } = this;
      this.inventory = await database.withConnection((connection) => takeInventory(connection, database.name));
      // A statement that has begun may commit later.
      this.isInventoryStale = database.loans > 0;
    }
  }

  markAt(key: string): Mark | undefined {
    return this.marks.get(key);
  }

  ownershipOf(key: string): Ownership {
    const mark = this.marks.get(key);
    if (mark?.ledger === this.ledger.id || (mark?.ledger === this.settings.owner && this.ledger.isMigrated)) {
      return "this ledger";
    }
    const owner = this.marker.owners[mark?.ledger ?? ""];
    if (!owner || owner.label === targetLabel(this.settings) || owner.label === this.settings.owner) {
      return "unknown";
    }
    return owner.path === pathOf(this.settings) ? "another target" : "copied";
  }

  /** The external tables that keep their rows, and that this target built here with a ledger other than today's. */
  keepersOfOtherLedger(): string[] {
    const keepers = [...this.marks].filter(([, { keepsRows, root }]) => keepsRows && root !== undefined);
    return keepers.map(([key]) => key).filter((key) => this.ownershipOf(key) === "unknown");
  }

  holderOf(key: string): string | undefined {
    return this.marker.owners[this.marks.get(key)?.ledger ?? ""]?.label;
  }

  /** What stands at the object's relation now is that object. `digest` is its table's, if that is known already. */
  noteMade(object: CatalogObject, digestOfRows?: string): void {
    const key = keyOf(object.relation);
    const { revision, serial, keepsRows } = object;
    this.rememberDigest(key, object.relation, digestOfRows);
    this.marks.set(key, {
      ledger: this.ledger.id,
      revision,
      serial,
      keepsRows,
      root: rootOf(object),
      digest: digestOfRows,
    });
    this.recent.set(key, object);
    this.faults.delete(key);
  }

  /** What stands at the relation is in no version, and may be replaced by the head. */
  noteDiscarded(relation: RelationName): void {
    const key = keyOf(relation);
    this.marks.set(key, { ledger: this.ledger.id, revision: DISCARDED });
    this.recent.delete(key);
  }

  forgetMark(key: string): void {
    this.marks.delete(key);
    this.recent.delete(key);
  }

  /** Whether this command has made what stands at the key, and taken no digest of it since. */
  isNewlyMade(key: string): boolean {
    return this.recent.has(key) && this.marks.get(key)?.digest === undefined;
  }

  /** The revision that a query finds at the relation, if it is one of this ledger. */
  revisionAt(key: string): string | undefined {
    return this.ownershipOf(key) === "this ledger" ? this.marks.get(key)?.revision : undefined;
  }

  /** What a query finds at the relation, if that is the head or is about to be. */
  objectAt(relation: RelationName): CatalogObject | undefined {
    const key = keyOf(relation);
    const head = this.ledger.headAt(key);
    const made = this.faults.has(key) ? undefined : this.recent.get(key);
    return made ?? (head && this.has(head) ? head : undefined);
  }

  has(object: CatalogObject): boolean {
    const key = keyOf(object.relation);
    if (
      this.revisionAt(key) !== object.revision ||
      this.marks.get(key)?.root !== rootOf(object) ||
      this.faults.has(key)
    ) {
      return false;
    }
    return !isListed(object) || this.recent.has(key) || this.inventory.has(key);
  }

  /** Of a table's rows or a view's text. A table has one once `takeDigests` has seen it. */
  digestAt(key: string): string | undefined {
    const entry = this.inventory.get(key);
    return entry?.kind === "view" ? digest(entry.sql) : this.tableDigestAt(key);
  }

  tableDigestAt(key: string): string | undefined {
    return this.digests.get(key)?.digest;
  }

  /** Reads those of these tables that were written since their last digest. */
  async takeDigests(relations: readonly RelationName[]): Promise<void> {
    const unknown = relations.filter((relation) => !this.digests.has(keyOf(relation)));
    const names = unknown.map((relation) => fullName(relation, this.database.name));
    const digests = names.length > 0 ? await this.database.withConnection((each) => digestTables(each, names)) : [];
    for (const [index, relation] of unknown.entries()) {
      this.rememberDigest(keyOf(relation), relation, digests[index]);
    }
  }

  /** Gives the marks of what this command has made their digests. From then on, any change is another tool's. */
  async completeMarks(keys: readonly string[] = [...this.recent.keys()]): Promise<void> {
    await this.look();
    const entries = keys.filter((key) => this.isNewlyMade(key)).flatMap((key) => this.inventory.get(key) ?? []);
    await this.takeDigests(entries.filter(({ kind }) => kind === "table").map(({ relation }) => relation));
    for (const key of keys) {
      const head = this.ledger.headAt(key);
      update(this.marks, key, (mark) => ({
        ...mark,
        serial: head?.revision === mark.revision ? head.serial : mark.serial,
        digest: mark.digest ?? (this.recent.has(key) ? this.digestAt(key) : undefined),
      }));
    }
  }

  /** For a command that is about to make objects here, and may be killed before it can mark them. */
  async announce(command: string): Promise<void> {
    await this.write(this.markerWith([command]));
  }

  /** Saves the marks, and seals the file. Nothing may be writing meanwhile. */
  async seal(): Promise<void> {
    const marker = this.markerWith([]);
    const isIntact = this.sealed.seal !== undefined && this.sealed.seal === (await this.file?.seal());
    if (!isIntact || textOf(marker) !== textOf(this.sealed)) {
      this.sealed = { ...marker, seal: await this.file?.seal(1) };
      await this.write(this.sealed);
      await this.run(`force checkpoint ${quoteIdentifier(this.database.name)}`);
    }
  }

  /** Lends a connection for making a copy. Its statements name this file's tables, and change none of them. */
  withCopyConnection<Result>(work: (connection: Connection) => Promise<Result>): Promise<Result> {
    return this.database.withConnection(work, { isWatched: false });
  }

  /** The marker for a copy that is to take the file's place, and has nothing but live rows. */
  markerAfterScrub(): Marker {
    const marker = this.markerWith([]);
    const inUse = new Set([this.ledger.id, ...[...this.marks.values()].map(({ ledger }) => ledger)]);
    const owners = Object.entries(marker.owners)
      .filter(([id]) => inUse.has(id))
      .map(([id, owner]) => [id, id === this.ledger.id ? { ...owner, scrubs: this.ledger.scrubs } : owner]);
    return { ...marker, owners: Object.fromEntries(owners) };
  }

  private get ownRecord(): Owner | undefined {
    return this.marker.owners[this.ledger.id] ?? this.marker.owners[this.settings.owner];
  }

  private get scrubs(): number {
    const isNew = this.wasEmpty && Object.keys(this.marker.owners).length === 0;
    return isNew ? this.ledger.scrubs : (this.ownRecord?.scrubs ?? 0);
  }

  private markerWith(commands: readonly string[]): Marker {
    const { settings, scrubs } = this;
    const own = { label: targetLabel(settings), path: pathOf(settings), scrubs, commands };
    return {
      owners: { ...this.marker.owners, [this.ledger.id]: own },
      marks: Object.fromEntries(this.marks),
      digests: Object.fromEntries([...this.digests].map(([key, { digest }]) => [key, digest])),
    };
  }

  private async write(marker: Marker): Promise<void> {
    const { isInventoryStale } = this;
    await this.run(writeMarkerSql(this.database.name, marker));
    this.isInventoryStale = isInventoryStale;
  }

  private async run(sql: string): Promise<void> {
    await this.database.withConnection((connection) => connection.run(sql));
  }

  private rememberDigest(key: string, { name }: RelationName, known: string | undefined): void {
    if (known !== undefined) {
      this.digests.set(key, { name: name.toLowerCase(), digest: known });
    }
  }

  private notice(statement: string): void {
    if (/^(select|from|describe|force checkpoint)\b/i.test(statement)) {
      return;
    }
    this.isInventoryStale = true;

    const written = this.digests.size > 0 ? tablesWrittenBy(statement) : [];
    for (const [key, { name }] of written.length > 0 ? this.digests : []) {
      if (written === "all" || written.includes(name)) {
        this.digests.delete(key);
      }
    }
  }
}

/** The revision of a table that no version has, and nobody was told of. */
export const DISCARDED = "discarded";

/** DuckDB lists macros too slowly to ask, and other databases are not this one's concern. */
export function isListed({ content, relation }: CatalogObject): boolean {
  return content.kind !== "function" && relation.database === undefined;
}

export function rootOf(object: CatalogObject): string | undefined {
  return isExternalObject(object) ? digest(object.content.version.root) : undefined;
}

function pathOf({ profile, workingDirectory }: CatalogSettings): string {
  return relative(workingDirectory, profile.path);
}

function textOf({ owners, marks, digests }: Marker): string {
  // A marker that was read has its fields in the schema's order.
  const fields = ["ledger", "revision", "serial", "digest", "root", "keepsRows"];
  return JSON.stringify([
    owners,
    mapValues(marks, (mark) => JSON.stringify(mark, fields)),
    Object.entries(digests).sort(),
  ]);
}
