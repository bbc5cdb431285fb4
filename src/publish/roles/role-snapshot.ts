import { messageOf, TxError, type Warn } from "../../diagnostics/diagnostic.ts";
import { type Connection, SqlError } from "../../engine/database.ts";
import { catalogNameOf } from "../../engine/instance.ts";
import { isExternalObject, keyOf } from "../../ledger/objects.ts";
import type { CatalogObject, FunctionContent, ViewContent } from "../../ledger/records.ts";
import type { CatalogSettings } from "../../ledger/settings.ts";
import type { Destination } from "../../project/profile/profile.ts";
import { quoteName } from "../../sql/quote.ts";
import { tokenize } from "../../sql/tokens.ts";
import { parseTreeSql } from "../../sql/tree/parse.ts";
import { GENERATORS, readsOf } from "../../sql/tree/reads.ts";
import { copyTable } from "../../tables/storage/catalog/copy-table.ts";
import { makeStandIns, withDefaultCatalog } from "../../tables/storage/catalog/restore.ts";
import { commentSql, createSchemaSql, createSql, fullName } from "../../tables/storage/catalog/statements.ts";
import { applyRewrites, makeExternalViews, type Rewrite } from "../views.ts";

export interface RoleSite {
  readonly connection: Connection;
  /** The name under which the whole snapshot is attached. */
  readonly whole: string;
  /** The name under which the role's new, empty file is attached. */
  readonly catalogName: string;
  readonly destination: Destination;
  readonly settings: CatalogSettings;
  readonly warn: Warn;
}

type Query = CatalogObject<ViewContent | FunctionContent>;

const EPHEMERAL_PREFIX = "__dbt__cte__";

/** Fills a role's file with these objects, and with nothing that tells of any other. */
export async function fillRoleSnapshot(site: RoleSite, objects: readonly CatalogObject[]): Promise<void> {
  const { connection, catalogName, whole } = site;
  for (const statement of new Set(objects.map(({ relation }) => createSchemaSql(relation, catalogName)))) {
    await connection.run(statement);
  }
  await withDefaultCatalog(site, async () => {
    for (const { relation } of objects.filter(({ content }) => content.kind === "table")) {
      await copyTable(connection, relation, whole, catalogName);
    }
  });
  await makeStandIns({ ...site, inventory: new Map() }, objects.filter(isExternalObject));
  const granted = new Set(objects.map(({ relation }) => keyOf(relation)));
  const queries = objects.filter((object): object is Query => "sql" in object.content);
  for (const kind of ["view", "function"]) {
    const ofKind = queries.filter(({ content }) => content.kind === kind);
    await addQueries(site, ofKind, granted);
  }
  await makeExternalViews(site, objects, site.destination, site.settings);
}

/** A view or a function keeps its SQL only if that names nothing but what the role has, and works in the role's file. */
async function addQueries(site: RoleSite, queries: readonly Query[], granted: ReadonlySet<string>): Promise<void> {
  const kept: Query[] = [];
  for (const query of queries) {
    await ((await readsOnly(site, query, granted)) ? kept.push(query) : addWithoutSql(site, query));
  }
  const faults = await applyRewrites(site, kept.map(definitionOf));
  for (const query of kept.filter(({ relation }) => faults.has(keyOf(relation)))) {
    await addWithoutSql(site, query);
  }
}

async function readsOnly(site: RoleSite, { content }: Query, granted: ReadonlySet<string>): Promise<boolean> {
  const { rows } = await site.connection.query(parseTreeSql(content.sql));
  const reads = readsOf(String(rows[0]?.[0]));
  if ("fault" in reads) {
    return false;
  }
  // DuckDB calls a schema that has the file's own name ambiguous.
  const fileName = catalogNameOf(site.destination.to).toLowerCase();
  const isOwn = (parts: readonly string[]): boolean =>
    parts.length === 1 ? reads.ctes.has(parts.join()) : granted.has(quoteName(...parts)) && parts[0] !== fileName;
  return (
    reads.tables.every(isOwn) &&
    [...reads.tableFunctions].every((name) => GENERATORS.has(name)) &&
    ![...reads.ctes].some((name) => name.startsWith(EPHEMERAL_PREFIX))
  );
}

function definitionOf({ relation, content }: Query): Rewrite {
  const sql = withoutComments(content.sql);
  return { relation, statement: (name) => createSql(fullName(relation, name), { ...content, sql }) };
}

/** DuckDB stores a view's text, and a comment such as `-- depends_on: {{ ref(…) }}` names other tables. */
function withoutComments(sql: string): string {
  let text = "";
  let position = 0;
  for (const { start, end } of tokenize(sql)) {
    text += sql.slice(position, start).replace(/\S.*/s, "\n") + sql.slice(start, end);
    position = end;
  }
  return text;
}

/** A view becomes a table of its rows. A function has no rows of its own. */
async function addWithoutSql(site: RoleSite, { relation, content }: Query): Promise<void> {
  const { connection, whole, destination } = site;
  const subject = `${keyOf(relation)} for the role \`${destination.role}\``;
  if (content.kind === "function") {
    site.warn({
      message: `the table function ${subject} is left out, since it reads more than the role's tables and views`,
      hint: "grant what it reads too",
    });
    return;
  }
  const name = fullName(relation, site.catalogName);
  const statements = [
    `create table ${name} as from ${fullName(relation, whole)}`,
    ...commentSql("table", name, content.comments),
  ];
  await withDefaultCatalog({ connection, catalogName: whole }, async () => {
    await connection.run(statements.join(";\n")).catch((error: unknown) => {
      const message = `the rows of the view ${subject} cannot be stored: ${messageOf(error)}`;
      const hint = "mend the view, or revoke its grant; until then the role keeps its previous snapshot";
      throw error instanceof SqlError ? new TxError(message, { at: destination.to, hint }) : error;
    });
  });
}
