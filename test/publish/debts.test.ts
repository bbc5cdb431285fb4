import { expect, test } from "vitest";
import { applyChange } from "../../src/ledger/changes.ts";
import { LedgerView } from "../../src/ledger/questions.ts";
import { emptyState } from "../../src/ledger/state.ts";
import { debtsOf, type Graph } from "../../src/publish/debts.ts";

// a → b → c, with the test t on a, and x apart.
const PARENTS = { a: [], b: ["a"], c: ["b"], x: [], t: ["a"] };
const keyOf = (node: string) => `"main"."${node}"`;

function graphOf(parents: Record<string, string[]>, { warns = "", picked = "" } = {}): Graph {
  const isTest = (node: string) => /^[tu]$/.test(node);
  const children = (node: string) => Object.keys(parents).filter((child) => parents[child].includes(node));
  return {
    has: (node) => node in parents,
    counts: (node) => node in parents && node !== warns,
    keyOf: (node) => (node in parents && !isTest(node) ? keyOf(node) : undefined),
    parentsOf: (node) => parents[node] ?? [],
    childrenOf: (node) => children(node).filter((child) => !isTest(child)),
    errorTestsOf: (node) => children(node).filter((child) => isTest(child) && child !== warns),
    picks: (_, node) => node === picked,
  };
}

const INTENTS = {
  build: (nodes) => ({ nodes, tests: "all" }),
  run: (nodes) => ({ nodes, tests: "none" }),
  "build-without-t": (nodes) => ({ nodes, tests: { planned: [], leftOut: ["t"], selection: { command: "build" } } }),
};

/**
 * Plays commands such as `build a b: a t b!`: the kind, the selected models, and what then ran. `!` is a failure, and
 * `_` a run with --empty. `publish` and `pin a` stand alone; a pin shows the model as it was at the last `publish`.
 */
function play(...commands: string[]): LedgerView {
  const state = emptyState();
  const apply = (change) => applyChange(state, change, { sequence: 1, at: 0 });
  let published = new Map();
  for (const command of commands) {
    const [[kind, ...selected], ran = []] = command.split(": ").map((part) => part.split(" "));
    if (kind === "publish") {
      published = new Map(state.heads);
      apply({ type: "publish", publication: { upTo: state.serial } });
    } else if (kind === "pin") {
      const pin = (node) => [keyOf(node), { object: published.get(keyOf(node)), shows: [], since: state.serial }];
      apply({ type: "publish", publication: {}, pins: Object.fromEntries(selected.map(pin)) });
    } else {
      apply({ type: "intend", command, id: command, intent: INTENTS[kind](selected) });
    }
    for (const [node, mark] of ran) {
      const read = Object.fromEntries(
        (PARENTS[node] ?? ["a"]).map((each) => [keyOf(each), state.heads.get(keyOf(each))?.serial ?? 0]),
      );
      if (mark !== "!" && !/[tu]/.test(node)) {
        const object = {
          node,
          relation: { schema: "main", name: node },
          revision: `${state.serial}`,
          content: { kind: "table" },
        };
        apply({ type: "head", object, operation: "overwrite", read, owes: [command], isEmpty: mark === "_" });
      }
      apply({ type: "result", node, status: mark === "!" ? "failed" : "passed", read });
    }
  }
  return new LedgerView(state, { ledger: "", base: "" });
}

const owed = (ledger: LedgerView, graph = graphOf(PARENTS)) =>
  debtsOf(ledger, graph)
    .blockers.map(({ node, reason }) => `${node} ${reason}`)
    .sort();

const GOOD = "build a b c: a t b c";

test.each([
  ["a whole build", [], []],
  ["a deliberate run of one model", ["run a: a"], []],
  ["a failed model and its skipped child", ["build a b c: a t b!"], ["b failed", "c behind"]],
  ["that model mended alone", ["build a b c: a t b!", "run b: b"], ["c behind"]],
  ["its child built first", ["build a b c: a t b!", "run c: c", "run b: b"], ["c behind"]],
  ["both mended in order", ["build a b c: a t b!", "run b: b", "run c: c"], []],
  ["a kill before the test", ["build a b c: a"], ["b behind", "c behind", "t untested"]],
  ["a later version pays for an earlier one", ["build a b: a", "run a: a", "build b: t b"], []],
  ["a test that failed, and its model run again", ["build a: a t!", "run a: a"], ["t failed"]],
  ["another model in between", ["build a: a", "run x: x"], ["t untested"]],
  ["a gap in the selection", ["run a c: a"], ["c behind"]],
  ["that gap passed", ["run a c: a c"], []],
  ["a test that the selection left out", ["build-without-t a: a"], []],
  ["a child of newer rows than a rollback shows", ["publish", GOOD, "pin a b c", "run b: b"], ["a pinned"]],
  ["that parent rebuilt", ["publish", GOOD, "pin a b c", "run b: b", "run a: a"], []],
  ["a model that reads nothing pinned", ["publish", GOOD, "pin a b c", "run x: x"], []],
  ["--empty after real rows", ["publish", "run a: a_"], ["a empty"]],
  ["real rows again", ["publish", "run a: a_", "run a: a"], []],
])("%s", (_, commands, expected) => {
  expect(owed(play(GOOD, ...commands))).toEqual(expected);
});

test("--empty owes nothing where readers have never had real rows", () => {
  expect(owed(play("run a: a_", "publish", "run a: a_"))).toEqual([]);
});

test("debts follow today's graph", () => {
  const { t, ...withoutTest } = PARENTS;
  const failed = play(GOOD, "build a: a t!");
  expect(owed(failed, graphOf(withoutTest))).toEqual([]);
  expect(owed(failed, graphOf(PARENTS, { warns: "t" }))).toEqual([]);
  expect(owed(failed, graphOf({ ...withoutTest, u: t }))).toEqual(["u untested"]);
  const narrowed = play("build-without-t a: a");
  expect(owed(narrowed, graphOf({ ...PARENTS, u: t }))).toEqual([]);
  expect(owed(narrowed, graphOf({ ...PARENTS, u: t }, { picked: "u" }))).toEqual(["u untested"]);
});

test("only versions that owe nothing are paid", () => {
  expect(Object.keys(debtsOf(play("build a b c x: a t b x"), graphOf(PARENTS)).paid).sort()).toEqual(["a", "x"]);
});
