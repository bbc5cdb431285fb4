// A dbt-duckdb lakehouse as its users have it, on a real S3 server, taken over from what dbt-duckdb left.
import { readFileSync } from "node:fs";
import { expect, test } from "vitest";
import { openStore } from "../../src/stores/open.ts";
import { withReader } from "../support/duckdb-reader.ts";
import { createProject, profileWith } from "../support/project.ts";
import { runPython } from "../support/readers.ts";
import { s3Bucket } from "../support/s3-server.ts";

const output = (name: string) => `    ${name}:
      type: duckdb
      path: lake.duckdb
      schema: ${name}
      plugins: [{module: delta}]
      extensions: [httpfs, parquet]
      secrets:
        - type: s3
          key_id: "{{ env_var('S3_KEY') }}"
          secret: "{{ env_var('S3_SECRET') }}"
          endpoint: "{{ env_var('S3_ENDPOINT') }}"
          url_style: path
          use_ssl: 'false'
`;

const filesFor = (root: string) => ({
  "profiles.yml": `shop:\n  target: "{{ env_var('DBT_TARGET') }}"\n  outputs:\n${output("dev")}${output("prod")}`,
  "dbt_project.yml": `name: shop
profile: shop
models:
  shop:
    +external_root: ${root}
    bronze: {+materialized: external, +mode: overwrite, +schema: bronze}
    gold: {+materialized: external, +mode: overwrite, +schema: gold}
`,
  "macros/external_location.sql": `{% macro external_location(relation, config) -%}
  {%- set root = config.get('external_root', validator=validation.any[basestring]) -%}
  {{ root }}/{{ target.schema }}/{{ model['fqn'][1] }}/{{ model['alias'] }}{{ '' if config.get('options') else '.parquet' }}
{%- endmacro %}`,
  "models/sources.yml": `sources:
  - name: landing
    tables:
      - name: sales
        meta: {external_location: "delta_scan('${root}/landing/sales')"}
      - name: first_sales
        meta: {plugin: delta, delta_table_path: "${root}/landing/sales", as_of_version: 0}
`,
  "models/bronze/sales.sql": "{{ config(options={'partition_by': 'region'}) }} from {{ source('landing', 'sales') }}",
  "models/bronze/first_sales.sql": "from {{ source('landing', 'first_sales') }}",
  "models/gold/totals.sql": "select region, sum(amount) as amount from {{ ref('sales') }} group by 1",
});

const WHAT_DBT_LEFT = `
  import duckdb, pyarrow
  from deltalake import write_deltalake
  for region, amount in [("north", 1), ("south", 2)]:
      rows = pyarrow.table({"region": [region], "amount": [amount]})
      write_deltalake(given["root"] + "/landing/sales", rows, mode="append", storage_options=given["options"])
  catalog = duckdb.connect(given["catalog"])
  catalog.execute(given["secret"] + f""";
      copy (from (values ('north', 1), ('gone', 9)) t(region, amount)) to '{given["root"]}/prod/bronze/sales' (format parquet, partition_by region);
      copy (select 'mine' as note) to '{given["root"]}/prod/bronze/sales/notes.csv';
      create schema prod_bronze; create schema dev_bronze;
      create view prod_bronze.sales as from read_parquet('{given["root"]}/prod/bronze/sales/*/*.parquet');
      create table dev_bronze.sales as select 'only for dev' as note""")
  catalog.close()`;

test("it runs unchanged, doubles no row, spares other files and leaks no secret", async () => {
  const bucket = await s3Bucket();
  const project = createProject(filesFor(bucket.root));
  await runPython(WHAT_DBT_LEFT, {
    root: bucket.root,
    options: bucket.storageOptions,
    secret: bucket.secretSql,
    catalog: project.path("lake.duckdb"),
  });
  const environment = {
    DBT_TARGET: "prod",
    S3_KEY: bucket.keyId,
    S3_SECRET: bucket.secretKey,
    S3_ENDPOINT: bucket.endpoint,
  };
  const reading = { setUp: bucket.secretSql, file: "snapshot/lake_prod.duckdb" };

  await project.succeed("run -s totals", { environment });
  expect(await project.snapshot("from prod_gold.totals order by 1", reading)).toEqual(["gone | 9", "north | 1"]);
  const { stderr, output } = await project.succeed("build --debug", { environment });
  expect(stderr).toBe("");
  expect(await project.snapshot("from prod_gold.totals order by 1", reading)).toEqual(["north | 1", "south | 2"]);
  expect(await project.snapshot("from prod_bronze.first_sales", reading)).toEqual(["north | 1"]);
  expect(
    await project.snapshot("select distinct table_schema from information_schema.tables order by 1", reading),
  ).toEqual(["prod_bronze", "prod_gold"]);
  const location = `${bucket.root}/prod/bronze/sales`;
  expect(await project.queryFiles(`select region, amount from '${location}/**/*.parquet' order by 1`, reading)).toEqual(
    ["north | 1", "south | 2"],
  );
  expect(await project.queryFiles(`from '${location}/notes.csv'`, reading)).toEqual(["mine"]);

  const store = openStore(bucket.storage);
  const objects = await Promise.all((await store.list(bucket.root)).map(({ address }) => store.get(address)));
  const written = [output, ...objects, ...project.files().map((file) => readFileSync(project.path(file)))];
  expect(written.filter((contents) => contents.includes(bucket.secretKey))).toEqual([]);
  store.close();
});

test("the snapshot is published to S3, and a new host pulls everything from the bucket", async () => {
  const bucket = await s3Bucket();
  const published = `${bucket.root}/catalog/shop.duckdb`;
  const files = {
    "profiles.yml": profileWith({
      external_root: bucket.root,
      secrets: [bucket.secret],
      tx: { publish: [published, "snapshot/warehouse.duckdb"] },
    }),
    "seeds/rates.csv": "rate\n5\n",
    "models/a.sql": "{{ config(materialized='external') }} from {{ ref('rates') }}",
    "models/log.sql":
      "{{ config(materialized='incremental') }} select {{ var('turn', 1) }} as turn, rate from {{ ref('a') }}",
    "models/lens.sql": "from {{ ref('log') }}",
  };
  await createProject(files).succeed("build");
  const setUp = `${bucket.secretSql}; attach '${published}' as shop (read_only)`;
  expect(await withReader(":memory:", { setUp }, (reader) => reader.rows("from shop.lens, shop.a"))).toEqual([
    "1 | 5 | 5",
  ]);

  const host = createProject(files);
  await host.succeed("catalog pull");
  expect(await host.query("from lens, rates", { setUp: bucket.secretSql })).toEqual(["1 | 5 | 5"]);
  expect(await host.snapshot("from lens")).toEqual(["1 | 5"]);
  await createProject(files).succeed("run -s log --vars 'turn: 2'");
  expect((await createProject(files).succeed("query 'from lens order by 1' --format csv")).stdout).toBe(
    "turn,rate\n1,5\n2,5\n",
  );
});

test.each([
  [{ secret: "not-the-secret" }, undefined, "`secret`"],
  [{ endpoint: "127.0.0.1:1" }, undefined, "`endpoint`"],
  [{ use_ssl: "true" }, undefined, "`use_ssl: false`"],
  [{}, "s3://no-such-bucket/lake", "no-such-bucket"],
])("a build with %o names the setting at fault", async (change, root, words) => {
  const bucket = await s3Bucket();
  const project = createProject({
    "profiles.yml": profileWith({ external_root: root ?? bucket.root, secrets: [{ ...bucket.secret, ...change }] }),
    "models/a.sql": "{{ config(materialized='external') }} select 1",
  });
  const { exit, stderr } = await project.tx("build");
  expect([exit, stderr]).toEqual([2, expect.stringContaining(words)]);
});
