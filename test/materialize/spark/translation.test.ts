import { join } from "node:path";
import { afterAll, beforeAll, describe, expect, test } from "vitest";
import type { Database } from "../../../src/engine/database.ts";
import { openDatabase } from "../../../src/engine/open.ts";
import { query } from "../../../src/engine/spark/relations.ts";
import type { SparkSession } from "../../../src/engine/spark/session.ts";
import { scanOf } from "../../../src/materialize/spark/scans.ts";
import { allConstructs } from "../../../src/materialize/spark/translate/constructs.ts";
import { translate } from "../../../src/materialize/spark/translate/translate.ts";
import { noRowsSql } from "../../../src/tables/storage/file-scan.ts";
import { tableType } from "../../../src/tables/storage/files/column-types.ts";
import { scratchFolder } from "../../support/scratch.ts";
import { openSparkSession } from "../../support/spark-server.ts";
import { EQUAL, FAILING, GUARDED, REFUSED, TABLES } from "./cases.ts";

const folder = scratchFolder();
const tables = new Map();
const translations = new Map();
let database: Database;
let spark: SparkSession;
let results = 0;

const onDuckDB = (work) => database.withConnection(work);
const translated = (sql) =>
  onDuckDB(async (connection) => translate(sql, tables, await connection.describe(sql), connection));

const translatedOnce = (sql) => translations.get(sql) ?? translations.set(sql, translated(sql)).get(sql);

/** Each value as text, which tells the two zeros apart. A NaN has no sign that matters. */
async function textsOf(sql) {
  const { rows } = await onDuckDB((connection) => connection.query(`select columns(*)::varchar from (${sql})`));
  return rows.map((row) => JSON.stringify(row.map((cell) => (cell === "-nan" ? "nan" : cell)))).sort();
}

async function onSpark(sql) {
  const result = join(folder, `result-${results++}`);
  await spark.write(query(sql), result, [], {});
  return `from '${result}/*.parquet'`;
}

beforeAll(async () => {
  spark = await openSparkSession();
  database = await openDatabase({ path: ":memory:", workingDirectory: folder, environment: {} });
  for (const [name, sql] of Object.entries(TABLES)) {
    const path = join(folder, `${name}.parquet`);
    // A dictionary would keep only one of the two zeros.
    await onDuckDB((connection) =>
      connection.run(`create table ${name} as ${sql}; copy ${name} to '${path}' (dictionary_size_limit 0)`),
    );
    const columns = await onDuckDB((connection) => connection.describe(`from ${name}`));
    tables.set(name, columns);
    await spark.createView(
      name,
      await scanOf(spark, { root: folder, columns, partitionBy: [], files: [{ path, size: 0 }] }),
    );
  }
});

afterAll(async () => {
  await spark?.close();
  await database?.close();
});

describe("DuckDB and Spark", () => {
  test.each(Object.entries(EQUAL))("agree on %s", async (_, sql) => {
    const translation = await translatedOnce(sql);
    const stored = translation.columns.map((column) => ({ ...column, type: tableType(column) }));
    const given = await spark.describe(query(translation.sql));
    expect(await onDuckDB((connection) => connection.describe(noRowsSql(given)))).toEqual(stored);
    const [expected, actual] = [await textsOf(sql), await textsOf(await onSpark(translation.sql))];
    const lacking = (rows, others) => rows.filter((row) => !others.includes(row)).slice(0, 3);
    expect(lacking(actual, expected)).toEqual(lacking(expected, actual));
    expect(actual).toEqual(expected);
    expect(expected.length).toBeGreaterThan(0);
  });

  test.each(FAILING)("both fail at %s", async (sql) => {
    await expect(textsOf(sql)).rejects.toThrow(/Out of Range|Conversion/);
    await expect(onSpark((await translated(sql)).sql)).rejects.toThrow(/overflow|range|cast|too large/i);
  });

  test.each(GUARDED)("would differ at %s, so Spark fails", async (sql) => {
    await expect(onSpark((await translated(sql)).sql)).rejects.toThrow("on Spark than on DuckDB");
  });
});

test("every construct on the list has a case", async () => {
  const used = new Set();
  for (const sql of Object.values(EQUAL)) {
    for (const construct of (await translatedOnce(sql)).constructs) {
      used.add(construct);
    }
  }
  expect([...used].sort()).toEqual(allConstructs().sort());
});

test.each(Object.entries(REFUSED))("refuses %s", async (sql, construct) => {
  await expect(translated(sql)).rejects.toThrow(construct);
});

test.each([
  ["set default_null_order = 'nulls_first'", "reset default_null_order", "`default_null_order`"],
  ["create macro length(s) as 1", "drop macro length", "the macro length()"],
])("refuses after %s", async (change, undo, message) => {
  await onDuckDB((connection) => connection.run(change));
  await expect(translated("select length(s) from t")).rejects.toThrow(message);
  await onDuckDB((connection) => connection.run(undo));
});
