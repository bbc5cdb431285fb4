// A quick, seeded run by default. TX_SOAK_STEPS sets the steps in each place, and TX_SOAK_SEED the first seed.
import fc from "fast-check";
import { expect, test } from "vitest";
import { s3Bucket } from "../support/s3-server.ts";
import { Expectations } from "./expectations.ts";
import { goodBuild, journal, STEPS, tally } from "./steps.ts";
import { STORAGES, type Storage, World } from "./world.ts";

const asked = Number(process.env.TX_SOAK_STEPS ?? 0);
const firstSeed = Number(process.env.TX_SOAK_SEED ?? 1);
const STEPS_IN_A_LIFE = 40;

/** Runs one world from its first build on, and fails with all that was done to it. */
async function live(seed: number, isInBucket: boolean): Promise<void> {
  const lives = fc.tuple(
    fc.constantFrom(...(Object.keys(STORAGES) as Storage[])),
    fc.commands(STEPS, { maxCommands: STEPS_IN_A_LIFE, size: "max" }),
  );
  const [[storage, commands]] = fc.sample(fc.noBias(lives), { seed, numRuns: 1 });
  const real = new World(isInBucket ? await s3Bucket() : undefined);
  const model = new Expectations();
  journal.length = 0;
  try {
    await real.setUp();
    model.storage = storage;
    model.neighboursFiles = await real.neighboursFiles();
    real.writeLog(storage);
    real.writeChildren("external", "table");
    await goodBuild(model, real);
    await fc.asyncModelRun(() => ({ model, real }), commands);
    await goodBuild(model, real);
  } catch (error) {
    throw new Error(`TX_SOAK_SEED=${seed}, from ${storage}:\n${journal.join("\n")}\n${error}`, { cause: error });
  } finally {
    await real.close();
  }
}

test.each([
  ["a disk", 80],
  ["an S3 server", 20],
])(
  "on %s, no batch is lost or doubled, and readers see one tested state",
  { timeout: 86_400_000 },
  async (place, quick) => {
    const goal = tally.steps + (asked || quick);
    const failures: string[] = [];
    for (let seed = firstSeed; tally.steps < goal && failures.length < 10; seed++) {
      await live(seed, place !== "a disk").catch((error) => failures.push(error.message));
    }
    console.log(`${place}: ${JSON.stringify(tally)}`);
    expect(failures.length, failures.join("\n\n")).toBe(0);
  },
);
