import { type FileHandle, open } from "node:fs/promises";
import type { Database } from "../../../engine/database.ts";
import type { Ledger } from "../../../ledger/ledger.ts";
import { type CatalogObject, commandOf, isExternalObject, keyOf, type RelationName } from "../../../ledger/objects.ts";
import { type CatalogSettings, IN_MEMORY } from "../../../ledger/settings.ts";
import { quoteIdentifier } from "../../../sql/quote.ts";
import { addressOfFile } from "../file-scan.ts";
import { type Inventory, takeInventory } from "./inventory.ts";
import { type Marker, readMarker, writeMarker } from "./marker.ts";
import { type Faults, restoreObjects } from "./restore.ts";
import { withAttached } from "./scratch.ts";

const COPY_BUFFER_BYTES = 8 * 1024 * 1024;
const UNKNOWN_REVISION = "";

/** The catalog file that builds run in, and which of the ledger's objects it has. */
export class WorkingCatalog {
  /** By key. */
  private readonly revisions: Map<string, string>;
  /** By key, what was made since the last `look`. The ledger may not have it yet. */
  private readonly recent = new Map<string, CatalogObject>();
  /** By key, why what stands here could not be brought up to date. */
  private readonly faults: Faults = new Map();
  private file: FileHandle | undefined;

  private constructor(
    readonly database: Database,
    private readonly settings: CatalogSettings,
    private readonly ledger: Ledger,
    private readonly marker: Marker,
    /** As of the last `look`. */
    public inventory: Inventory,
  ) {
    const marks = marker[settings.owner];
    this.revisions = new Map(Object.entries(marks?.revisions ?? {}));
    for (const [key, head] of ledger.state.heads) {
      // A command that was cut short may have left the view of an external table before or after its head.
      if (marks?.commands.length && isExternalObject(head)) {
        this.revisions.set(key, UNKNOWN_REVISION);
      } else if (marks?.commands.includes(commandOf(head))) {
        this.revisions.set(key, head.revision);
      }
    }
  }

  static open(database: Database, settings: CatalogSettings, ledger: Ledger): Promise<WorkingCatalog> {
    return database.withConnection(async (connection) => {
      const marker = await readMarker(connection, database.name);
      return new WorkingCatalog(database, settings, ledger, marker, await takeInventory(connection, database.name));
    });
  }

  async look(): Promise<void> {
    this.inventory = await this.database.withConnection((connection) => takeInventory(connection, this.database.name));
    this.recent.clear();
  }

  noteMade(object: CatalogObject): void {
    this.revisions.set(keyOf(object.relation), object.revision);
    this.recent.set(keyOf(object.relation), object);
    this.faults.delete(keyOf(object.relation));
  }

  get hasFaults(): boolean {
    return this.faults.size > 0;
  }

  /** Why the relation may show older rows than the ledger has, if making it again has failed. */
  faultAt(relation: RelationName): string | undefined {
    return this.faults.get(keyOf(relation));
  }

  /** What a query finds at the relation, if the ledger follows it. */
  objectAt(relation: RelationName): CatalogObject | undefined {
    const key = keyOf(relation);
    const head = this.ledger.state.heads.get(key);
    return this.recent.get(key) ?? (head && this.has(head) ? head : undefined);
  }

  has(object: CatalogObject): boolean {
    const key = keyOf(object.relation);
    if (this.revisions.get(key) !== object.revision) {
      return false;
    }
    // DuckDB lists macros too slowly to ask, and other catalogs are not this one's concern.
    if (object.content.kind === "function" || object.relation.database !== undefined) {
      return true;
    }
    const standing = this.inventory.get(key);
    if (standing?.kind === "view" && isExternalObject(object)) {
      return readsFilesOf(standing.sql, object);
    }
    return standing !== undefined;
  }

  /** A table or view that this file had and that somebody has dropped since, as they may in dbt, to be rid of it. */
  wasDroppedByHand(object: CatalogObject): boolean {
    const hadIt = this.revisions.get(keyOf(object.relation)) === object.revision;
    return hadIt && !isExternalObject(object) && !this.has(object);
  }

  /** Whether tx made what stands at this key, for any project or target. */
  isMadeByTx(key: string): boolean {
    return this.revisions.has(key) || Object.values(this.marker).some(({ revisions }) => Object.hasOwn(revisions, key));
  }

  /** Makes those of the objects that this file lacks, as far as it can, and gives the reason for each of the rest. */
  async bringUpToDate(objects: readonly CatalogObject[]): Promise<Faults> {
    const lacking = objects.filter((object) => !this.has(object) && !this.wasDroppedByHand(object));
    const wanted = lacking.flatMap((object) => this.obtainable(object) ?? []);
    const faults = wanted.length === 0 ? new Map<string, string>() : await this.restore(wanted);
    for (const object of lacking.filter((each) => !this.has(each) && !faults.has(keyOf(each.relation)))) {
      faults.set(keyOf(object.relation), "another host built it, and has not stored it beside the ledger");
    }
    return faults;
  }

  /** `command`: one that is about to make objects here, and may be killed before it can save again. */
  async saveMarker(command?: string): Promise<void> {
    const marks = { revisions: Object.fromEntries(this.revisions), commands: command === undefined ? [] : [command] };
    const marker = { ...this.marker, [this.settings.owner]: marks };
    await this.database.withConnection((connection) => writeMarker(connection, this.database.name, marker));
  }

  /** Writes a new catalog file with everything that this one has. Nothing else may be writing meanwhile. */
  async copyTo(path: string): Promise<void> {
    const name = quoteIdentifier(this.database.name);
    // Windows lets nobody else read a file that DuckDB has open.
    if (this.settings.profile.path === IN_MEMORY || process.platform === "win32") {
      await this.database.withConnection((connection) =>
        withAttached(connection, path, "read_write", (copy) =>
          connection.run(`copy from database ${name} to ${quoteIdentifier(copy)}`),
        ),
      );
      return;
    }
    await this.database.withConnection((connection) => connection.run(`force checkpoint ${name}`));
    // Closing any descriptor of a file releases all of the process's locks on it, DuckDB's too. So this one stays open.
    this.file ??= await open(this.settings.profile.path);
    await copyBytes(this.file, path);
  }

  /** To be called after the database is closed. */
  async close(): Promise<void> {
    await this.file?.close();
  }

  /** The object itself, except for a table whose newest rows are on another host: then its stored revision, if any. */
  private obtainable(object: CatalogObject): CatalogObject | undefined {
    if (object.content.kind !== "table") {
      return object;
    }
    const { stored } = object.content;
    const earlier = stored && { ...object, revision: stored.revision };
    return earlier && !this.has(earlier) && object.relation.database === undefined ? earlier : undefined;
  }

  private async restore(objects: readonly CatalogObject[]): Promise<Faults> {
    const faults = await this.database.withConnection((connection) =>
      restoreObjects({ connection, catalogName: this.database.name, inventory: this.inventory }, this.ledger, objects),
    );
    for (const object of objects.filter(({ relation }) => !faults.has(keyOf(relation)))) {
      this.noteMade(object);
    }
    for (const [key, fault] of faults) {
      this.faults.set(key, fault);
    }
    await this.look();
    return faults;
  }
}

/** False once the project was moved, or another tool or target has put its own view there. */
function readsFilesOf(viewSql: string, object: CatalogObject): boolean {
  const version = isExternalObject(object) ? object.content.version : undefined;
  const newest = version?.files.findLast(({ rows }) => rows !== 0);
  if (!version || !newest) {
    return true;
  }
  // Quotes and glob characters are escaped in SQL, so only the stretches between them can be looked for.
  const stretches = addressOfFile(version.root, newest).split(/['*?[\]]/);
  return stretches.every((stretch) => viewSql.includes(stretch));
}

async function copyBytes(source: FileHandle, path: string): Promise<void> {
  const { size } = await source.stat();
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
