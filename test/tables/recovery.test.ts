// Each test tries a seeded few of the points at which a build can go wrong.
// TX_SWEEP=1 tries them all, TX_SWEEP=3 every third, and TX_SWEEP_FROM=N starts at the Nth.
import { readdirSync } from "node:fs";
import { fileURLToPath } from "node:url";
import fc from "fast-check";
import { expect, onTestFinished, test } from "vitest";
import { type Fault, startFaultyProxy } from "../support/faulty-proxy.ts";
import { startTx } from "../support/process.ts";
import { s3Bucket } from "../support/s3-server.ts";
import { scratchFolder } from "../support/scratch.ts";
import { DailyLake } from "./daily-lake.ts";

const sweepStep = Number(process.env.TX_SWEEP ?? 0);
const timeout = sweepStep > 0 ? 3_600_000 : 300_000;
const preload = `--require ${JSON.stringify(fileURLToPath(new URL("file-faults.cjs", import.meta.url)))}`;
const isWrite = ({ method }) => method !== "GET" && method !== "HEAD";

/** A sample has one point in each of so many stretches. It spares the last tenth, since builds differ in length. */
function pointsOf(total: number, samples: number): number[] {
  if (sweepStep > 0) {
    const first = Number(process.env.TX_SWEEP_FROM ?? 1);
    return Array.from({ length: Math.floor((total - first) / sweepStep) + 1 }, (_, index) => first + index * sweepStep);
  }
  const stretch = Math.floor((total * 0.9) / samples);
  const offsets = fc.sample(fc.noBias(fc.integer({ min: 1, max: stretch })), { seed: 6, numRuns: samples });
  return offsets.map((offset, index) => index * stretch + offset);
}

async function lakeOnDisk() {
  const lake = new DailyLake();
  const temporary = scratchFolder();
  const build = (environment = {}) =>
    startTx(lake.host, lake.nextBuild(), { NODE_OPTIONS: preload, TMPDIR: temporary, ...environment }).ended;
  await lake.host.succeed(lake.nextBuild());
  const total = Number(/points: (\d+)/.exec((await build()).output)[1]);
  return { lake, build, total };
}

async function lakeOnS3(settings = {}) {
  const bucket = await s3Bucket();
  const proxy = await startFaultyProxy(bucket);
  onTestFinished(() => proxy.close());
  const lake = new DailyLake(bucket, proxy, settings);
  await lake.host.succeed(lake.nextBuild());
  return { lake, proxy };
}

test("kill -9 on a disk", { timeout }, async () => {
  const { lake, build, total } = await lakeOnDisk();
  for (const point of pointsOf(total, 6)) {
    const { signal } = await build({ FAULT_AT: String(point) });
    expect(signal === "SIGKILL" || point > total * 0.8).toBe(true);
    await lake.expectRecovery(`killed at ${point} of ${total}`);
  }
});

test("a disk that fills up", { timeout }, async () => {
  const { lake, build, total } = await lakeOnDisk();
  for (const point of pointsOf(total * 0.8, 3)) {
    const { exit, output } = await build({ FAULT: "full", FAULT_AT: String(point) });
    expect([exit > 0, output]).toEqual([true, expect.stringContaining("the disk is full")]);
    await lake.expectRecovery(`full at ${point} of ${total}`);
  }
});

test("kill -9 on S3, and recovery on the same host or a new one", { timeout }, async () => {
  const { lake, proxy } = await lakeOnS3();
  const total = proxy.requests.filter(isWrite).length;
  for (const [index, point] of pointsOf(2 * total, 4).entries()) {
    const running = startTx(lake.host, lake.nextBuild());
    let writes = 0;
    const when = (request) => isWrite(request) && ++writes === Math.ceil(point / 2) && running.child.kill("SIGKILL");
    proxy.rules.push({ when, times: 1, fault: point % 2 === 1 ? "stall" : "drop-reply" });
    const { signal } = await running.ended;
    proxy.rules.length = 0;
    expect(signal === "SIGKILL" || point > 1.5 * total).toBe(true);
    if (index % 3 === 1) {
      lake.moveToNewHost();
    }
    await lake.expectRecovery(`killed at ${point} of ${2 * total}`);
  }
});

test("a build succeeds although S3 answers 500 and 503 and drops replies", { timeout }, async () => {
  const { lake, proxy } = await lakeOnS3();
  const faults: Fault[] = [{ status: 500 }, { status: 503, code: "SlowDown" }, "drop-reply"];
  // Each build strikes the first request of every kind for each object, with the next of the faults.
  for (const shift of sweepStep > 0 ? [0, 1, 2] : [0]) {
    const struck = new Set<string>();
    const strikes = (index: number) => (request) => {
      const name = `${request.method} ${request.url}`;
      return (struck.size + shift) % faults.length === index && !struck.has(name) && Boolean(struck.add(name));
    };
    proxy.rules.splice(0, faults.length, ...faults.map((fault, index) => ({ fault, when: strikes(index) })));
    await lake.host.succeed(lake.nextBuild());
    expect(struck.size).toBeGreaterThan(40);
    await lake.expectAgreement(`faults shifted by ${shift}`);
  }
});

test("a build succeeds although S3 stalls", { timeout }, async () => {
  const { lake, proxy } = await lakeOnS3({ http_timeout: 2 });
  const isDuckDb = ({ headers }) => /duckdb/i.test(headers["user-agent"] ?? "");
  proxy.rules.push(
    { fault: "stall", method: "PUT", when: isDuckDb, times: 1 },
    { fault: "stall-body", method: "GET", when: isDuckDb, times: 1 },
    // tx's own requests wait 20 seconds.
    ...(sweepStep > 0 ? [{ fault: "stall" as const, method: "PUT", url: /entries/, times: 1 }] : []),
  );
  await lake.host.succeed(lake.nextBuild());
  expect(proxy.rules.filter(({ times }) => times > 0)).toEqual([]);
  await lake.expectAgreement("stalled");
});

test("S3 that stops answering in mid-build", { timeout }, async () => {
  const { lake, proxy } = await lakeOnS3();
  const total = proxy.requests.filter(isWrite).length;
  for (const point of pointsOf(total * 0.7, 1)) {
    let writes = 0;
    // A refusal is not tried again, which keeps this short.
    const when = (request) => (isWrite(request) ? ++writes : writes) >= point;
    proxy.rules.push({ when, fault: sweepStep > 0 ? { status: 503 } : { status: 403, code: "AccessDenied" } });
    const { exit, output } = await lake.host.tx(lake.nextBuild());
    proxy.rules.length = 0;
    expect([exit > 0, output]).toEqual([true, expect.not.stringContaining("bug in tx")]);
    await lake.expectRecovery(`down at ${point} of ${total}`);
  }
});

test("the next command removes the temporary folders of a killed one", async () => {
  const lake = new DailyLake();
  const environment = { TMPDIR: scratchFolder() };
  const hook = "{{ log('loading', info=execute) }} select sum(hash(range)) from range(1000000000000)";
  const settings = lake.host.read("dbt_project.yml");
  lake.host.write({ "dbt_project.yml": `${settings}seeds: {+pre-hook: ${JSON.stringify(hook)}}` });
  const running = startTx(lake.host, lake.nextBuild(), environment);
  await running.printed(/loading/);
  running.child.kill("SIGKILL");
  await running.ended;
  expect(readdirSync(environment.TMPDIR)).toHaveLength(1);
  await startTx(lake.host, "run -s other --vars 'day: 1'", environment).ended;
  expect(readdirSync(environment.TMPDIR)).toEqual([]);
});
