// The things that happen to a lake in a year. Each step is followed by all the checks.
import { copyFileSync, existsSync, rmSync } from "node:fs";
import { fileURLToPath } from "node:url";
import fc from "fast-check";
import { expect } from "vitest";
import { openDatabase } from "../../src/engine/open.ts";
import { startTx } from "../support/process.ts";
import type { TestProject } from "../support/project.ts";
import { scratchFolder } from "../support/scratch.ts";
import type { Expectations } from "./expectations.ts";
import { CHILD_KINDS, STORAGES, type Storage, type World } from "./world.ts";

type Action = (model: Expectations, world: World) => Promise<void> | void;

export const tally = { steps: 0, refusals: 0, kills: 0 };

/** What was done to the current world, with all that tx printed. */
export const journal: string[] = [];

function step(name: string, action: Action, isPossible = (_model: Expectations) => true) {
  return {
    check: isPossible,
    toString: () => name,
    async run(model: Expectations, world: World) {
      journal.push(`== ${name}`);
      tally.steps += 1;
      await action(model, world);
      await model.check(world);
    },
  };
}

async function tx(model: Expectations, world: World, line: string, options: Parameters<TestProject["tx"]>[1] = {}) {
  const run = await world.host.tx(line, options);
  journal.push(`${world.hostName}$ tx ${line}\n${run.output}`);
  expect(run.output).not.toContain("bug in tx");
  if (run.statuses[`is_good_${model.testEdits}`] === "pass") {
    model.notePassedTest();
  }
  return run;
}

/** Runs a command that must succeed. If it is refused where that may be, the command that it names must help. */
async function orMend(model: Expectations, world: World, run: () => ReturnType<typeof tx>) {
  for (let attempt = 0; ; attempt++) {
    const result = await run();
    const remedy =
      /`tx (table restore log --to head)`/.exec(result.output) ?? /`tx (table adopt log)`/.exec(result.output);
    if (!remedy) {
      return result;
    }
    expect(model.mayBeRefused && attempt < 2, "a refusal that nothing called for").toBe(true);
    tally.refusals += 1;
    model.mayLag = true;
    expect((await tx(model, world, remedy[1])).exit).toBe(0);
  }
}

async function load(model: Expectations, world: World, { select = "", fails = false, isBad = false } = {}) {
  const run = await orMend(model, world, async () => {
    const batch = model.nextBatch(isBad);
    const result = await tx(model, world, `build ${select} --vars '{n: ${batch}, fails: ${fails}}'`);
    if (result.statuses.log === "success") {
      model.reported.add(batch);
    }
    return result;
  });
  expect(run.statuses.log).toBe("success");
  const mayFail = fails || [...model.untested].some((batch) => !model.forgiven.includes(batch));
  expect(run.exit === 0 || mayFail).toBe(true);
  if (run.exit === 0 && select === "") {
    const { log, total, top } = await world.snapshot();
    model.expectEachBatchOnce(log, "the snapshot");
    expect({ total, top }).toEqual({ total: log, top: log });
    model.mayLag = false;
  }
  return run;
}

function forgive(model: Expectations, world: World): void {
  model.forgiven.push(...[...model.untested].filter((batch) => !model.forgiven.includes(batch)));
  model.testEdits += 1;
  world.writeTest(model.testEdits, model.forgiven);
}

export async function goodBuild(model: Expectations, world: World): Promise<void> {
  forgive(model, world);
  await load(model, world);
}

function putCatalog(host: TestProject, from: string | undefined): void {
  rmSync(host.path("warehouse.duckdb"), { force: true });
  rmSync(host.path("warehouse.duckdb.wal"), { force: true });
  for (const ending of from ? ["", ".wal"].filter((each) => existsSync(from + each)) : []) {
    copyFileSync(from + ending, host.path(`warehouse.duckdb${ending}`));
  }
}

async function addRowAsAnotherTool(model: Expectations, world: World, batch: number): Promise<boolean> {
  const row = `select ${batch} as n, ${batch % 2} as odd, 'x' as note`;
  if (model.storage.startsWith("catalog")) {
    const database = await openDatabase({
      path: world.host.path("warehouse.duckdb"),
      workingDirectory: world.folder,
      environment: {},
    });
    await database
      .withConnection((connection) => connection.run(`insert into log ${row}`))
      .finally(() => database.close());
  } else if (model.storage === "parquet") {
    const file = `'${world.lake}/log.parquet'`;
    await world.run(`create or replace table copied as from ${file} union all ${row}; copy copied to ${file}`);
  } else if (model.storage.endsWith("partitions")) {
    await world.store.makeFolder(`${world.lake}/log/odd=${batch % 2}`);
    await world.run(
      `copy (select * exclude (odd) from (${row})) to '${world.lake}/log/odd=${batch % 2}/added_${batch}.parquet'`,
    );
  } else {
    return false;
  }
  return true;
}

async function kill(model: Expectations, world: World, point: number): Promise<void> {
  const batch = model.nextBatch();
  const preload = `--require ${JSON.stringify(fileURLToPath(new URL("../tables/file-faults.cjs", import.meta.url)))}`;
  const faults = world.bucket ? {} : { NODE_OPTIONS: preload, FAULT_AT: String(point) };
  const running = startTx(world.host, `build --vars 'n: ${batch}'`, { TMPDIR: scratchFolder(), ...faults });
  const started = world.bucket && running.printed(/Running/).catch(() => undefined);
  const timer = started?.then(() => setTimeout(() => running.child.kill("SIGKILL"), point * 20));
  const { output, signal } = await running.ended;
  clearTimeout(await timer);
  journal.push(`${world.hostName}$ killed build of ${batch}\n${output}`);
  tally.kills += signal === "SIGKILL" ? 1 : 0;
  model.hasLeftovers = true;
  if (/^OK +model log/m.test(output)) {
    model.reported.add(batch);
  }
  if (/^PASS +test/m.test(output) || !/^FAIL/m.test(output)) {
    model.notePassedTest();
  }
  // The catalog file may have a batch that it never stored, which another host's next one contradicts.
  model.mayBeRefused ||= model.storage.startsWith("catalog");
}

async function restoreLake(model: Expectations, world: World, isOverlaid: boolean): Promise<void> {
  if (!isOverlaid) {
    await world.deleteOwnFiles(world.lake);
    // What came after the backup survives only where a catalog file has it.
    for (const batch of [...model.reported].filter((each) => !model.backup.batches.includes(each))) {
      model.reported.delete(batch);
    }
    model.mayBeRefused = true;
    model.mayLag = true;
    for (const batch of model.forgiven) {
      model.untested.delete(batch);
    }
  }
  await world.copyFiles(model.backup.folder, world.lake);
  model.hasLeftovers = true;
  // The backup's snapshot is back too, and may name files that have since moved or gone.
  await goodBuild(model, world);
}

const savedCatalog = (world: World) => `${world.folder}/saved.duckdb`;
const always = (name: string, action: Action, isPossible?: (model: Expectations) => boolean) =>
  fc.constant(step(name, action, isPossible));

const loads = fc
  .record({
    select: fc.constantFrom("", "", "-s log+"),
    fails: fc.constantFrom(false, false, true),
    isBad: fc.constantFrom(false, false, false, true),
  })
  .map((how) => step(`load ${JSON.stringify(how)}`, async (model, world) => void (await load(model, world, how))));

const partialCommands = fc
  .constantFrom(
    "build -s total",
    "build -s top",
    "build -s total+",
    "run -s other",
    "test",
    "table optimize log",
    "catalog pull",
  )
  .map((line) =>
    step(line, async (model, world) => {
      const vars = line.startsWith("catalog") ? "" : " --vars 'n: 0'";
      await orMend(model, world, () => tx(model, world, line + vars));
    }),
  );

export const STEPS = [
  loads,
  loads,
  loads,
  partialCommands,
  partialCommands,
  partialCommands,
  always("edit the test", forgive),
  fc.constantFrom(...(Object.keys(STORAGES) as Storage[])).map((storage) =>
    step(`store the log as ${storage}`, (model, world) => {
      model.storage = storage;
      world.writeLog(storage);
    }),
  ),
  fc
    .tuple(fc.constantFrom(...CHILD_KINDS), fc.constantFrom(...CHILD_KINDS))
    .map(([total, top]) =>
      step(`make the children ${total} and ${top}`, (_, world) => world.writeChildren(total, top)),
    ),
  always("roll back", async (model, world) => {
    await tx(model, world, "catalog rollback");
    const { log, total, top } = await world.snapshot();
    model.mayLag ||= String(total) !== String(log) || String(top) !== String(log);
  }),
  fc.constantFrom("", "--dropped").map((flag) =>
    step(`gc ${flag}`, async (model, world) => {
      expect((await tx(model, world, `catalog gc ${flag} --vars 'n: 0'`)).exit).toBe(0);
      model.hasLeftovers = false;
    }),
  ),
  always("go to the other host", (_, world) => {
    world.hostName = world.hostName === "one" ? "two" : "one";
  }),
  fc.constantFrom("nothing", "the other host's", "its backup").map((kind) =>
    step(`replace the catalog file by ${kind}`, (_, world) => {
      const sources = {
        nothing: undefined,
        "the other host's": world.otherHost.path("warehouse.duckdb"),
        "its backup": savedCatalog(world),
      };
      putCatalog(world.host, sources[kind]);
    }),
  ),
  always("back up the catalog file", (_, world) => {
    if (world.host.exists("warehouse.duckdb") && !world.host.exists("warehouse.duckdb.wal")) {
      copyFileSync(world.host.path("warehouse.duckdb"), savedCatalog(world));
    }
  }),
  always("back up the lake", async (model, world) => {
    const folder = world.bucket ? `${world.lake}-backup` : scratchFolder();
    await world.deleteOwnFiles(folder);
    await world.copyFiles(world.lake, folder);
    model.backup = { folder, batches: [...model.reported] };
  }),
  fc.boolean().map((isOverlaid) =>
    step(
      `restore the lake ${isOverlaid ? "over itself" : "whole"}`,
      (model, world) => restoreLake(model, world, isOverlaid),
      ({ backup }) => backup !== undefined,
    ),
  ),
  always("move the project", async (model, world) => {
    world.move();
    await orMend(model, world, () => tx(model, world, "run -s other"));
  }),
  always("build in a copy of the project", async (_, world) => {
    const before = await world.listing();
    const copy = world.bucket ? undefined : world.copy();
    await copy?.host.tx("build --vars 'n: 1000000'");
    await copy?.host.tx("catalog gc --dropped --vars 'n: 0'");
    await copy?.close();
    expect(await world.listing()).toEqual(before);
  }),
  fc.constantFrom("build -s total", "test").map((line) =>
    step(`another tool adds a row before ${line}`, async (model, world) => {
      await goodBuild(model, world);
      const batch = model.nextBatch();
      if (await addRowAsAnotherTool(model, world, batch)) {
        model.reported.add(batch);
        model.mayLag = true;
        expect((await tx(model, world, `${line} --vars 'n: 0'`)).exit).toBe(0);
      }
    }),
  ),
  always("take a bad batch out", async (model, world) => {
    await goodBuild(model, world);
    const history = await tx(model, world, "table history log --format json --vars 'n: 0'");
    await load(model, world, { isBad: true });
    const bad = -model.lastBatch;
    model.reported.delete(bad);
    const { version } = JSON.parse(history.stdout)[0];
    expect((await tx(model, world, `table restore log --to ${version} --vars 'n: 0'`)).exit).toBe(0);
    expect(await world.batchesInLedger()).not.toContain(bad);
    expect((await tx(model, world, "build -s log+ --exclude log --vars 'n: 0'")).output).not.toContain("ERROR");
  }),
  always("stop a job in order, and lose its catalog file", async (model, world) => {
    const batch = model.nextBatch();
    const stopping = new AbortController();
    const listen = (event) => event.type === "node finished" && event.result.node.name === "log" && stopping.abort();
    const { statuses } = await tx(model, world, `build --vars 'n: ${batch}'`, { signal: stopping.signal, listen });
    if (statuses.log === "success") {
      model.reported.add(batch);
    }
    putCatalog(world.host, undefined);
  }),
  fc
    .integer({ min: 1, max: 40 })
    .map((point) => step(`kill a build at ${point}`, (model, world) => kill(model, world, point))),
];
