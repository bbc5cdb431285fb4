// Hosts that share nothing but a bucket. Each reaches it through a proxy of its own, which can hold it up.
import { expect, onTestFinished, test } from "vitest";
import { writeCheckpoint, writeDocument } from "../../src/ledger/documents.ts";
import { Ledger } from "../../src/ledger/ledger.ts";
import { openStore } from "../../src/stores/open.ts";
import { withReader } from "../support/duckdb-reader.ts";
import { type Rule, startFaultyProxy } from "../support/faulty-proxy.ts";
import { startTx } from "../support/process.ts";
import { createProject, type Files, profileWith } from "../support/project.ts";
import { s3Bucket } from "../support/s3-server.ts";
import { openLedger } from "./daily-lake.ts";

const DAY = "select {{ var('day') }} as day";
const external = (config = "", sql = DAY) => `{{ config(materialized='external', ${config}) }} ${sql}`;
const INCREMENTAL = `{{ config(materialized='incremental') }} ${DAY}`;
const STORING = { method: "PUT", url: /snapshots\/.*\.catalog/ };

async function sharedLake(files: Files) {
  const bucket = await s3Bucket();
  const snapshot = `${bucket.root}/shop.duckdb`;
  const read = (sql: string) =>
    withReader(
      ":memory:",
      { setUp: `${bucket.secretSql}; attach '${snapshot}' as shop (read_only); use shop` },
      (reader) => reader.rows(sql),
    );
  async function newHost(tx = {}) {
    const proxy = await startFaultyProxy(bucket);
    onTestFinished(() => proxy.close());
    const profile = { external_root: bucket.root, secrets: [proxy.secret], tx: { publish: [snapshot], ...tx } };
    const project = createProject({ ...files, "profiles.yml": profileWith(profile) });
    const lineOf = (command: string, day: number) => `${command} --vars 'day: ${day}'`;
    return {
      proxy,
      run: (command: string, day: number) => project.tx(lineOf(command, day)),
      succeed: (command: string, day: number) => project.succeed(lineOf(command, day)),
      start: (command: string, day: number) => startTx(project, lineOf(command, day)),
      /** Has a command succeed, and runs `meanwhile` while its first request that fits waits. */
      async pausing<Result>(
        command: string,
        day: number,
        request: Omit<Rule, "fault">,
        meanwhile: () => Promise<Result>,
      ) {
        let result: Promise<Result>;
        const fault = () => {
          result = meanwhile();
          return result.catch(() => undefined);
        };
        proxy.rules.push({ ...request, times: 1, fault });
        await project.succeed(lineOf(command, day));
        expect(result).toBeDefined();
        return result;
      },
      killAt(request: Omit<Rule, "fault">, running: ReturnType<typeof startTx>) {
        proxy.rules.push({ ...request, times: 1, fault: "drop-reply", when: () => running.child.kill("SIGKILL") });
        return running.ended;
      },
    };
  }
  return { bucket, root: bucket.root, read, newHost, one: await newHost(), two: await newHost() };
}

test("hosts build different models at once, and the next snapshot has them all", async () => {
  const branch = (name: string) => ({
    [`seeds/${name}_seed.csv`]: "rate\n5\n",
    [`models/${name}_table.sql`]: `{{ config(materialized='table') }} ${DAY}, rate from {{ ref('${name}_seed') }}`,
    [`models/${name}_file.sql`]: external("", `from {{ ref('${name}_table') }}`),
  });
  const { one, two, read } = await sharedLake({ ...branch("a"), ...branch("b") });
  const state = "from a_seed, a_table, a_file, b_seed, b_table, b_file";
  await Promise.all([one.succeed("build -s a_seed+", 1), two.succeed("build -s b_seed+", 2)]);
  expect(await read(state)).toEqual(["5 | 1 | 5 | 1 | 5 | 5 | 2 | 5 | 2 | 5"]);
  await one.pausing("build -s b_seed+", 4, STORING, () => two.succeed("build -s a_seed+", 3));
  expect(await read(state)).toEqual(["5 | 3 | 5 | 3 | 5 | 5 | 4 | 5 | 4 | 5"]);
});

test("a slow publisher never puts an older snapshot over a newer one", async () => {
  const { one, two, read } = await sharedLake({ "models/a.sql": external(), "models/b.sql": external() });
  await one.succeed("run", 1);
  const publishing = { method: "PUT", url: /shop\.duckdb/ };
  const seen: string[] = [];
  const overtake = async () => {
    await two.succeed("run -s b", 3);
    // What readers see right after the slow request has been answered.
    one.proxy.rules.push({ times: 1, fault: async () => seen.push(...(await read("from a, b"))) });
  };
  await one.pausing("run -s a", 2, publishing, overtake);
  expect([seen, await read("from a, b")]).toEqual([["2 | 3"], ["2 | 3"]]);
});

test.each([
  ["a file", "", "a.parquet", ["2"]],
  ["partitions", "partition_by=['day']", "a*/*/*.parquet", ["2"]],
  ["an appended file", "mode='append'", "a.parquet", ["0", "1", "2"]],
])("when a slow host copies %s after a faster one, the location ends at the head", async (_, config, glob, days) => {
  const { one, two, read, root } = await sharedLake({ "models/a.sql": external(config, `${DAY}, 0 as n`) });
  await one.succeed("run", 0);
  const copying = { method: "PUT", when: ({ url }) => !url.includes("/_tx/") && url.includes(".parquet") };
  await one.pausing("run", 1, copying, () => two.succeed("run", 2));
  expect(await read("select day from a order by 1")).toEqual(days);
  expect(await read(`select day from '${root}/${glob}' order by 1`)).toEqual(days);
});

test("four processes append at once, and each batch is there once", async () => {
  const { newHost, read, root } = await sharedLake({
    "models/one.sql": external("mode='append'"),
    "models/parts.sql": external("mode='append', partition_by=['odd']", `${DAY}, day % 2 as odd`),
    "models/logged.sql": external("mode='append', format='delta'"),
  });
  const hosts = await Promise.all([1, 2, 3, 4].map(() => newHost()));
  const runs = await Promise.all(hosts.map((host, index) => host.start("run", index + 1).ended));
  expect(runs).toMatchObject(hosts.map(() => ({ exit: 0, output: expect.not.stringContaining("another tool") })));
  const locations = [`'${root}/one.parquet'`, `'${root}/parts*/*/*.parquet'`, `delta_scan('${root}/logged')`];
  const lists = ["one", "parts", "logged", ...locations].map((table) => `select list(day order by day) from ${table}`);
  expect(await read(lists.join(" union all "))).toEqual(lists.map(() => "[1, 2, 3, 4]"));
});

test("a new host goes on from the batches of a held build", async () => {
  const { one, two, read } = await sharedLake({
    "models/log.sql": external("mode='append'"),
    "models/tally.sql": INCREMENTAL,
    "tests/ends_odd.sql": "select max(day) as last from {{ ref('log') }} having last % 2 = 0",
  });
  const state = "select (select list(day order by day) from log) as a, (select list(day order by day) from tally) as b";
  await one.succeed("build", 1);
  expect((await one.run("build", 2)).exit).toBe(1);
  expect(await read(state)).toEqual(["[1] | [1]"]);
  await two.succeed("build", 3);
  expect(await read(state)).toEqual(["[1, 2, 3] | [1, 2, 3]"]);
});

test("a test that passed on older rows does not release another host's failure", async () => {
  const { one, two, read } = await sharedLake({
    "models/a.sql": external(),
    "tests/a_is_odd.sql": "from {{ ref('a') }} where day % 2 = 0",
  });
  await one.succeed("build", 1);
  const reading = { url: /data\/main\.a\/.*parquet/ };
  const failed = await one.pausing("test", 1, reading, () => two.run("build", 2));
  expect([failed.exit, await read("from a")]).toEqual([1, ["1"]]);
});

test("of two hosts that add to a small catalog table at once, one is told to run again", async () => {
  const { one, two, read } = await sharedLake({ "models/tally.sql": INCREMENTAL });
  await one.succeed("run", 1);
  one.proxy.rules.push({ ...STORING, times: 1, fault: () => two.succeed("run", 3) });
  expect((await one.run("run", 2)).output).toContain("another host added to `tally` at the same time");
  await one.succeed("run", 2);
  expect(await read("from tally order by 1")).toEqual(["1", "2", "3"]);
});

const LARGE = { "models/tally.sql": `${INCREMENTAL} from range(250000)` };

test("a large catalog table's batch is not overwritten before it is stored, nor left out if it cannot be fetched", async () => {
  const { one, two, newHost, read } = await sharedLake({
    ...LARGE,
    "models/child.sql": external("", "from {{ ref('tally') }}"),
  });
  await one.succeed("run", 1);
  const refused = await one.pausing("run", 2, STORING, () => two.run("run", 3));
  expect([refused.exit, refused.output]).toEqual([1, expect.stringContaining("has not stored its rows yet")]);
  two.proxy.rules.push({ url: STORING.url, fault: { status: 403 } });
  expect((await two.run("run", 3)).output).toContain("the newest rows of `tally` cannot be fetched");
  expect((await two.run("run -s child", 3)).output).toContain("its parent `tally` cannot be read");
  await (await newHost()).succeed("run", 3);
  expect(await read("select distinct day from tally order by 1")).toEqual(["1", "2", "3"]);
});

test.each([
  ["the killed host stores it", ["1", "2", "3"]],
  ["it is given up", ["1", "3"]],
])("a large batch that was reported and never stored stops other hosts until %s", async (remedy, days) => {
  const { one, two, read } = await sharedLake(LARGE);
  await one.succeed("run", 1);
  await one.killAt(STORING, one.start("run", 2));
  expect((await two.run("run", 3)).output).toContain("the newest rows of `tally` are gone");
  await (remedy === "it is given up" ? two.succeed("table adopt tally", 0) : one.succeed("test", 0));
  await two.succeed("run", 3);
  expect(await read("select distinct day from tally order by 1")).toEqual(days);
});

test("a kill between a Delta commit and the ledger's entry publishes no untested rows", async () => {
  const { one, two, read } = await sharedLake({
    "models/logged.sql": external("mode='append', format='delta'"),
    "models/child.sql": external("", "select max(day) from {{ ref('logged') }}"),
    "tests/is_odd.sql": "from {{ ref('logged') }} where day % 2 = 0",
  });
  await one.succeed("build", 1);
  await one.killAt({ method: "PUT", url: /_delta_log\/0+1\.json/ }, one.start("build", 2));
  expect((await two.succeed("run -s child", 2)).stderr).toContain("test `is_odd` is behind");
  expect(await read("from logged, child")).toEqual(["1 | 1"]);
});

test("a batch whose commit never got an answer is reported as done, and is there once", async () => {
  const { one, read } = await sharedLake({ "models/log.sql": external("mode='append'") });
  await one.succeed("run", 1);
  let commit: string;
  const isHead = () => one.proxy.requests.filter(({ url }) => url.includes("/data/")).length > 0;
  one.proxy.requests.length = 0;
  one.proxy.rules.push({
    method: "PUT",
    url: /entries/,
    fault: "drop-reply",
    when({ url }) {
      commit ??= isHead() ? url : undefined;
      return url === commit;
    },
  });
  await one.succeed("run", 2);
  expect(one.proxy.requests.filter(({ method, url }) => method === "PUT" && url === commit).length).toBeGreaterThan(2);
  expect(await read("from log order by 1")).toEqual(["1", "2"]);
});

test("a command that was killed on a host far away holds nothing back once its nodes are rebuilt", async () => {
  const { one, read, root, bucket } = await sharedLake({
    "models/a.sql": external(),
    "models/b.sql": "from {{ ref('a') }}",
  });
  await one.succeed("run", 1);
  const store = openStore(bucket.storage);
  const ledger = await Ledger.open(store, { base: root, ledger: `${root}/_tx/shop/dev` });
  await ledger.commit([
    { type: "start", command: "far", process: { host: "far", processSpace: "", pid: 1 } },
    { type: "intend", command: "far", id: "both", intent: { nodes: ["model.shop.a", "model.shop.b"], tests: "none" } },
    { type: "head", object: ledger.headAt('"main"."a"'), operation: "overwrite", read: {}, owes: ["both"] },
  ]);
  await store.close();
  expect((await one.succeed("run -s a", 2)).stderr).toMatch(/`b` is still to be run by a command on far.*killed/s);
  await one.succeed("run -s b", 2);
  expect(await read("from a, b")).toEqual(["2 | 2"]);
});

test("a store that ignores If-None-Match is refused, unless there is one writer", async () => {
  const { one, newHost, read, root, bucket } = await sharedLake({ "models/log.sql": external("mode='append'") });
  const single = await newHost({ single_writer: true });
  for (const { proxy } of [one, single]) {
    proxy.rules.push({ fault: "ignore-conditions" });
  }
  expect(await one.run("run", 1)).toMatchObject({ exit: 2, stderr: expect.stringContaining("single_writer") });
  expect((await openLedger(root, bucket)).sequence).toBe(0);
  await single.succeed("run", 2);
  await single.succeed("run", 3);
  expect(await read("from log order by 1")).toEqual(["2", "3"]);
});

test("a build on a ledger of 10,000 entries asks for none of them, and lists none", async () => {
  const { one, root, bucket } = await sharedLake({ "models/a.sql": external() });
  await one.succeed("run", 1);
  const ledgerRequests = async (day: number) => {
    one.proxy.requests.length = 0;
    await one.succeed("run", day);
    return one.proxy.requests.map(({ url }) => decodeURIComponent(url)).filter((url) => url.includes("/entries"));
  };
  const young = await ledgerRequests(2);
  const home = { base: root, ledger: `${root}/_tx/shop/dev` };
  const store = openStore(bucket.storage);
  const ledger = await Ledger.open(store, home);
  const last = { sequence: 10_000, at: Date.now(), id: ledger.state.lastEntry, changes: [] };
  await store.put(ledger.entryAddress(last.sequence), writeDocument(last, home));
  await store.put(
    `${home.ledger}/checkpoint.json`,
    writeCheckpoint({ ...ledger.state, sequence: last.sequence }, home),
  );
  await store.close();
  const old = await ledgerRequests(3);
  expect(old).toHaveLength(young.length);
  expect(old.filter((url) => !(Number(/entries\/(\d+)\.json/.exec(url)?.[1]) > last.sequence))).toEqual([]);
});
