import { mkdtemp, rm } from "node:fs/promises";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { messageOf, TxError } from "../diagnostics/diagnostic.ts";
import type { ConfinedDatabase } from "../engine/confined.ts";
import type { QueryResult } from "../engine/database.ts";
import { snapshotAlias } from "../ledger/settings.ts";
import type { Session } from "../run/session.ts";
import { quoteName, quoteText } from "../sql/quote.ts";
import { parseTreeSql } from "../sql/tree/parse.ts";
import { readsOf } from "../sql/tree/reads.ts";
import { isRemote } from "../stores/address.ts";
import type { ObjectInfo } from "../stores/object-store.ts";
import { attachSql } from "../tables/storage/catalog/statements.ts";
import { boundedQuery } from "./bounded-query.ts";
import { type Contents, checkQuery } from "./guard.ts";
import type { Limits } from "./limits.ts";
import { reachOf } from "./reach.ts";
import type { SpareDatabase } from "./spare-database.ts";

/** A copy outlives whatever happens to the file. A larger one would take too long, and tx itself only ever renames. */
const LARGEST_LOCAL_COPY = 128_000_000;

/** What all the snapshots of one server are opened with. */
export interface Surroundings {
  readonly session: Session;
  readonly limits: Limits;
  readonly spare: SpareDatabase;
}

/** One snapshot, in a confined DuckDB of its own. */
export class OpenSnapshot {
  private readonly running = new Set<Promise<unknown>>();

  private constructor(
    private readonly database: ConfinedDatabase,
    private readonly contents: Contents,
    private readonly limits: Limits,
    private readonly release: () => Promise<void>,
  ) {}

  static async open(file: ObjectInfo, surroundings: Surroundings): Promise<OpenSnapshot> {
    const { session, limits, spare } = surroundings;
    const folder = await mkdtemp(join(tmpdir(), "tx-serve-"));
    let database: ConfinedDatabase | undefined;
    const release = async (): Promise<void> => {
      await database?.close();
      await rm(folder, { recursive: true, force: true });
    };
    try {
      const isCopied = isRemote(file.address) || file.size <= LARGEST_LOCAL_COPY;
      const path = isCopied ? join(folder, "snapshot.duckdb") : file.address;
      if (isCopied) {
        await session.store.copy(file.address, path);
      }
      database = await spare.take();
      return new OpenSnapshot(database, await attachAndConfine(database, path, surroundings), limits, release);
    } catch (error) {
      await release();
      throw new TxError(`cannot open the snapshot: ${messageOf(error)}`, { at: file.address, cause: error });
    }
  }

  query(sql: string, signal: AbortSignal): Promise<QueryResult> {
    const result = this.checkAndRun(sql, signal).finally(() => this.running.delete(result));
    this.running.add(result);
    return result;
  }

  /** Lets the queries that have started come to their end. */
  async close(): Promise<void> {
    await Promise.allSettled(this.running);
    await this.release();
  }

  private async checkAndRun(sql: string, signal: AbortSignal): Promise<QueryResult> {
    const { rows } = await this.database.query(parseTreeSql(sql), signal);
    checkQuery(readsOf(String(rows[0]?.[0])), this.contents);
    return boundedQuery(this.database, sql, this.limits, signal);
  }
}

async function attachAndConfine(
  database: ConfinedDatabase,
  path: string,
  { session, limits: { memoryMegabytes }, spare }: Surroundings,
): Promise<Contents> {
  const { profile } = session.project;
  const name = snapshotAlias(profile);
  await database.run(attachSql(path, name, "read_only"));
  const entries = await listEntries(database, name);
  const reach = reachOf(entries.map(({ sql }) => sql));
  for (const extension of reach.extensions) {
    await database.load(extension).catch((error: unknown) => {
      const message = `views that need the ${extension} extension will fail: ${messageOf(error)}`;
      session.emit({ type: "warning", diagnostic: { message } });
    });
  }
  const hasSchema = entries.some(({ schema }) => schema === profile.schema.toLowerCase());
  await database.confine({ ...reach, memoryMegabytes, home: quoteName(name, hasSchema ? profile.schema : "main") });
  spare.prepare(reach.extensions);
  return contentsOf(entries, name.toLowerCase(), profile.schema.toLowerCase());
}

interface Entry {
  readonly kind: string;
  readonly schema: string;
  readonly name: string;
  readonly sql: string;
}

/** Binds no view, and so reads no file. A table macro with the name of one of DuckDB's functions is left out. */
async function listEntries(database: ConfinedDatabase, catalogName: string): Promise<Entry[]> {
  const isOwn = `database_name = ${quoteText(catalogName)}`;
  const { rows } = await database.query(`
    with functions as materialized (select database_name, schema_name, function_name, function_type, macro_definition
      from duckdb_functions())
    select 'relation', lower(schema_name), lower(table_name), '' from duckdb_tables() where ${isOwn}
    union all
    select 'relation', lower(schema_name), lower(view_name), sql from duckdb_views() where ${isOwn} and not internal
    union all
    select 'system view', '', view_name, '' from duckdb_views() where internal and schema_name != 'information_schema'
    union all
    select 'table function', lower(schema_name), lower(function_name), macro_definition from functions
    where ${isOwn} and function_type = 'table_macro'
      and lower(function_name) not in (select function_name from functions where database_name = 'system')`);
  return rows.map(([kind, schema, name, sql]) => ({
    kind: String(kind),
    schema: String(schema),
    name: String(name),
    sql: String(sql),
  }));
}

function contentsOf(entries: readonly Entry[], catalog: string, homeSchema: string): Contents {
  const ofKind = (kind: string): Entry[] => entries.filter((entry) => entry.kind === kind);
  const spellings = ofKind("relation").flatMap(({ schema, name }) => [
    [catalog, schema, name],
    [schema, name],
    ...(schema === homeSchema || schema === "main" ? [[catalog, name], [name]] : []),
  ]);
  return {
    relations: new Set(spellings.map((parts) => JSON.stringify(parts))),
    tableFunctions: new Set(ofKind("table function").map(({ name }) => name)),
    systemViews: new Set(ofKind("system view").map(({ name }) => name)),
  };
}
