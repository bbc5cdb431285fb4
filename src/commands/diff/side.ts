/** One target's rows of a model, copied to a scratch file by a DuckDB that has that target's secrets. */

import { mkdir } from "node:fs/promises";
import { join } from "node:path";
import { TxError } from "../../diagnostics/diagnostic.ts";
import { suggest } from "../../diagnostics/suggest.ts";
import { type Column, type Connection, type Database, SqlError } from "../../engine/database.ts";
import { isExternalObject, keyOf, relationOf } from "../../ledger/objects.ts";
import type { Head } from "../../ledger/records.ts";
import { IN_MEMORY } from "../../ledger/settings.ts";
import { Settings } from "../../materialize/config.ts";
import type { RelationNode } from "../../project/manifest.ts";
import type { Session } from "../../run/session.ts";
import { openWorkspace, type Workspace } from "../../run/workspace.ts";
import { quoteText, subquery } from "../../sql/quote.ts";
import { fullName } from "../../tables/storage/catalog/statements.ts";
import { storageOf } from "../../tables/storage/storages.ts";
import { openCatalogCopy } from "./catalog-copy.ts";

export interface Side {
  readonly session: Session;
  readonly scope: Workspace;
  readonly node: RelationNode;
  /** The newest that the target has built, published or not. Absent if tx has not built it there. */
  readonly head: Head | undefined;
}

/** The table `rows` of the file has the column `id`, and then the model's columns as `c0`, `c1` and so on. */
export interface CopiedRows {
  readonly target: string;
  readonly file: string;
  readonly columns: readonly Column[];
}

export async function findSide(session: Session, name: string): Promise<Side> {
  const scope = openWorkspace(session, [], new Set());
  const node = findNode(scope, name);
  const ledger = await session.ledger();
  const candidates = [ledger.headAt(relationOf(node, scope.project.profile.catalogName)), ...ledger.heads()];
  const head = candidates.find((each) => each?.node === node.uniqueId && !each.dropped);
  return { session, scope, node, head: node.materialized === "ephemeral" ? undefined : head };
}

/** Two targets with one catalog file and one schema overwrite each other's tables and views. */
export function refuseSharedRelation(...sides: readonly [Side, Side]): void {
  const [place, otherPlace] = sides.map(({ scope, node, head }) => {
    const { path, database } = scope.project.profile;
    return path === IN_MEMORY ? undefined : `${keyOf(head?.relation ?? relationOf(node, database))} in ${path}`;
  });
  if (place !== undefined && place === otherPlace && !sides.every(({ head }) => isExternalObject(head))) {
    throw new TxError(`both targets keep \`${sides[0].node.name}\` as ${place}, so there is only one table`, {
      hint: "give each target its own `schema` or `path`",
    });
  }
}

export async function copyRows(side: Side, folder: string): Promise<CopiedRows> {
  const { session, head, node } = side;
  const target = session.project.profile.targetName;
  const file = join(folder, "rows.duckdb");
  await mkdir(folder);
  const database = isExternalObject(head) ? await openEmpty(session, folder) : await openCatalogCopy(side, folder);
  try {
    return await database.withConnection(async (connection) => {
      const rows = subquery(await queryOf(side, connection, database.name));
      const columns = await connection.describe(`from ${rows}`);
      await connection.run(
        `attach ${quoteText(file)} as _tx_diff (storage_version 'latest');
         create table _tx_diff.rows as
         select row_number() over () as id, * from ${rows} as renamed(${columns.map((_, index) => `c${index}`).join(", ")})`,
      );
      return { target, file, columns };
    });
  } catch (error) {
    if (!(error instanceof SqlError)) {
      throw error;
    }
    const hint = error.kind === "Catalog" ? `build it there first: tx build --target ${target}` : error.hint;
    throw new TxError(`\`${node.name}\` cannot be read in the target \`${target}\`: ${error.message}`, { hint });
  } finally {
    await database.close();
  }
}

export function openEmpty(session: Session, folder: string): Promise<Database> {
  const settings = { temp_directory: join(folder, "spill"), ...session.project.profile.connection.settings };
  return session.openOther({ path: IN_MEMORY, attach: [], settings });
}

function findNode({ manifest, project }: Workspace, name: string): RelationNode {
  const nodes = [...manifest.nodes.values()].filter((node) => "materialized" in node);
  const [, bare = name, version] = nodes.some((node) => node.name === name) ? [] : (/^(.+)\.v(.+)$/.exec(name) ?? []);
  if (!nodes.some((node) => node.name === bare)) {
    throw new TxError(`the target \`${project.profile.targetName}\` has no model, seed or snapshot \`${name}\``, {
      hint: suggest(name, new Set(nodes.map((node) => node.name))),
    });
  }
  const caller = { uniqueId: `operation.${project.name}.diff`, name: "diff", packageName: project.name };
  return manifest.resolveRef({ name: bare, version }, caller);
}

async function queryOf({ scope, node, head }: Side, connection: Connection, catalogName: string): Promise<string> {
  if (isExternalObject(head)) {
    return storageOf(head.content.version.format).readSql(head.content.version);
  }
  if (node.materialized === "ephemeral") {
    return (await scope.compiler.context(node, { connect: async () => connection }).compile()).sql;
  }
  const name = fullName(head?.relation ?? relationOf(node, catalogName), catalogName);
  const isFunction = head ? head.content.kind === "function" : node.materialized === "table_function";
  if (isFunction && Settings.of(node).texts("parameters").length > 0) {
    throw new TxError(`\`${node.name}\` is a table function with parameters, so it has no rows of its own to compare`);
  }
  return isFunction ? `from ${name}()` : `from ${name}`;
}
