import { hostname } from "node:os";
import { TxError, type Warn } from "../diagnostics/diagnostic.ts";
import { plural } from "../diagnostics/plural.ts";
import { withoutBounds } from "../ledger/differences.ts";
import { keyOf, rowsRevisionOf } from "../ledger/objects.ts";
import type { LedgerView } from "../ledger/questions.ts";
import type { CatalogObject, Pin, Publication } from "../ledger/records.ts";
import { loadContents } from "../ledger/stored-files.ts";
import type { Catalog } from "../tables/catalog.ts";
import { deliver } from "./deliver.ts";

/** So many builds before the one that readers see, or the publication with this number. */
export type RollbackGoal = { readonly steps: number } | { readonly number: number };

/** Shows readers an earlier build again, and gives it. Heads and locations stay as they are. */
export async function rollBack(catalog: Catalog, goal: RollbackGoal, warn: Warn): Promise<Publication> {
  const { ledger } = catalog;
  const build = chooseBuild(ledger, goal);
  const { objects } = await loadContents(ledger, build.file);
  await catalog.commit(() => {
    if (chooseBuild(ledger, goal).number !== build.number) {
      throw new TxError("another command published meanwhile", { hint: "look at `tx catalog history`, and try again" });
    }
    const publication = {
      ...build,
      number: (ledger.lastPublication?.number ?? 0) + 1,
      at: Date.now(),
      command: "rollback",
      host: hostname(),
      upTo: ledger.serial,
      restores: build.number,
    };
    return [{ type: "publish", publication, pins: pinsFor(ledger, objects, build) }];
  });
  await deliver(catalog, catalog.settings.destinations, warn);
  return build;
}

function chooseBuild(ledger: LedgerView, goal: RollbackGoal): Publication {
  const current = ledger.lastPublication;
  const builds = ledger.publications().filter(({ restores }) => restores === undefined);
  const earlier = builds.filter(({ number }) => number < (current?.restores ?? current?.number ?? 0));
  const chosen = "steps" in goal ? earlier.at(-goal.steps) : builds.find(({ number }) => number === goal.number);
  if (!chosen) {
    const fault = "steps" in goal ? tooFewBuilds(earlier.length) : "no kept build has that number";
    throw new TxError(`cannot roll back: ${fault}`, {
      hint: "`tx catalog history` lists the builds that are kept, and `tx.keep` in the profile sets how many",
    });
  }
  return chosen;
}

function tooFewBuilds(kept: number): string {
  return kept === 0 ? "no earlier build is kept" : `tx has kept only ${kept} earlier ${plural(kept, "build")}`;
}

function pinsFor(ledger: LedgerView, objects: readonly CatalogObject[], build: Publication): Record<string, Pin> {
  const shown = new Map(objects.map((object) => [keyOf(object.relation), object]));
  const pins = ledger.heads().flatMap((head): [string, Pin][] => {
    const key = keyOf(head.relation);
    const object = shown.get(key) ?? null;
    const agrees = head.dropped ? object === null : object !== null && rowsRevisionOf(object) === rowsRevisionOf(head);
    return agrees || head.relation.database !== undefined
      ? []
      : [[key, { object: object && withoutBounds(object), shows: build.shows, since: ledger.serial }]];
  });
  return Object.fromEntries(pins);
}
