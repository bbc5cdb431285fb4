import { beforeAll, describe, expect, test } from "vitest";
import { type Lake, openLake } from "./lake.ts";

const VALUES = [
  "'b'::enum('b', 'a, (c', 'HUGEINT')",
  "340282366920938463463374607431768211455::uhugeint",
  "interval '1 month 2 days 3.000004 seconds'",
  "[-interval 3 hour]",
  "'12:00:00+02'::timetz",
  "'101'::bit",
  "'123456789012345678901234567890123456789012345'::bignum",
  "[1, 2]::integer[2]",
  "union_value(a := 1)::union(a integer, b varchar)",
  `'{"a":1}'::json`,
  "'2020-01-01 00:00:01'::timestamp_s",
  "'2020-01-01 00:00:01.123456789'::timestamp_ns",
  "timestamptz '2020-01-01 10:00:00.000001+02'",
  "'\\x00\\xff'::blob",
  "'389f909a-eb4b-4754-b13b-fca889dc26c6'::uuid",
  "map {1: 'a, b'}",
  `['a,b', '', 'NULL', null, ' x', 'q''"\\']`,
  `{'a "b", c': 'x, y', 'd': [1.1::decimal(38,20)]}`,
  "'nan'::double",
  "'-inf'::float",
  "0.1::float",
  "12345678901234567890.123456789012345678::decimal(38,18)",
  "12.5::decimal(38,2)",
  "18446744073709551615::ubigint",
  "''",
  "' a' || chr(13) || chr(10) || '#\"b '",
  "'infinity'::date",
];

let lake: Lake;
beforeAll(async () => {
  lake = await openLake();
});

const asText = (sql: string) => lake.rows(`select columns(*)::varchar from (${sql})`);

describe.each(["parquet", "csv", "json"] as const)("%s", (format) => {
  test.each([[[]], [["p"]]])("keeps every type and value, with partitions %j", async (partitionBy) => {
    const row = VALUES.map((value, index) => `${value} as "${VALUES.length - index}"`).join(", ");
    const sql = `select 1 as p, ${row} union all by name select 2 as p`;
    const model = lake.table({ format, partitionBy });
    await model.run(sql);
    expect(await lake.connection.describe(model.sql)).toEqual(await lake.connection.describe(sql));
    expect(await asText(model.sql)).toEqual(await asText(sql));
  });

  test.each(["null::varchar", "''", "chr(10)", "chr(13)", "repeat('x', 3000000)", "{'a': 1}"])(
    "keeps a lone column of %s",
    async (value) => {
      const sql = `select ${value} as v from range(2)`;
      const model = lake.table({ format });
      await model.run(sql);
      expect(await lake.rows(`select md5(v::varchar) from (${model.sql})`)).toEqual(
        await lake.rows(`select md5(v::varchar) from (${sql})`),
      );
    },
  );

  test("makes a HUGEINT an exact decimal, or fails", async () => {
    const model = lake.table({ format });
    const big = "9".repeat(38);
    await model.run(`select ${big}::hugeint as total, {'HUGEINT': [${big}::hugeint]} as nested`);
    expect(model.head.columns.map(({ type }) => type)).toEqual(["DECIMAL(38,0)", "STRUCT(HUGEINT DECIMAL(38,0)[])"]);
    expect(await asText(model.sql)).toEqual([[big, `{'HUGEINT': [${big}]}`]]);
    await expect(model.run(`select ${big}::hugeint + 1 as total`)).rejects.toThrow(/DECIMAL\(38,0\)/);
  });

  test("renames columns of one name", async () => {
    const model = lake.table({ format });
    await model.run("select 1 as a, 'x' as A, 3 as a -- three");
    expect(model.head.columns.map(({ name }) => name)).toEqual(["a", "A_1", "a_2"]);
    expect(await model.rows()).toEqual([[1, "x", 3]]);
  });
});

test.each([
  ["select row(1, 2) as pair", [], "column `pair` is a struct whose fields have no names"],
  ["select 1 as day", ["day"], "names every column"],
  ["select 1 as day, 2 as units", ["dya"], "partitioned by `dya`"],
  ["select '__HIVE_DEFAULT_PARTITION__' as p, 1 as id", ["p"], "readers take for NULL"],
])("refuses %s by %j", async (sql, partitionBy, message) => {
  await expect(lake.table({ partitionBy }).run(sql)).rejects.toThrow(message);
});
