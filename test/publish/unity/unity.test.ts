import { expect, test } from "vitest";
import { createProject, type Files, profileWith } from "../../support/project.ts";
import { runPython } from "../../support/readers.ts";
import { startUnity, TOKEN } from "./mock-server.ts";

const external = (query: string, config = "") => `{{ config(materialized='external', ${config}) }} ${query}`;
const described = (description: string) =>
  JSON.stringify({ models: [{ name: "orders", description: "Orders", columns: [{ name: "ID", description }] }] });

const ORDERS = "select 1 as id, 1.50 as price, [{'a b': 1::bigint}] as items, map {'k': now()} as seen, 'eu' as region";
const MODELS = {
  "models/orders.sql": external(ORDERS, "format='delta', partition_by='region'"),
  "models/flat.sql": external("select 2 as id"),
  "models/parts.sql": external("select 3 as id, 'x' as part", "partition_by='part'"),
  "models/text.sql": external("select 4 as id", "format='csv'"),
  "models/seen.sql": "select 5 as id",
  "models/schema.yml": described("The key"),
};

async function setUp(files: Files = MODELS, settings = {}) {
  const unity = await startUnity();
  const profile = profileWith({ tx: { unity: { url: unity.url, catalog: "lake", token: TOKEN, ...settings } } });
  const project = createProject({ ...files, "profiles.yml": profile });
  /** The requests of one command that change something. */
  const changesBy = async (line: string) => {
    const start = unity.exchanges.length;
    expect((await project.succeed(line)).output).not.toContain("warning");
    const changes = unity.exchanges.slice(start).filter(({ method }) => method !== "GET");
    return changes.map(({ method, url, body }) => `${method} ${body?.name ?? url.split(".").at(-1)}`).sort();
  };
  return { unity, project, changesBy };
}

test("published Delta and Parquet models are registered, and kept in step", async () => {
  const { unity, project, changesBy } = await setUp();
  expect(await changesBy("run --publish never")).toEqual([]);
  expect(await changesBy("run")).toEqual(["POST flat", "POST main", "POST orders", "POST parts"]);
  expect(unity.tables.get("lake.main.orders")).toMatchObject({
    table_type: "EXTERNAL",
    data_source_format: "DELTA",
    storage_location: `file://${project.path("orders")}`,
    comment: "Orders",
    columns: [
      { name: "id", type_name: "INT", type_text: "int", position: 0, comment: "The key" },
      { type_name: "DECIMAL", type_text: "decimal(3,2)", type_precision: 3, type_scale: 2 },
      { type_name: "ARRAY", type_text: "array<struct<`a b`:bigint>>" },
      { type_name: "MAP", type_text: "map<string,timestamp>" },
      {
        type_name: "STRING",
        partition_index: 0,
        type_json: '{"name":"region","type":"string","nullable":true,"metadata":{}}',
      },
    ],
  });

  const requests = unity.exchanges.length;
  await project.succeed("run");
  expect(unity.exchanges).toHaveLength(requests);

  project.write({ "models/schema.yml": described("Its key"), "models/parts.sql": external("select 3 as other") });
  expect(await changesBy("run")).toEqual(["DELETE orders", "DELETE parts", "POST orders", "POST parts"]);
  expect(unity.tables.get("lake.main.parts").storage_location).toBe(`file://${project.path("parts.parquet")}`);

  project.write({ "models/parts.sql": null, "models/flat.sql": external("select 2 as id", "schema='gold'") });
  await changesBy("run");
  expect([...unity.tables.keys()].sort()).toEqual(["lake.main.orders", "lake.main_gold.flat"]);
  expect(project.exists("parts.parquet")).toBe(true);
});

test("a table of someone else, or one that the server refuses, is reported and holds up no other", async () => {
  const { unity, project } = await setUp({
    ...MODELS,
    "models/odd.sql": external("select 1 as id", "alias='a b'"),
    "models/clock.sql": external("select time '12:00' as noon"),
  });
  const theirs = [{ name: "flat" }, { name: "other", properties: { "tx.owner": "shop/prod" } }];
  unity.schemas.add("lake.main");
  for (const table of theirs) {
    unity.tables.set(`lake.main.${table.name}`, table);
  }
  const { output } = await project.succeed("run");
  expect(output).toMatch(/`lake.main.flat` is not up to date .* which shop\/dev did not register/);
  expect(output).toMatch(/`lake.main.a b` is not up to date .* answered 400: Name is not valid/);
  expect(output).toContain("column `noon` has the type TIME, which Unity Catalog lacks");
  expect([...unity.tables.values()]).toMatchObject([...theirs, {}, {}]);
});

test("a failed registration loses no data, and the next command makes it good", async () => {
  const { unity, project, changesBy } = await setUp();
  await project.succeed("run");
  project.write({ "models/flat.sql": external("select 2 as id, 3 as more") });
  unity.failing = /POST/;
  expect((await project.succeed("run --warn-error")).output).toMatch(/could not be registered: .* 500: out of order/);
  expect(await project.snapshot("from flat")).toEqual(["2 | 3"]);
  unity.failing = undefined;
  // The table is gone from the server, although it is again as it was when last registered.
  project.write({ "models/flat.sql": MODELS["models/flat.sql"] });
  expect(await changesBy("run -s flat")).toEqual(["POST flat"]);
});

test.each([
  [{ token: "wrong-t0ken" }, /answered 401: Invalid token: Bearer \*+\n.*check the token/],
  [{ catalog: "pond" }, /answered 404: Catalog not found: pond/],
  [{ url: "http://127.0.0.1:1" }, /Unity Catalog at http:\/\/127.0.0.1:1 cannot be reached/],
])("the settings %j give a warning that names the cause", async (settings, message) => {
  const { project } = await setUp({ "models/flat.sql": MODELS["models/flat.sql"] }, settings);
  expect((await project.succeed("run")).output).toMatch(message);
});

test("a source names a Unity table, and every exchange fits the client that is generated from the specification", async () => {
  const { unity, project } = await setUp();
  await project.succeed("run");
  project.write({ "models/parts.sql": external("select 3 as id, 'y' as part, 1 as n", "partition_by='part'") });
  await project.succeed("run");
  const tables = [
    { name: "orders" },
    { name: "flat" },
    { name: "parts" },
    { name: "gone", meta: { unity_table: "lake.main.gone" } },
  ];
  const reader = createProject({
    "profiles.yml": project.read("profiles.yml").replaceAll('"dev"', '"reader"'),
    "models/sources.yml": JSON.stringify({
      sources: [{ name: "main", meta: { unity_table: "{schema}.{name}" }, tables }],
    }),
    "models/all.sql": `{{ config(materialized='table') }} select o.id, f.id as f, part
      from {{ source('main', 'orders') }} o, {{ source('main', 'flat') }} f, {{ source('main', 'parts') }}`,
    "models/none.sql": "from {{ source('main', 'gone') }}",
  });
  expect((await reader.tx("run")).output).toMatch(/the source `main.gone` cannot be read: .* 404: Table not found/);
  expect(await reader.query('from "all"')).toEqual(["1 | 2 | y"]);

  // The generated client makes each of tx's calls again, to a server in the first one's state at the start.
  const fresh = await startUnity();
  const script = `
    import asyncio
    from urllib.parse import parse_qsl, unquote, urlparse
    import unitycatalog.client as uc

    async def replay():
        async with uc.ApiClient(uc.Configuration(host=given["url"] + "/api/2.1/unity-catalog")) as client:
            client.set_default_header("Authorization", "Bearer " + given["token"])
            tables, schemas = uc.TablesApi(client), uc.SchemasApi(client)
            for each in given["exchanges"]:
                url, body = urlparse(each["url"]), each["body"]
                kind, _, name = url.path.split("unity-catalog/")[1].partition("/")
                query = {key: int(value) if key == "max_results" else value for key, value in parse_qsl(url.query)}
                call = {
                    ("POST", "schemas", False): lambda: schemas.create_schema(uc.CreateSchema.from_dict(body)),
                    ("POST", "tables", False): lambda: tables.create_table(uc.CreateTable.from_dict(body)),
                    ("GET", "tables", False): lambda: tables.list_tables(**query),
                    ("GET", "tables", True): lambda: tables.get_table(unquote(name)),
                    ("DELETE", "tables", True): lambda: tables.delete_table(unquote(name)),
                }[each["method"], kind, bool(name)]
                try:
                    reply = await call()
                    print(json.dumps(reply if isinstance(reply, dict) else reply.to_dict()))
                except uc.ApiException as error:
                    print(error.body)

    asyncio.run(replay())`;
  const printed = await runPython(script, { url: fresh.url, token: TOKEN, exchanges: unity.exchanges });
  const calls = ({ exchanges }: typeof unity) =>
    exchanges.map(({ method, url, body, status }) => ({ method, url, body, status }));
  expect(calls(fresh)).toEqual(calls(unity));
  expect(printed.split("\n").map((line) => JSON.parse(line))).toEqual(fresh.exchanges.map(({ reply }) => reply));
  expect(calls(unity).filter(({ url }) => url.includes("page_token"))).not.toEqual([]);
});
