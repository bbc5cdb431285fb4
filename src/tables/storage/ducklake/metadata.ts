/** What a DuckLake's catalog says of one table. Queries within one transaction see one state of it. */

import { TxError } from "../../../diagnostics/diagnostic.ts";
import type { Cell } from "../../../engine/database.ts";
import { quoteText } from "../../../sql/quote.ts";
import { joinAddress } from "../../../stores/address.ts";
import { type LakeTable, METADATA } from "./lake.ts";

/** A table's row in the catalog. */
export interface TableEntry {
  readonly id: number;
  /** The address of its folder. */
  readonly root: string;
  /** The number of the snapshot that made it, under whatever name. */
  readonly createdAt: number;
  /** The first snapshot in which it has this name. */
  readonly namedAt: number;
}

export type Row = Readonly<Record<string, Cell>>;

export async function rowsOf({ connection }: LakeTable, sql: string): Promise<Row[]> {
  const { columns, rows } = await connection.query(sql);
  return rows.map((row) => Object.fromEntries(columns.map(({ name }, index) => [name, row[index] ?? null])));
}

/** A point in the history of one catalog. */
export interface LakeMoment {
  readonly log: string;
  readonly snapshot: number;
  /** Tells apart the snapshots that two copies of a catalog have given the same number. */
  readonly snapshotTime: string;
}

const SNAPSHOT_TIME = "epoch_us(snapshot_time::timestamptz)::varchar";

/** False for a moment of another catalog, or of a copy that has gone further than this one. */
export async function hasSeen(table: LakeTable, moment: LakeMoment): Promise<boolean> {
  const now = await readLake(table);
  if (now.log !== moment.log || now.snapshot < moment.snapshot) {
    return false;
  }
  const unlessExpired = await rowsOf(
    table,
    `select ${SNAPSHOT_TIME} as time from ${METADATA}.ducklake_snapshot where snapshot_id = ${moment.snapshot}`,
  );
  return unlessExpired.every(({ time }) => time === moment.snapshotTime);
}

/** By default the newest moment, which may be later than the one that the transaction sees of the tables. */
export async function readLake(table: LakeTable, snapshot?: number): Promise<LakeMoment> {
  const [lake = {}] = await rowsOf(
    table,
    `select (select arg_min(schema_uuid::varchar, schema_id) from ${METADATA}.ducklake_schema) as log,
       snapshot_id, ${SNAPSHOT_TIME} as time,
       (select bool_or(value = 'true') from ${METADATA}.ducklake_metadata where key = 'encrypted') as encrypted
     from ${METADATA}.ducklake_snapshot ${snapshot === undefined ? "" : `where snapshot_id = ${snapshot}`}
     order by snapshot_id desc limit 1`,
  );
  if (lake.encrypted === true) {
    throw new TxError("the DuckLake is encrypted, so a snapshot could not read its files without holding their keys", {
      hint: "name another in `tx.ducklake.catalog`",
    });
  }
  return { log: String(lake.log), snapshot: Number(lake.snapshot_id), snapshotTime: String(lake.time) };
}

/** The tables that have had this name, newest first, or only the one that had it then. Each overwrite makes a new one. */
export async function readEntries(table: LakeTable, snapshot?: number): Promise<TableEntry[]> {
  const rows = await rowsOf(
    table,
    `select t.table_id, t.begin_snapshot, t.path, t.path_is_relative,
       (select min(begin_snapshot) from ${METADATA}.ducklake_table where table_id = t.table_id) as created_at,
       s.path as schema_path, s.path_is_relative as schema_is_relative
     from ${METADATA}.ducklake_table t join ${METADATA}.ducklake_schema s using (schema_id)
     where lower(s.schema_name) = lower(${quoteText(table.schema)}) and lower(t.table_name) = lower(${quoteText(table.name)})
       and s.end_snapshot is null ${snapshot === undefined ? "" : `and ${standsAt(snapshot, "t.")}`}
     order by t.begin_snapshot desc`,
  );
  return rows.map((row) => {
    const schemaFolder = resolvePath(table.folder, row.schema_path, row.schema_is_relative);
    const root = resolvePath(schemaFolder, row.path, row.path_is_relative);
    return { id: Number(row.table_id), root, createdAt: Number(row.created_at), namedAt: Number(row.begin_snapshot) };
  });
}

export function standsAt(snapshot: number, prefix = ""): string {
  return `${prefix}begin_snapshot <= ${snapshot} and coalesce(${prefix}end_snapshot > ${snapshot}, true)`;
}

export function resolvePath(folder: string, path: Cell | undefined, isRelative: Cell | undefined): string {
  return (isRelative || !path ? joinAddress(folder, String(path ?? "")) : String(path)).replace(/\/$/, "");
}

/** What the snapshots after this one did to a table, in DuckLake's words. Has `unknown` if some of them have expired. */
export async function changesSince(table: LakeTable, id: number, snapshot: number): Promise<Set<string>> {
  const rows = await rowsOf(
    table,
    `select snapshot_id, changes_made from ${METADATA}.ducklake_snapshot_changes where snapshot_id > ${snapshot} order by 1`,
  );
  const kinds = rows.flatMap((row) => changeKinds(row.changes_made, [id]));
  const hasGap = rows.length > 0 && Number(rows.at(-1)?.snapshot_id) !== snapshot + rows.length;
  return new Set(hasGap ? [...kinds, "unknown"] : kinds);
}

/** Whether rows, or deletions, may be inside the catalog rather than in files. */
export function mayInline(changes: ReadonlySet<string>): boolean {
  return ["inlined_insert", "inlined_delete", "unknown"].some((kind) => changes.has(kind));
}

/** `changes` is a list such as `inserted_into_table:16,altered_table:3`. */
export function changeKinds(changes: Cell | undefined, ids: readonly number[]): string[] {
  const entries = [...String(changes).matchAll(/(\w+):(\d+)(?=,|$)/g)];
  return entries.flatMap(([, kind = "", id]) => (ids.includes(Number(id)) ? [kind] : []));
}
