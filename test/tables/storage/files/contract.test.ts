import { beforeAll, describe, expect, test } from "vitest";
import { quoteLiteral } from "../../../../src/sql/quote.ts";
import { type Lake, openLake } from "./lake.ts";

const VALUES = ["007", "NULL", "null", "", null, "a/b=c%d", "é+:#?", "a b", "a%20b", "it's *[x]", ".."];
const AWKWARD = `select unnest(${quoteLiteral(VALUES)}) as p, unnest(range(${VALUES.length}))::integer as id`;
const days = (...numbers: number[]) => `select unnest(${quoteLiteral(numbers)}) as day, 'x' as note`;

const cases = (["disk", "s3"] as const).flatMap((place) =>
  (["parquet", "csv", "json"] as const).map((format) => ({ place, format })),
);

describe.each(cases)("$format on $place", ({ place, format }) => {
  let lake: Lake;
  beforeAll(async () => {
    lake = await openLake(place);
  });

  test("gives partition values back as written", async () => {
    const model = lake.table({ format, partitionBy: ["P"] });
    await model.run(AWKWARD);
    expect(await model.rows()).toEqual(await lake.rows(AWKWARD));
    expect(await model.rowsAtLocation()).toEqual(await lake.rows(AWKWARD));
    expect(await lake.rows(`select id from (${model.sql}) where p = 'NULL' or p is null`)).toEqual([[1], [4]]);
    expect(await model.current()).toEqual(model.head);
  });

  test("a column named filename is the model's own", async () => {
    const model = lake.table({ format, partitionBy: ["p"] });
    const sql = `select *, 'a.csv' as filename from (${AWKWARD})`;
    await model.run(sql);
    await model.run(`${sql} where id < 2`, "merge", { unique_key: ["id", "filename"] });
    expect(await lake.rows(`from (${model.sql}) where filename = 'a.csv'`)).toEqual(await lake.rows(sql));
    const followed = `select count(*) from (${model.format.followSql(model.head)}) where filename = 'a.csv'`;
    expect(await lake.rows(followed)).toEqual([[BigInt(VALUES.length)]]);
  });

  test("is not misled by the folders above the table", async () => {
    const model = lake.table({ format, partitionBy: ["day"], under: "day=9/note=y/[a]*/" });
    await model.run(days(1, 2));
    expect(await model.rows()).toEqual(await lake.rows(days(1, 2)));
    expect(await model.rowsAtLocation()).toEqual(await lake.rows(days(1, 2)));
  });

  test.each([[[]], [["day"]]])("an empty model keeps its types, with partitions %j", async (partitionBy) => {
    const model = lake.table({ format, partitionBy });
    await model.run(days(1, 2));
    await model.run(`${days(1)} where false`);
    expect(await lake.connection.describe(model.sql)).toEqual(await lake.connection.describe(days(1)));
    expect(await model.rows()).toEqual([]);
    expect(await model.rowsAtLocation()).toEqual([]);
    model.said.length = 0;
    await model.run(days(3), "append");
    expect(await model.rowsAtLocation()).toEqual([[3, "x"]]);
    expect(model.said).toEqual([]);
  });

  test.each([[[]], [["day"]]])("a failed write leaves nothing behind, with partitions %j", async (partitionBy) => {
    const model = lake.table({ format, partitionBy });
    await model.run(days(1));
    const before = await model.paths(model.table.versionsFolder);
    const failing = "select i % 2 as day, if(i = 700000, error('no stock'), 'x') as note from range(800000) t(i)";
    await expect(model.run(failing)).rejects.toThrow("no stock");
    expect(await model.paths(model.table.versionsFolder)).toEqual(before);
    expect(await model.rowsAtLocation()).toEqual([[1, "x"]]);
  });

  test("removes a partition that is gone, says so, and leaves other files and earlier versions", async () => {
    const model = lake.table({ format, partitionBy: ["day"] });
    await model.run(days(1, 2));
    const earlier = model.sql;
    await lake.store.put(`${model.table.location}/README.md`, "ours");
    await model.run(days(2, 3));
    expect(await model.paths()).toEqual(["README.md", `day=2/data_0.${format}`, `day=3/data_0.${format}`]);
    expect(model.said).toEqual(["removed 1 partition that `orders` no longer has: day=1"]);
    expect(await lake.rows(earlier)).toEqual(await lake.rows(days(1, 2)));
  });

  test("a location that is one file shows every batch, also after a new column", async () => {
    const model = lake.table({ format });
    await model.run("select 1 as id", "append");
    await model.run("select 2 as id, 'b' as note", "append", { on_schema_change: "append_new_columns" });
    expect(await lake.rows(`from read_${format}('${model.table.location}')`)).toEqual(
      await lake.rows(
        `select id::${format === "parquet" ? "integer" : "bigint"}, note from (values (1, null), (2, 'b')) t(id, note)`,
      ),
    );
  });

  test("changes between one file, a folder and other partitions, also when cut short", async () => {
    const model = lake.table({ format });
    const sql = "select 1 as day, 'x' as note, 2 as units";
    const layouts = { "": [], "day=1/": ["day"], "note=x/day=1/": ["note", "day"] };
    for (const isRecorded of [true, false]) {
      for (const [folder, partitionBy] of [...Object.entries(layouts), ["", []] as const]) {
        model.table = { ...model.table, partitionBy };
        await model.commit(sql);
        const known = model.known;
        await model.place();
        model.known = isRecorded ? model.known : known;
        expect(await model.paths()).toEqual(folder === "" ? [] : [`${folder}data_0.${format}`]);
        expect((await lake.store.stat(model.table.location)) !== undefined).toBe(folder === "");
        expect(await model.rowsAtLocation()).toEqual([[1, "x", 2]]);
      }
    }
  });

  test("copies only what changed, and restores a location that was deleted", async () => {
    const model = lake.table({ format, partitionBy: ["day"] });
    await model.run(days(1), "append");
    const [first] = await lake.store.list(model.table.location);
    await model.run(days(2), "append");
    expect((await lake.store.list(model.table.location))[0]).toEqual(first);
    await lake.store.delete((await lake.store.list(model.table.location)).map(({ address }) => address));
    await model.run(days(3), "append");
    expect(await model.rowsAtLocation()).toEqual(await lake.rows(days(1, 2, 3)));
  });

  test.each([[[]], [["day"]]])("takes over what it finds, with partitions %j", async (partitionBy) => {
    const model = lake.table({ format, partitionBy });
    await model.run(days(1, 2));
    model.known = undefined;
    const found = await model.rowsInPlace();
    expect(await lake.rows(`select day::integer, note from (${found})`)).toEqual(await lake.rows(days(1, 2)));
    await model.run(days(2, 3), "append", { on_schema_change: "fail" });
    expect(await lake.rows(`select day, note from (${model.sql})`)).toEqual(await lake.rows(days(1, 2, 2, 3)));
    expect(await model.rowsAtLocation()).toEqual(await model.rows());
  });
});
