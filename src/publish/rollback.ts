import { hostname } from "node:os";
import { TxError, type Warn } from "../diagnostics/diagnostic.ts";
import { plural } from "../diagnostics/plural.ts";
import { type CatalogObject, keyOf } from "../ledger/objects.ts";
import type { LedgerState, Pin, Publication } from "../ledger/state.ts";
import { loadContents } from "../ledger/stored-files.ts";
import type { Catalog } from "../tables/catalog.ts";
import { deliver } from "./deliver.ts";

/** So many builds before the one that readers see, or the publication with this number. */
export type RollbackGoal = { readonly steps: number } | { readonly number: number };

/** Shows readers an earlier build again, and gives it. Heads and locations stay as they are. */
export async function rollBack(catalog: Catalog, goal: RollbackGoal, warn: Warn): Promise<Publication> {
  const build = chooseBuild(catalog.ledger.state, goal);
  const objects = await loadContents(catalog.ledger, build.file);
  await catalog.commit((state) => {
    if (chooseBuild(state, goal).number !== build.number) {
      throw new TxError("another command published meanwhile", { hint: "look at `tx catalog history`, and try again" });
    }
    const publication = {
      ...build,
      number: (state.publications.at(-1)?.number ?? 0) + 1,
      at: Date.now(),
      command: "rollback",
      host: hostname(),
      upTo: state.sequence,
      restores: build.number,
    };
    return [{ type: "publish", publication, pins: pinsFor(state, objects, build) }];
  });
  await deliver(catalog, catalog.settings.destinations, warn);
  return build;
}

function chooseBuild(state: LedgerState, goal: RollbackGoal): Publication {
  const current = state.publications.at(-1);
  const builds = state.publications.filter(({ restores }) => restores === undefined);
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

function pinsFor(state: LedgerState, objects: readonly CatalogObject[], build: Publication): Record<string, Pin> {
  const shown = new Map(objects.map((object) => [keyOf(object.relation), object]));
  const pins = [...state.heads].flatMap(([key, head]): [string, Pin][] => {
    const object = shown.get(key) ?? null;
    const agrees = head.dropped ? object === null : object?.revision === head.revision;
    return agrees || head.relation.database !== undefined ? [] : [[key, { object, shows: build.shows }]];
  });
  return Object.fromEntries(pins);
}
