import { readFileSync, rmSync, utimesSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { Ledger } from "../../src/ledger/ledger.ts";
import { openStore } from "../../src/stores/open.ts";
import { scratchFolder } from "../support/scratch.ts";

const store = openStore({});
const failure = (node: string) => ({ type: "result", node, status: "failed", read: {} }) as const;

function newHome() {
  const base = scratchFolder();
  return { base, ledger: join(base, "_tx/shop/dev") };
}

test("racing writers each decide on the newest state, and lose nothing", async () => {
  const home = newHome();
  const writers = await Promise.all([1, 2, 3, 4].map(() => Ledger.open(store, home)));
  await Promise.all(
    writers.map(async (writer) => {
      for (let turn = 0; turn < 5; turn++) {
        await writer.commit(() => [failure(`n${writer.results().size}`)]);
      }
    }),
  );
  const ledger = await Ledger.open(store, home);
  expect([ledger.results().size, ledger.sequence]).toEqual([20, 20]);
});

test("requests made together share an entry, and one that refuses spoils no other", async () => {
  const ledger = await Ledger.open(store, newHome());
  const refuse = () => {
    throw new Error("moved");
  };
  const results = await Promise.allSettled([
    ledger.commit([failure("a")]),
    ledger.commit(refuse),
    ledger.commit([failure("b")]),
  ]);
  expect(results.map(({ status }) => status)).toEqual(["fulfilled", "rejected", "fulfilled"]);
  expect([ledger.sequence, ...ledger.results().keys()]).toEqual([1, "a", "b"]);
});

test("opening reads the checkpoint and what came after it, however many entries there are", async () => {
  const home = newHome();
  const ledger = await Ledger.open(store, home);
  for (let turn = 0; turn < 30; turn++) {
    await ledger.commit([failure(`n${turn}`)]);
  }
  await ledger.checkpoint();
  await ledger.commit([failure("late")]);
  const calls: string[] = [];
  const watched = new Proxy(store, {
    get: (target, method: string) => (address: string) => {
      calls.push(`${method} ${address.split("/").at(-1)}`);
      return target[method](address);
    },
  });
  expect((await Ledger.open(watched, home)).results().size).toBe(31);
  expect(calls).toEqual(["get checkpoint.json", "get 000000000031.json", "get 000000000032.json"]);
});

test("a damaged checkpoint is made good from the entries, unless they were pruned", async () => {
  const home = newHome();
  const ledger = await Ledger.open(store, home);
  await ledger.commit([failure("a")]);
  await ledger.commit([failure("b")]);
  await ledger.checkpoint();
  const checkpoint = join(home.ledger, "checkpoint.json");
  const sound = readFileSync(checkpoint);
  writeFileSync(checkpoint, sound.subarray(0, 40));
  expect((await Ledger.open(store, home)).results().size).toBe(2);

  utimesSync(ledger.entryAddress(1), 0, 0);
  utimesSync(ledger.entryAddress(2), 0, 0);
  await ledger.prune();
  expect((await store.list(join(home.ledger, "entries"))).map(({ address }) => address)).toEqual([
    ledger.entryAddress(2),
  ]);
  rmSync(checkpoint);
  await expect(Ledger.open(store, home)).rejects.toThrow("its first entries are gone");
  writeFileSync(checkpoint, sound);
  expect((await Ledger.open(store, home)).results().size).toBe(2);
});

test("a newer format and a damaged entry are refused", async () => {
  const home = newHome();
  const ledger = await Ledger.open(store, home);
  await ledger.commit([failure("a")]);
  const entry = readFileSync(ledger.entryAddress(1), "utf8");
  writeFileSync(ledger.entryAddress(1), entry.replace('"format":2', '"format":3'));
  await expect(Ledger.open(store, home)).rejects.toThrow("format 3, newer than this tx can read");
  writeFileSync(ledger.entryAddress(1), entry.replace('"failed"', '"fialed"'));
  await expect(Ledger.open(store, home)).rejects.toThrow("damaged");
});
