import { expect, test } from "vitest";
import { tablesWrittenBy } from "../../src/sql/writes.ts";

test.each([
  "insert into main.t values (1)",
  'INSERT OR REPLACE INTO "db"."main"."T" from other',
  "with new as (from other) insert into t from new",
  "update /* all */ t set n = 1",
  "delete from t using other where true",
  "merge into t using other on true when matched then delete",
  "truncate t",
  "truncate table t",
  "alter table other rename to t",
  "create or replace table t as from other",
  "drop table if exists t",
  "copy t from 'rows.csv'",
  "prepare later as delete from t",
  "explain analyze update t set n = 1",
])("%s may change t", (statement) => {
  expect(tablesWrittenBy(statement)).toContain("t");
});

test.each(["select * from t", "insert into other from t", "copy (from t) to 'out.csv'", "create view v as from t"])(
  "%s leaves t alone",
  (statement) => {
    expect(tablesWrittenBy(statement)).not.toContain("t");
  },
);

test.each(["import database 'dump'", "copy from database a to b"])("%s may change any table", (statement) => {
  expect(tablesWrittenBy(statement)).toBe("all");
});
