/** Compares the tables `ours.rows` and `theirs.rows`. NULL equals NULL, and NaN equals NaN. */

import type { Cell, Connection, QueryResult } from "../../engine/database.ts";
import { quoteIdentifier } from "../../sql/quote.ts";
import type { SharedColumn } from "./columns.ts";
import type { CopiedRows } from "./side.ts";

const SAMPLES = 5;

type SideName = "ours" | "theirs";

export interface RowDifferences {
  readonly ourRows: number;
  readonly theirRows: number;
  readonly added: number;
  readonly removed: number;
  readonly changed: number;
  /** Rows whose key is not unique in one of the tables. They are compared whole, and so never count as changed. */
  readonly repeated: number;
  readonly changesByColumn: readonly { readonly name: string; readonly rows: number }[];
  readonly samples: { readonly added: QueryResult; readonly removed: QueryResult; readonly changed: QueryResult };
}

export interface Comparison {
  readonly ours: CopiedRows;
  readonly theirs: CopiedRows;
  readonly shared: readonly SharedColumn[];
  readonly key: readonly SharedColumn[];
}

export async function compareRows(connection: Connection, comparison: Comparison): Promise<RowDifferences> {
  const { shared } = comparison;
  await connection.run(`create temporary table pairs as ${pairsSql(comparison)}`);
  const counts = [
    "count(our_id)",
    "count(their_id)",
    "count(*) filter (their_id is null)",
    "count(*) filter (our_id is null)",
    "count(*) filter (len(changes) > 0)",
    "count(our_id) filter (is_whole) + count(their_id) filter (is_whole)",
    ...shared.map((_, index) => `count(*) filter (list_contains(changes, ${index}))`),
  ];
  const { rows } = await connection.query(`select ${counts.join(", ")} from pairs`);
  const [ourRows = 0, theirRows = 0, added = 0, removed = 0, changed = 0, whole = 0, ...byColumn] =
    rows[0]?.map(Number) ?? [];
  return {
    ourRows,
    theirRows,
    added,
    removed,
    changed,
    repeated: comparison.key.length === 0 ? 0 : whole,
    changesByColumn: shared.map(({ name }, index) => ({ name, rows: byColumn[index] ?? 0 })).filter(({ rows }) => rows),
    samples: {
      added: await connection.query(unpairedSql(comparison, "ours")),
      removed: await connection.query(unpairedSql(comparison, "theirs")),
      changed: await changedSamples(connection, comparison),
    },
  };
}

/**
 * Each row with its partner in the other table, if it has one, and the numbers of the columns in which they differ.
 * A key that is unique in both tables finds the partner. Other rows pair off with equal ones, one to one.
 */
function pairsSql({ shared, key }: Comparison): string {
  const byContent = (filter: (side: SideName) => string): string => {
    const numbered = (side: SideName): string =>
      `(select *, row_number() over (partition by ${listOf(shared, side)}) as occurrence from ${filter(side)}) as ${side}`;
    return `select ours.id as our_id, theirs.id as their_id, true as is_whole, []::integer[] as changes
      from ${numbered("ours")} full join ${numbered("theirs")} on ours.occurrence = theirs.occurrence and ${same(shared)}`;
  };
  if (key.length === 0) {
    return byContent((side) => `${side}.rows as ${side}`);
  }
  const repeatedIn = (side: SideName): string =>
    `select ${keyOf(key, side)} as value from ${side}.rows as ${side} group by all having count(*) > 1`;
  const rowsOf = (side: SideName, join: "semi" | "anti"): string =>
    `${side}.rows as ${side} ${join} join repeated on ${keyOf(key, side)} is not distinct from repeated.value`;
  const differing = shared.map((column, index) => `if(${same([column])}, null, ${index})`);
  return `with repeated as materialized (${repeatedIn("ours")} union ${repeatedIn("theirs")})
    ${byContent((side) => rowsOf(side, "semi"))}
    union all
    select ours.id, theirs.id, false,
      if(ours.id is null or theirs.id is null, [], list_filter([${differing.join(", ")}], lambda each: each is not null))
    from (from ${rowsOf("ours", "anti")}) as ours full join (from ${rowsOf("theirs", "anti")}) as theirs on ${same(key)}`;
}

function expressionsOf(columns: readonly SharedColumn[], side: SideName): string[] {
  return columns.flatMap((column) => column[side].compared);
}

function listOf(columns: readonly SharedColumn[], side: SideName): string {
  return expressionsOf(columns, side).join(", ") || "null";
}

function keyOf(key: readonly SharedColumn[], side: SideName): string {
  const fields = expressionsOf(key, side).map((expression, index) => `k${index}: ${expression}`);
  return `{${fields.join(", ")}}`;
}

function same(columns: readonly SharedColumn[]): string {
  const theirs = expressionsOf(columns, "theirs");
  const conditions = expressionsOf(columns, "ours").map(
    (ours, index) => `(${ours} is not distinct from ${theirs[index]})`,
  );
  return conditions.join(" and ") || "true";
}

function unpairedSql(comparison: Comparison, side: SideName): string {
  const [own, other] = side === "ours" ? ["our_id", "their_id"] : ["their_id", "our_id"];
  const columns = comparison[side].columns.map(({ name }, index) => `${side}.c${index} as ${quoteIdentifier(name)}`);
  const order = [...comparison.key.map((column) => column[side].stored), `${side}.id`];
  return `select ${columns.join(", ")} from ${side}.rows as ${side} join pairs on pairs.${own} = ${side}.id
    where pairs.${other} is null order by ${order.join(", ")} limit ${SAMPLES}`;
}

/** A line for each changed value of the first few changed rows. */
async function changedSamples(connection: Connection, { ours, theirs, shared, key }: Comparison): Promise<QueryResult> {
  const values = shared.flatMap((column) => [column.theirs.stored, column.ours.stored]);
  const order = [...key.map((column) => column.ours.stored), "ours.id"];
  const { rows } = await connection.query(
    `select ${["changes", ...values].join(", ")}
     from pairs join ours.rows as ours on ours.id = our_id join theirs.rows as theirs on theirs.id = their_id
     where len(changes) > 0 order by ${order.join(", ")} limit ${SAMPLES}`,
  );
  const linesOf = ([changes, ...cells]: readonly Cell[]): Cell[][] => {
    const keyCells = key.map((column) => cells[shared.indexOf(column) * 2 + 1] ?? null);
    const changed = Array.isArray(changes) ? changes.map(Number) : [];
    return changed.map((index) => [...keyCells, shared[index]?.name ?? "", ...cells.slice(index * 2, index * 2 + 2)]);
  };
  const texts = ["column", theirs.target, ours.target].map((name) => ({ name, type: "VARCHAR" }));
  return {
    columns: [...key.map(({ name, ours }) => ({ name, type: ours.type })), ...texts],
    rows: rows.flatMap(linesOf),
  };
}
