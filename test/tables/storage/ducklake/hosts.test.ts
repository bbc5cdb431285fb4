import { readFileSync } from "node:fs";
import { afterAll, beforeAll, expect, test } from "vitest";
import { startPostgres } from "../../../../.ci/postgres-server.mjs";
import { withReader } from "../../../support/duckdb-reader.ts";
import { startTx } from "../../../support/process.ts";
import { createProject, profileWith, TestProject } from "../../../support/project.ts";
import { s3Bucket } from "../../../support/s3-server.ts";
import { model } from "./lake.ts";

const MODELS = {
  "models/log.sql": model("select {{ var('id') }} as id", "mode='append', schema='raw'"),
  // Each load adds a key that every host brings, so no file is removed that would make DuckLake see a conflict.
  "models/rounds.sql": model("select {{ var('id') }} // 10 as id", "mode='merge', unique_key='id'"),
  "models/counter.sql": model(
    "select 1 as id, {% if is_incremental() %} (from {{ this }} select n) + {% endif %} 1 as n",
    "mode='merge', unique_key='id'",
  ),
};
const TOTALS = `select (select list(id order by id) from main_raw.log), (select list(id order by id) from rounds),
  (select list(n) from counter)`;

let postgres: Awaited<ReturnType<typeof startPostgres>>;
beforeAll(async () => {
  postgres = await startPostgres();
}, 600_000);
afterAll(() => postgres?.stop());

test("hosts that share a PostgreSQL catalog and S3 write at once, lose nothing and keep the password", async () => {
  const bucket = await s3Bucket();
  const catalog = `postgres:${postgres.connection}`;
  const profile = profileWith({
    external_root: bucket.root,
    secrets: [bucket.secret],
    tx: { ducklake: { catalog: "{{ env_var('LAKE_CATALOG') }}" }, ledger: `${createProject().folder}/ledger` },
  });
  const hosts = [1, 2, 3].map(() => createProject({ ...MODELS, "profiles.yml": profile }));
  const environment = { LAKE_CATALOG: catalog };
  for (const round of [10, 20]) {
    const runs = hosts.map(
      (host, index) => startTx(host, ["run", "--debug", "--vars", `id: ${round + index}`], environment).ended,
    );
    const ended = await Promise.all(runs);
    expect(ended.filter(({ exit, output }) => exit !== 0 || output.includes(postgres.password))).toEqual([]);
  }
  const expected = ["[10, 11, 12, 20, 21, 22] | [1, 2] | [6]"];
  const setUp = `${bucket.secretSql}; load postgres; load ducklake; attach 'ducklake:${catalog}' as lake; use lake`;
  expect(await withReader(":memory:", { setUp }, (reader) => reader.rows(TOTALS))).toEqual(expected);
  await hosts[0].succeed("catalog publish", { environment });
  expect(await hosts[0].snapshot(TOTALS, { setUp: bucket.secretSql })).toEqual(expected);
  const ledger = new TestProject(JSON.parse(profile).shop.outputs.dev.tx.ledger);
  const stored = [...hosts, ledger].flatMap((place) => place.files().map((name) => place.path(name)));
  expect(stored.filter((path) => readFileSync(path).includes(postgres.password))).toEqual([]);
});

test("a wrong password is reported without being shown", async () => {
  const catalog = `postgres:${postgres.connection.replace(postgres.password, "w0rd")}`;
  const project = createProject({ ...MODELS, "profiles.yml": profileWith({ tx: { ducklake: { catalog } } }) });
  const { exit, output } = await project.tx("run -s log --vars 'id: 1'");
  expect(exit).toBe(1);
  expect(output).toMatch(/the DuckLake catalog cannot be opened.*password authentication failed/s);
  expect(output + project.read("target/run_results.json")).not.toContain("w0rd");
});

test("hosts with a catalog file each take up one another's rows through the ledger", async () => {
  const shared = createProject().folder;
  const profile = profileWith({ external_root: shared, tx: { ducklake: { catalog: "own.ducklake" } } });
  const hosts = [1, 2].map(() => createProject({ ...MODELS, "profiles.yml": profile }));
  for (const round of [10, 20]) {
    await Promise.all(hosts.map((host, index) => host.succeed(`run --vars 'id: ${round + index}'`)));
  }
  await hosts[0].succeed("catalog publish");
  expect(await hosts[0].snapshot(TOTALS)).toEqual(["[10, 11, 20, 21] | [1, 2] | [4]"]);
});
