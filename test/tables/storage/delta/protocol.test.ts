import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { parseCommit } from "../../../../src/tables/storage/delta/protocol/actions.ts";
import { protocolFor } from "../../../../src/tables/storage/delta/protocol/features.ts";
import {
  decodePartitionValue,
  encodePartitionValue,
} from "../../../../src/tables/storage/delta/protocol/partition-values.ts";
import { decodePath, encodePath } from "../../../../src/tables/storage/delta/protocol/paths.ts";
import { retentionOf } from "../../../../src/tables/storage/delta/protocol/properties.ts";
import { decodeStatistics, encodeStatistics } from "../../../../src/tables/storage/delta/protocol/statistics.ts";

const field = (type) => ({ name: "c", type, nullable: true, metadata: {} });
const encoded = (type, min, max) =>
  encodeStatistics({ rows: 2, statistics: { c: { min, max, nulls: 0 } } }, [field(type)]);
const decoded = (type, min, max) =>
  decodeStatistics(`{"numRecords":2,"minValues":{"c":${min}},"maxValues":{"c":${max}}}`, [field(type)]).statistics.c;
const inOrder = (low, high) => Buffer.compare(Buffer.from(low), Buffer.from(high)) <= 0;

describe("statistics", () => {
  test.each([
    ["long", "-999999999999999999", "999999999999999999", "-999999999999999999", "999999999999999999"],
    ["decimal(10,2)", "-0.50", "12.00", "-0.50", "12.00"],
    ["decimal(38,0)", "1", "1234567890123456789", "1", "1234567890123456789"],
    ["boolean", "0", "1", "false", "true"],
    [
      "timestamp_ntz",
      "0001-01-01 00:00:00",
      "9999-12-31 23:59:59.999999",
      '"0001-01-01T00:00:00.000"',
      '"9999-12-31T23:59:59.999999"',
    ],
    ["float", "0.0", "1.1", "-0.0", "1.100000023841858e+0"],
    [
      "timestamp_ntz",
      "1969-12-31 23:59:59.9995",
      "2020-01-01 00:00:00.000001",
      '"1969-12-31T23:59:59.999"',
      '"2020-01-01T00:00:00.001"',
    ],
    [
      "timestamp",
      "2020-01-01 05:30:00+05:30",
      "2020-01-01 00:00:00-08",
      '"2020-01-01T00:00:00.000Z"',
      '"2020-01-01T08:00:00.000Z"',
    ],
  ])("a %s from %s to %s is written exactly or wider", (type, min, max, low, high) => {
    expect(encoded(type, min, max)).toContain(`"minValues":{"c":${low}},"maxValues":{"c":${high}}`);
  });

  test.each([
    ["double", "1", "inf"],
    ["date", "2020-01-01", "12020-01-01"],
    ["string", "a", "\u{10FFFF}".repeat(40)],
  ])("a %s from %s to %s has no bounds", (type, min, max) => {
    expect(JSON.parse(encoded(type, min, max))).toEqual({ numRecords: 2, nullCount: { c: 0 } });
  });

  test("other writers' bounds are made safe", () => {
    expect(decoded("long", "1", "999999999999999999")).toEqual({ min: "1", max: "999999999999999999" });
    expect(decoded("timestamp", '"2020-01-01T00:00:00.000-08:00"', '"2020-01-01T10:00:00.123Z"')).toEqual({
      min: "2020-01-01 08:00:00+00",
      max: "2020-01-01 10:00:00.123999+00",
    });
    expect(decoded("decimal(38,2)", "1.5", "1.2345678901234568e+17")).toEqual({ min: "1.50" });
    expect(decoded("double", "1.0", "2.0")).toBeUndefined();
    expect(decodeStatistics("{broken", [field("long")])).toEqual({});
  });

  const longText = fc.string({
    unit: fc.constantFrom("a", "z", "é", "\uD7FF", "\uFFFF", "😀", "\u{10FFFF}", '"', "1"),
    maxLength: 50,
    size: "max",
  });

  test("a string lies within its bounds, whether tx or a writer that cuts strings off wrote them", () => {
    fc.assert(
      fc.property(longText, (text) => {
        const own = JSON.parse(encoded("string", text, text));
        const prefix = JSON.stringify([...text].slice(0, 32).join(""));
        for (const { min, max } of [
          { min: own.minValues?.c, max: own.maxValues?.c },
          decoded("string", prefix, prefix),
        ]) {
          expect(inOrder(min ?? "", text) && inOrder(text, max ?? text)).toBe(true);
        }
      }),
      { seed: 4, numRuns: 500 },
    );
  });
});

describe("partition values", () => {
  test.each([
    ["timestamp", "2020-01-01 01:00:00+01", "2020-01-01T00:00:00.000000Z", "2020-01-01 00:00:00+00"],
    ["timestamp_ntz", "2020-01-01 00:00:10.5", "2020-01-01 00:00:10.500000", "2020-01-01 00:00:10.5"],
    ["double", "-inf", "-Infinity", "-inf"],
    ["string", "007", "007", "007"],
  ])("a %s %s is logged as %s", (type, text, logged, back) => {
    expect(encodePartitionValue(text, type)).toBe(logged);
    expect(decodePartitionValue(logged, type)).toBe(back);
  });

  test.each([
    ["decimal(10,8)", "1E-8", "0.00000001"],
    ["decimal(5,2)", "1.5", "1.50"],
    ["double", "1.0E10", "10000000000.0"],
    ["timestamp", "2020-01-01 00:00:00.000000", "2020-01-01 00:00:00+00"],
    ["string", "", null],
  ])("another writer's %s %s is %s", (type, logged, text) => {
    expect(decodePartitionValue(logged, type)).toBe(text);
  });
});

test("any path survives the log", () => {
  fc.assert(
    fc.property(fc.string({ unit: fc.constantFrom(..."a %20+#?:=/é😀") }), (name) => {
      expect(decodePath(encodePath(`p=${name}`), "/lake/t")).toBe(`p=${name}`);
    }),
    { seed: 4 },
  );
});

test.each([
  ["file:/lake/t/a%20b.parquet", "/lake/t", "a b.parquet"],
  ["file:///other/a.parquet", "/lake/t", "/other/a.parquet"],
  ["s3a://lake/t/a+b.parquet", "s3://lake/t", "a+b.parquet"],
])("the path %s in %s is %s", (uri, location, path) => {
  expect(decodePath(uri, location)).toBe(path);
});

test("an upgraded protocol lists what the old one implied", () => {
  expect(protocolFor([field("timestamp_ntz")], { minReaderVersion: 1, minWriterVersion: 3 })).toEqual({
    minReaderVersion: 3,
    minWriterVersion: 7,
    readerFeatures: ["timestampNtz"],
    writerFeatures: ["appendOnly", "invariants", "checkConstraints", "timestampNtz"],
  });
});

test("the retention is the table's own, or a week", () => {
  const withRetention = (text) => ({ configuration: { "delta.deletedFileRetentionDuration": text } });
  expect(retentionOf({})).toBe(7 * 86_400_000);
  expect(retentionOf(withRetention("INTERVAL 1 day 2 hours"))).toBe(26 * 3_600_000);
  expect(() => retentionOf(withRetention("soon"))).toThrow("is not a duration");
});

test.each([
  ["", "a commit is empty"],
  ['{"add":{"path":"a"', "not JSON"],
  ['{"add":{"path":"a","modificationTime":1}}', "`add.size` is missing"],
])("the commit %j is damaged", (text, message) => {
  expect(() => parseCommit(text, "0.json")).toThrow(message);
});
