import fc from "fast-check";
import { expect, test } from "vitest";
import { MODES, type Mode } from "../../../src/materialize/modes/change-request.ts";
import { quoteLiteral } from "../../../src/sql/quote.ts";
import { openLake } from "../../tables/storage/files/lake.ts";

const row = fc.record({
  id: fc.option(fc.integer({ min: 0, max: 6 }), { freq: 8 }),
  part: fc.constantFrom("a", "b", "007", "NULL", "x=y/z", null),
  units: fc.option(fc.integer({ min: 0, max: 99 })),
});

const step = fc.record({
  mode: fc.constantFrom<Mode>(...MODES, "merge", "append"),
  rows: fc.uniqueArray(row, { maxLength: 5, selector: ({ id }) => id }),
  keys: fc.constantFrom(["id"], ["id", "part"]),
  updatesUnitsOnly: fc.boolean(),
  predicates: fc.constantFrom([], ["DBT_INTERNAL_DEST.units < 50"]),
  hasNote: fc.boolean(),
  isPlaced: fc.boolean(),
});

type Step = typeof step extends fc.Arbitrary<infer Value> ? Value : never;

/** The same load, done by DuckDB's own statements on a plain table. */
function oracleSql({ mode, keys, predicates, updatesUnitsOnly, hasNote }: Step): string {
  const on = [...keys.map((key) => `DBT_INTERNAL_DEST.${key} = batch.${key}`), ...predicates].join(" and ");
  const insert = "insert into oracle by name from batch";
  const update = updatesUnitsOnly ? "set units = batch.units" : "by name";
  const load = {
    overwrite: "create or replace table oracle as from batch",
    append: insert,
    merge: `merge into oracle as DBT_INTERNAL_DEST using batch on ${on} when matched then update ${update} when not matched then insert by name`,
    "delete+insert": `delete from oracle as DBT_INTERNAL_DEST using batch where ${on}; ${insert}`,
    insert_overwrite: `delete from oracle using batch where oracle.part is not distinct from batch.part; ${insert}`,
  }[mode];
  return `alter table oracle ${hasNote ? "add column if not exists note varchar" : "drop column if exists note"}; ${load}`;
}

test.each([
  ["parquet", "disk", ["part"], 20],
  ["parquet", "disk", [], 12],
  ["parquet", "s3", ["part"], 4],
  ["csv", "disk", ["part"], 6],
  ["json", "disk", ["part"], 6],
  ["delta", "disk", ["part"], 8],
] as const)("random loads of %s on %s by %j match a plain table", async (format, place, partitionBy, numRuns) => {
  const lake = await openLake(place);
  const property = fc.asyncProperty(fc.array(step, { minLength: 3, maxLength: 7 }), async (steps) => {
    const model = lake.table({ format, partitionBy });
    await lake.connection.run("create or replace table oracle (id integer, part varchar, units integer)");
    for (const each of steps.filter(({ mode }) => mode !== "insert_overwrite" || partitionBy.length > 0)) {
      const values = `${quoteLiteral(each.rows)}::struct(id integer, part varchar, units integer)[]`;
      const sql = `select *${each.hasNote ? ", 'n' || units as note" : ""} from (select unnest(${values}, recursive := true))`;
      await lake.connection.run(`create or replace table batch as ${sql}; ${oracleSql(each)}`);
      await model.commit(sql, each.mode, {
        unique_key: each.keys,
        incremental_predicates: each.predicates,
        merge_update_columns: each.updatesUnitsOnly ? ["units"] : [],
        on_schema_change: "sync_all_columns",
      });
      const expected = await lake.rows("from oracle");
      expect(await model.rows()).toEqual(expected);
      if (each.isPlaced && format !== "delta") {
        await model.place();
        expect(await model.rowsAtLocation()).toEqual(expected);
      }
    }
  });
  await fc.assert(property, { seed: 20240325, numRuns, endOnFailure: true });
});
