import { afterAll, expect, test } from "vitest";
import { parseTreeSql, readTree } from "../../src/sql/tree/parse.ts";
import { readsOf } from "../../src/sql/tree/reads.ts";
import { findAll, isCall, isExpression, partsOf } from "../../src/sql/tree/walk.ts";
import { openReader } from "../support/duckdb-reader.ts";

const reader = await openReader(":memory:");
afterAll(() => reader.close());

const jsonOf = async (sql: string) =>
  String((await reader.connection.runAndReadAll(parseTreeSql(sql))).getRows()[0][0]);
const treeOf = async (sql: string) => readTree(await jsonOf(sql));

test.each([
  ["selec 1", "syntax"],
  ["create table t (a int)", "other statement"],
  ["pivot t on a", "other statement"],
  ["", "not one statement"],
  ["select 1; select 2", "not one statement"],
])("`%s` has the fault `%s`", async (sql, fault) => {
  expect(await treeOf(sql)).toMatchObject({ fault });
});

test("constants keep their digits, and a text that looks like the tree stays as it is", async () => {
  const text = '"is_null":false,"value":1';
  const constants = partsOf(await treeOf(`select 9007199254740993, 1e999, '${text}'`));
  expect(constants).toMatchObject(["9007199254740993", "Infinity", text].map((value) => ({ value: { value } })));
});

test("`partsOf` stops at the nearest expressions, and `findAll` goes on from the outermost", async () => {
  const [call] = partsOf(await treeOf("select f(g(h(a)), i(b) over ())"));
  expect(partsOf(call)).toMatchObject([{ function_name: "g" }, { function_name: "i" }]);
  expect(findAll(call, isCall).map(({ function_name }) => function_name)).toEqual(["f", "g", "i", "h"]);
  expect(findAll(call, isExpression)).toHaveLength(6);
});

test("a query's reads are found in every clause", async () => {
  const sql = `with C as (from A.b) select Max(x) over (), $1 from c, range(abs(1)), (describe from 'f.csv')
    order by (from (pivot d.e.f on k in (1) using max(v)))`;
  const reads = readsOf(await jsonOf(sql));
  expect({ ...reads, tables: reads.tables.toSorted() }).toEqual({
    tables: [["a", "b"], ["c"], ["d", "e", "f"], ["f.csv"]],
    ctes: new Set(["c"]),
    tableFunctions: new Set(["range"]),
    functions: new Set(["max", "abs"]),
    hasParameters: true,
  });
});
