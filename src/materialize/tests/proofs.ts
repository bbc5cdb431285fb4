/** Quicker ways to see that a built-in test passes, from the statistics of a write. Without a proof, the test is run. */

import type { Column } from "../../engine/database.ts";
import { isExternalObject, relationOf } from "../../ledger/objects.ts";
import type { ColumnStatistics } from "../../ledger/table-version.ts";
import type { TestNode } from "../../project/manifest.ts";
import type { NodeRun } from "../node-run.ts";
import { columnsByName, unquoted } from "../relation/names.ts";
import { type PlainTest, plainTestOf } from "./plain-test.ts";

const KEY_TYPES = ["INTEGER", "BIGINT"];
/** A bitmap is no larger than the hash table that it saves, and each of DuckDB's threads fills one of its own. */
const MOST_BITS_PER_ROW = 64n;
const MOST_BITS = 1n << 29n;
const FEW_ROWS = 100_000;

interface Written {
  readonly column: Column;
  readonly files: readonly (ColumnStatistics & { readonly rows: number })[];
}

export async function isProvenToPass(run: NodeRun<TestNode>, sql: string): Promise<boolean> {
  const test = plainTestOf(sql);
  const written = test && writtenColumn(run, test);
  if (test === undefined || written === undefined) {
    return false;
  }
  return test.kind === "not_null"
    ? written.files.every(({ nulls }) => nulls === 0)
    : setsOneBitEach(run, test, written);
}

async function setsOneBitEach(
  run: NodeRun<TestNode>,
  { column, relation }: PlainTest,
  written: Written,
): Promise<boolean> {
  const bounds = denseBounds(written);
  if (bounds === undefined) {
    return false;
  }
  if (rowsOf(written) > FEW_ROWS) {
    await run.worker?.take();
  }
  const { type } = written.column;
  const bitmap = `bitstring_agg(${column}, '${bounds.min}'::${type}, '${bounds.max}'::${type})`;
  const { rows } = await run.connection.query(`select bit_count(${bitmap}) = count(${column}) from ${relation}`);
  return rows[0]?.[0] === true;
}

/** What the files say of a column of the tested model, if tx wrote them all. */
function writtenColumn(run: NodeRun<TestNode>, { column: spelled, relation }: PlainTest): Written | undefined {
  const parent = run.manifest.nodes.get(run.node.dependsOn[0] ?? "");
  if (parent?.resourceType !== "model" || parent.postHooks.length > 0) {
    return undefined;
  }
  const made = run.lake.catalog.working.objectAt(relationOf(parent, run.catalogName));
  if (!isExternalObject(made) || relation !== run.compiler.relationName(parent)) {
    return undefined;
  }
  const { columns, customView, files } = made.content.version;
  const column = columnsByName(columns).get(unquoted(spelled).toLowerCase());
  // Only a file that tx wrote has a shape, and statistics that came from the write itself.
  if (column === undefined || customView !== undefined || files.some(({ shape }) => shape === undefined)) {
    return undefined;
  }
  return { column, files: files.map(({ rows = 0, statistics }) => ({ rows, ...statistics?.[column.name] })) };
}

/** The least and the greatest of a column of integers, if they are near enough for a bit to stand for each between. */
function denseBounds(written: Written): { min: bigint; max: bigint } | undefined {
  const { column, files } = written;
  const bounds = files.flatMap(({ min, max }) => [min ?? "", max ?? ""]);
  if (!KEY_TYPES.includes(column.type) || bounds.length === 0 || !bounds.every((bound) => /^-?\d+$/.test(bound))) {
    return undefined;
  }
  const sorted = bounds.map(BigInt).sort((left, right) => Number(left - right));
  const [min = 0n, max = 0n] = [sorted[0], sorted.at(-1)];
  const rows = BigInt(rowsOf(written));
  return max - min < MOST_BITS && max - min < rows * MOST_BITS_PER_ROW ? { min, max } : undefined;
}

function rowsOf({ files }: Written): number {
  return files.reduce((total, { rows }) => total + rows, 0);
}
