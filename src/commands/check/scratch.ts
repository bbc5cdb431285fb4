import { type Column, type Database, SqlError } from "../../engine/database.ts";
import type { Attachment } from "../../engine/options.ts";
import type { RelationName } from "../../ledger/records.ts";
import { IN_MEMORY } from "../../ledger/settings.ts";
import type { Session } from "../../run/session.ts";
import { quoteIdentifier, quoteName, quoteText } from "../../sql/quote.ts";
import { createSchemaSql, fullName } from "../../tables/storage/catalog/statements.ts";
import { aliasOf, type Shapes, shapesOfAttachment, shapesOfTarget } from "./existing.ts";

/** A DuckDB in which every catalog of the target has a namesake in memory, so that no statement can change a real one. */
export class Scratch {
  /** Readers of the real catalogs whose tables have no stand-ins yet. */
  private readonly unread: (() => Promise<Shapes | undefined>)[];
  private readonly done = new Set<string>();

  private constructor(
    private readonly session: Session,
    readonly database: Database,
  ) {
    this.unread = [() => shapesOfTarget(session)];
  }

  static async open(session: Session): Promise<Scratch> {
    const { database: alias, connection } = session.project.profile;
    const database = await session.openOther({
      path: IN_MEMORY,
      attach: [{ path: IN_MEMORY, alias }],
      settings: { ...connection.settings, search_path: quoteName(alias, "main") },
      retries: undefined,
    });
    const scratch = new Scratch(session, database);
    for (const attachment of connection.attach ?? []) {
      await scratch.attach(attachment);
    }
    return scratch;
  }

  async attach(attachment: Attachment): Promise<void> {
    await this.createCatalog(aliasOf(attachment));
    this.unread.push(() => shapesOfAttachment(this.session, attachment));
  }

  async createCatalog(name: string): Promise<void> {
    await this.runOnce(`attach if not exists ${quoteText(IN_MEMORY)} as ${quoteIdentifier(name)}`);
  }

  async createSchema(relation: RelationName): Promise<void> {
    await this.runOnce(createSchemaSql(relation, this.database.name));
  }

  /** An empty table. Views would do too, but the time to bind them doubles with each level. */
  async standIn(relation: RelationName, columns: readonly Column[], keepsOther = false): Promise<void> {
    const nulls = columns.map(({ name, type }) => `cast(null as ${type}) as ${quoteIdentifier(name)}`);
    const create = keepsOther ? "create table if not exists" : "create or replace table";
    await this.createSchema(relation);
    await this.run(`${create} ${fullName(relation, this.database.name)} as select ${nulls.join(", ")} limit 0`);
  }

  /** Gives what exists in the real catalogs stand-ins. False if that has been done before. */
  async adoptExisting(): Promise<boolean> {
    const readers = this.unread.splice(0);
    for (const read of readers) {
      const { tables = [], macros = [] } = (await read()) ?? {};
      for (const { relation, columns } of tables) {
        await this.standIn(relation, columns, true).catch(this.passOver);
      }
      for (const sql of macros) {
        await this.run(sql).catch(this.passOver);
      }
    }
    return readers.length > 0;
  }

  private async runOnce(sql: string): Promise<void> {
    if (!this.done.has(sql)) {
      await this.run(sql);
      this.done.add(sql);
    }
  }

  private run(sql: string): Promise<number> {
    return this.database.withConnection((connection) => connection.run(sql));
  }

  /** What cannot be copied matters only to a node that reads it, and fails there. */
  private readonly passOver = (error: unknown): void => {
    if (!(error instanceof SqlError)) {
      throw error;
    }
    this.session.invocation.log("debug", error.message);
  };
}
