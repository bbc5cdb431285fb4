import { expect, test } from "vitest";
import { type Facts, reconcile } from "../../src/tables/reconcile.ts";

const usual: Facts = { head: "readable", found: "head", holder: "this target", keepsRows: true, use: "add" };

test.each<[Partial<Facts>, string]>([
  [{}, "go on"],
  [{ head: "none", found: "nothing" }, "go on"],
  [{ head: "none", found: "changed" }, "adopt"],
  [{ found: "nothing" }, "restore"],
  [{ found: "earlier", use: "read" }, "restore"],
  [{ found: "earlier", use: "replace" }, "go on"],
  [{ head: "lost" }, "recover"],
  [{ head: "lost", use: "replace" }, "go on"],
  [{ head: "lost", found: "nothing" }, "refuse: lost"],
  [{ head: "lost", found: "earlier", keepsRows: false, use: "read" }, "refuse: lost"],
  [{ head: "lost", found: "nothing", use: "replace" }, "go on"],
  [{ found: "changed" }, "adopt"],
  [{ found: "changed", use: "replace" }, "adopt"],
  [{ found: "diverged" }, "refuse: diverged"],
  [{ found: "diverged", use: "read" }, "refuse: diverged"],
  [{ found: "diverged", use: "replace" }, "adopt"],
  [{ found: "diverged", keepsRows: false, use: "read" }, "adopt"],
  [{ isElsewhere: true, found: "nothing" }, "migrate"],
  [{ isElsewhere: true, found: "earlier" }, "migrate"],
  [{ isElsewhere: true, found: "changed" }, "refuse: occupied"],
  [{ isElsewhere: true, found: "diverged" }, "refuse: occupied"],
  [{ holder: "another target", found: "changed" }, "refuse: another target"],
  [{ holder: "another target", head: "none", found: "changed", use: "replace" }, "refuse: another target"],
  [{ holder: "another target", found: "changed", keepsRows: false, use: "replace" }, "overwrite"],
  [{ holder: "another target", found: "changed", use: "read" }, "go on"],
  [{ holder: "original" }, "refuse: inherited"],
  [{ holder: "original", keepsRows: false, use: "replace" }, "refuse: inherited"],
  [{ holder: "original", found: "changed", use: "read" }, "go on"],
  [{ holder: "original", head: "lost", use: "read" }, "refuse: lost"],
])("%j: %s", (facts, decision) => {
  expect(reconcile({ ...usual, ...facts })).toBe(decision);
});

const choices = {
  head: ["none", "readable", "lost"],
  found: ["nothing", "head", "earlier", "changed", "diverged"],
  holder: ["this target", "another target", "original"],
  keepsRows: [true, false],
  use: ["read", "add", "replace"],
  isElsewhere: [true, false],
};
const everyCase = Object.entries(choices).reduce(
  (cases, [name, values]) => cases.flatMap((facts) => values.map((value) => ({ ...facts, [name]: value }))),
  [{}],
) as Facts[];

test("nothing of another owner is ever adopted, and no rows that tx lacks are written over", () => {
  const adoptsOthers = (facts: Facts) => facts.holder !== "this target" && reconcile(facts) === "adopt";
  const writesOver = (facts: Facts) =>
    facts.keepsRows &&
    facts.use !== "read" &&
    (facts.found === "changed" || facts.found === "diverged") &&
    !/^(adopt|refuse)/.test(reconcile(facts));
  expect(everyCase).toHaveLength(540);
  expect(everyCase.filter((facts) => adoptsOthers(facts) || writesOver(facts))).toEqual([]);
});
