/** Views in this target's DuckDB that show another target's objects at their exact versions. */

import { TxError } from "../../diagnostics/diagnostic.ts";
import { type Connection, SqlError } from "../../engine/database.ts";
import { keyOf } from "../../ledger/objects.ts";
import type { CatalogObject, RelationName } from "../../ledger/records.ts";
import { quoteIdentifier, quoteName } from "../../sql/quote.ts";
import { tableReads } from "../../sql/table-reads.ts";
import { applyEdits, type Edit, isName, isSymbol, type Token, tokenize } from "../../sql/tokens.ts";
import type { Catalog } from "../../tables/catalog.ts";
import { type Inventory, takeInventory } from "../../tables/storage/catalog/inventory.ts";
import { withStoredCatalog } from "../../tables/storage/catalog/restore.ts";
import { createSchemaSql, createSql, createViewSql, fullName } from "../../tables/storage/catalog/statements.ts";
import { keyOfName } from "../parents.ts";
import type { Deferral } from "../workspace.ts";
import { standInFor, TRANSIENT_CATALOG } from "./names.ts";
import { lendSecrets } from "./secrets.ts";

/** One of the other target's stored snapshots, attached for reading. */
interface Attached {
  readonly name: string;
  readonly inventory: Inventory;
}

/** Makes the stand-ins that `ref` leads to, and keeps what they read attached while `work` runs. */
export function withStandIns<Result>(
  catalog: Catalog,
  deferral: Deferral,
  work: () => Promise<Result>,
): Promise<Result> {
  return catalog.database.withConnection((connection) => new StandIns(catalog, deferral, connection).around(work));
}

class StandIns {
  private readonly byKey: ReadonlyMap<string, CatalogObject>;
  private readonly attached = new Map<string, Attached>();
  private readonly made = new Set<string>();
  /** The stored snapshot that the other target's readers see. */
  private readonly published: string | undefined;
  private readonly target: string;

  constructor(
    private readonly catalog: Catalog,
    private readonly deferral: Deferral,
    private readonly connection: Connection,
  ) {
    this.byKey = new Map(
      [...deferral.others, ...deferral.objects.values()].map((object) => [keyOf(object.relation), object]),
    );
    this.published = deferral.ledger.lastPublication?.file;
    this.target = deferral.settings.profile.targetName;
  }

  async around<Result>(work: () => Promise<Result>): Promise<Result> {
    const { objects, files } = this.survey();
    for (const statement of await lendSecrets(objects, this.deferral.settings, this.catalog.settings)) {
      await this.connection.run(statement);
    }
    await this.connection.run(`attach ':memory:' as ${quoteIdentifier(TRANSIENT_CATALOG)}`);
    return this.withFiles(files, async () => {
      for (const [id, { database }] of this.deferral.relations) {
        const object = this.deferral.objects.get(id);
        await (object && this.show(keyOf(object.relation), database));
      }
      return work();
    });
  }

  /** The objects that the parents lead to, and the stored snapshots that have their tables. */
  private survey(): { objects: CatalogObject[]; files: string[] } {
    const { relations, objects } = this.deferral;
    const reached = new Set([...relations.keys()].flatMap((id) => objects.get(id) ?? []));
    const files = new Set<string | undefined>();
    for (const { content } of reached) {
      files.add(content.kind === "table" ? content.stored?.file : undefined);
      const tokens = "sql" in content ? [...tokenize(content.sql)] : [];
      for (const { parts, next } of tableReads(tokens)) {
        const parent = this.byKey.get(keyOfName(parts, ""));
        if (parent) {
          reached.add(parent);
        } else if (parts[0]?.kind !== "string" && !isSymbol(tokens[next], "(")) {
          // A view that no node builds is in no ledger, but travels in the snapshot.
          files.add(this.published);
        }
      }
    }
    return { objects: [...reached], files: [...files].filter((file) => file !== undefined) };
  }

  private withFiles<Result>([file, ...rest]: readonly string[], work: () => Promise<Result>): Promise<Result> {
    const { ledger } = this.deferral;
    if (file === undefined) {
      return work();
    }
    return withStoredCatalog(ledger, file, this.connection, async (name) => {
      this.attached.set(file, { name, inventory: await takeInventory(this.connection, name) });
      return this.withFiles(rest, work);
    });
  }

  /** Gives the stand-in's name, or undefined if the other target has no such relation. */
  private async show(key: string, database: string): Promise<string | undefined> {
    const object = this.byKey.get(key);
    const file = object?.content.kind === "table" ? object.content.stored?.file : this.published;
    const stored = this.attached.get(file ?? "");
    const relation = object?.relation ?? stored?.inventory.get(key)?.relation;
    if (!relation) {
      return undefined;
    }
    const standIn = standInFor(relation, this.catalog.settings.profile, this.target);
    const name = fullName(standIn, database);
    if (!this.made.has(name)) {
      this.made.add(name);
      const content = object?.content;
      const sql =
        content === undefined || content.kind === "table"
          ? this.tableSql(name, relation, stored, database)
          : createSql(
              name,
              "sql" in content ? { ...content, sql: await this.redirect(content.sql, database) } : content,
            );
      await this.replace(standIn, database, sql);
    }
    // A stored view must not name the catalog, whose copies have other names.
    return database === TRANSIENT_CATALOG ? name : quoteName(standIn.schema, standIn.name);
  }

  /** A view cannot outlive the attachment, so a table that this target's views read is copied. */
  private tableSql(name: string, relation: RelationName, stored: Attached | undefined, database: string): string {
    if (!stored) {
      throw new TxError(`the target \`${this.target}\` has not stored its table ${keyOf(relation)} beside its ledger`, {
        hint: `run \`tx catalog publish --target ${this.target}\` on the host that built it, or select it too`,
      });
    }
    const rows = `from ${fullName(relation, stored.name)}`;
    return database === TRANSIENT_CATALOG ? createViewSql(name, rows) : `create table ${name} as ${rows}`;
  }

  private async replace(standIn: RelationName, database: string, sql: string): Promise<void> {
    const existing = database === TRANSIENT_CATALOG ? undefined : this.catalog.working.inventory.get(keyOf(standIn));
    const drop = existing ? [`drop ${existing.kind} ${fullName(standIn, database)}`] : [];
    try {
      await this.connection.run(["begin", createSchemaSql(standIn, database), ...drop, sql, "commit"].join(";\n"));
    } catch (error) {
      await this.connection.rollback();
      if (error instanceof SqlError) {
        const message = `\`${standIn.name}\` of the target \`${this.target}\` cannot be read: ${error.message}`;
        throw new TxError(message, { hint: error.hint ?? "rebuild it there, or select it too" });
      }
      throw error;
    }
  }

  /** Has a view of the other target read that target's relations, and never this one's of the same names. */
  private async redirect(sql: string, database: string): Promise<string> {
    const tokens = [...tokenize(sql)];
    const edits: Edit[] = [];
    const keys = new Set<string>();
    for (const { parts } of tableReads(tokens)) {
      const [first, last] = [parts[0], parts.at(-1)];
      const key = keyOfName(parts, "");
      const text = await this.show(key, database);
      if (text !== undefined && first && last) {
        keys.add(key);
        edits.push({ start: first.start, end: last.end, text });
      }
    }
    edits.push(...schemasOfColumns(tokens, keys));
    return applyEdits(
      sql,
      edits.sort((left, right) => left.start - right.start),
    );
  }
}

/** Drops the schema from `schema.table.column`. */
function schemasOfColumns(tokens: readonly Token[], keys: ReadonlySet<string>): Edit[] {
  return tokens.flatMap((schema, index): Edit[] => {
    const table = tokens[index + 2];
    const isDotted = isSymbol(tokens[index + 1], ".") && isSymbol(tokens[index + 3], ".");
    return isDotted && isName(schema) && isName(table) && keys.has(keyOfName([schema, table], ""))
      ? [{ start: schema.start, end: table.start, text: "" }]
      : [];
  });
}
