import fc from "fast-check";
import { expect, test } from "vitest";
import { quoteLiteral } from "../../../../src/sql/quote.ts";
import { commitNumberOf } from "../../../../src/tables/storage/delta/storage.ts";
import { optimize } from "../../../../src/tables/storage/delta/upkeep/optimize.ts";
import { restore } from "../../../../src/tables/storage/delta/upkeep/restore.ts";
import { vacuum } from "../../../../src/tables/storage/delta/upkeep/vacuum.ts";
import { useLakes } from "./lake.ts";

const openLake = useLakes();

/** Random sequences of loads and upkeep, with a plain DuckDB table as the oracle. */

const rows = fc.uniqueArray(
  fc.record({
    id: fc.integer({ min: 0, max: 9 }),
    p: fc.constantFrom("a b", "a%20b", "x=y/z", "NULL", null),
    v: fc.option(fc.integer({ min: -5, max: 5 })),
  }),
  { selector: (row) => row.id, maxLength: 5 },
);

const load = fc.record({
  kind: fc.constantFrom("overwrite", "append", "append", "merge", "merge", "delete+insert", "insert_overwrite"),
  rows,
  type: fc.constantFrom("integer", "integer", "integer", "bigint"),
  hasExtra: fc.constantFrom(false, false, false, true),
  policy: fc.constantFrom("append_new_columns", "sync_all_columns"),
});

const upkeep = fc.record({ kind: fc.constantFrom("optimize", "restore", "restore", "vacuum"), choice: fc.nat(100) });
const steps = fc.array(fc.oneof({ arbitrary: load, weight: 2 }, upkeep), { minLength: 10, maxLength: 18 });

/** Which of the oracle's rows each mode takes out before the batch goes in. */
const REPLACED = {
  append: "false",
  "delete+insert": "id in (select id from batch)",
  insert_overwrite: "exists (from batch where batch.p is not distinct from oracle.p)",
};

function batchSql({ rows: batch, type, hasExtra }) {
  const extra = hasExtra ? ", timestamp '2020-01-01' + to_microseconds(id) as extra" : "";
  return `select *${extra} from (select unnest(${quoteLiteral(batch)}::struct(id integer, p varchar, v ${type})[], recursive := true))`;
}

async function loadOracle(connection, step) {
  await connection.run(`create or replace table batch as ${batchSql(step)}`);
  if (step.kind === "overwrite") {
    return connection.run("create or replace table oracle as from batch");
  }
  if (step.hasExtra) {
    await connection.run("alter table oracle add column if not exists extra timestamp");
  }
  if (step.policy === "sync_all_columns") {
    await connection.run(`alter table oracle alter v type ${step.type}`);
    await connection.run(step.hasExtra ? "select 1" : "alter table oracle drop column if exists extra");
  }
  if (step.kind === "merge") {
    return connection.run(`
      update oracle set p = batch.p, v = batch.v ${step.hasExtra ? ", extra = batch.extra" : ""} from batch where batch.id = oracle.id;
      insert into oracle by name from batch anti join oracle using (id)`);
  }
  return connection.run(`delete from oracle where ${REPLACED[step.kind]}; insert into oracle by name from batch`);
}

/** `readable` holds the versions that no vacuum has touched; the oracle has a copy of each. */
async function play(model, step, readable) {
  const { table, tools } = model;
  if (step.kind === "optimize") {
    await optimize(table, { sortBy: step.choice % 2 ? ["v"] : [] }, tools);
  } else if (step.kind === "restore") {
    const version = readable[step.choice % readable.length];
    await restore(table, version, tools);
    await tools.connection.run(`create or replace table oracle as from version_${version}`);
  } else if (step.kind === "vacuum") {
    await vacuum(table, { retainMilliseconds: 0, dryRun: false, protectedFiles: new Set() }, tools);
    readable.length = 0;
  } else {
    await model.load(step.kind, batchSql(step), {
      unique_key: step.kind === "append" ? undefined : "id",
      on_schema_change: step.policy,
    });
    await loadOracle(tools.connection, step);
  }
  const version = commitNumberOf(await model.current());
  await tools.connection.run(`create or replace table version_${version} as from oracle`);
  readable.push(version);
}

test.each([
  ["disk", 6],
  ["s3", 1],
])("every reader agrees with the oracle after each step, on %s", async (where, numRuns) => {
  const lake = await openLake(where);
  const property = fc.asyncProperty(load, steps, fc.boolean(), async (first, later, isPartitioned) => {
    const model = lake.model({ partitionBy: isPartitioned ? ["p"] : [] });
    const readable = [];
    for (const step of [{ ...first, kind: "overwrite" }, ...later]) {
      if (isPartitioned || step.kind !== "insert_overwrite") {
        await play(model, step, readable);
        await model.expectRows("from oracle");
      }
    }
    const copy = await model.copy();
    await copy.expectRows("from oracle");
    await copy.expectNoRowHidden();
  });
  await fc.assert(property, { seed: 4, numRuns, endOnFailure: true });
  expect(lake.warnings).toEqual([]);
});
