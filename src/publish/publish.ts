import { hostname } from "node:os";
import type { Warn } from "../diagnostics/diagnostic.ts";
import type { Change } from "../ledger/changes.ts";
import { type CatalogObject, keyOf } from "../ledger/objects.ts";
import { type Head, type LedgerState, type Publication, visibleObjects } from "../ledger/state.ts";
import type { Catalog } from "../tables/catalog.ts";
import { deliver } from "./deliver.ts";
import { type Blocker, heldNodes } from "./holds.ts";
import type { ProjectScope } from "./scope.ts";
import { storeCopy } from "./store.ts";

export interface PublishRequest {
  readonly scope: ProjectScope;
  /** `always` overrides the holds. */
  readonly policy?: "always" | "never";
  /** The command may have changed objects that the ledger does not know. */
  readonly hasOtherChanges: boolean;
  /** For the history. */
  readonly command: string;
  readonly warn: Warn;
}

export interface PublishReport {
  readonly outcome: "published" | "unchanged" | "held" | "not asked";
  readonly blockers: readonly Blocker[];
  /** Where readers find the snapshot. Empty if there has never been one. */
  readonly destinations: readonly string[];
}

type Verdict = Omit<PublishReport, "destinations">;

/** The ledger at one moment, which other commands may move on while a copy is made. */
interface Moment {
  readonly sequence: number;
  readonly last: Publication | undefined;
  readonly isChanged: boolean;
  readonly heads: readonly Head[];
  readonly visible: ReadonlyMap<string, CatalogObject>;
  readonly pinnedEntries: readonly number[];
  readonly holds: readonly Blocker[];
}

/** Ends a command that may have changed data: moves the snapshot, unless something holds it. */
export async function publish(catalog: Catalog, request: PublishRequest): Promise<PublishReport> {
  const report = await attemptUntilSettled(catalog, request);
  if (request.policy !== "never") {
    await deliver(catalog, catalog.settings.destinations, request.warn);
  }
  const exists = catalog.ledger.state.publications.length > 0;
  return { ...report, destinations: exists ? catalog.settings.destinations.map(({ to }) => to) : [] };
}

async function attemptUntilSettled(catalog: Catalog, request: PublishRequest): Promise<Verdict> {
  return (await attempt(catalog, request)) ?? attemptUntilSettled(catalog, request);
}

/** Undefined if it must be tried again, because another command may have finished meanwhile. */
async function attempt(catalog: Catalog, request: PublishRequest): Promise<Verdict | undefined> {
  const { ledger, working } = catalog;
  await Promise.all([ledger.refresh(), working.look()]);
  await noteDroppedByHand(catalog);
  const moment = momentOf(ledger.state);
  const unavailable = await catchUp(catalog, moment, request);
  await working.saveMarker();
  const blockers = [...(request.policy === "always" ? [] : moment.holds), ...unavailable];
  const outcome = outcomeOf(request, moment, blockers);
  const storesTables = moment.heads.some((head) => awaitsStoring(catalog, moment, head));
  if (outcome !== "published" && !storesTables) {
    return { outcome, blockers };
  }
  const copy = await storeCopy(catalog, request.scope, moment.visible, request.warn);
  let isPublished = false;
  await catalog.commit((state) => {
    isPublished = outcome === "published" && state.publications.at(-1)?.number === moment.last?.number;
    const publication = isPublished ? [publicationOf(moment, copy.file, request.command)] : [];
    return [{ type: "store", ...copy }, ...publication];
  });
  // A command that ended meanwhile lacked these tables, and has left it to this one to publish its results.
  if (isPublished && storesTables && ledger.state.changedAt > moment.sequence) {
    await attemptUntilSettled(catalog, { ...request, policy: undefined, hasOtherChanges: false });
  }
  return isPublished ? { outcome, blockers } : undefined;
}

function momentOf(state: LedgerState): Moment {
  const last = state.publications.at(-1);
  return {
    sequence: state.sequence,
    last,
    isChanged: state.changedAt > (last?.upTo ?? 0),
    heads: [...state.heads.values()].filter(({ dropped }) => !dropped),
    visible: visibleObjects(state),
    pinnedEntries: [...state.pins.values()].flatMap(({ shows }) => shows),
    holds: heldNodes(state),
  };
}

async function noteDroppedByHand(catalog: Catalog): Promise<void> {
  const gone = (state: LedgerState): string[] =>
    [...state.heads].filter(([, head]) => !head.dropped && catalog.working.wasDroppedByHand(head)).map(([key]) => key);
  if (gone(catalog.ledger.state).length > 0) {
    await catalog.commit((state) => [{ type: "drop", keys: gone(state) }]);
  }
}

/** Takes in what other hosts have built. A snapshot never goes without a table, whatever the policy. */
async function catchUp(catalog: Catalog, moment: Moment, { scope, policy }: PublishRequest): Promise<Blocker[]> {
  const faults = await catalog.working.bringUpToDate(moment.heads);
  return moment.heads.flatMap((head): Blocker[] => {
    const key = keyOf(head.relation);
    const detail = faults.get(key);
    const matters = head.content.kind === "table" || (policy !== "always" && scope.built.has(key));
    const isShown = moment.visible.get(key) === head;
    return detail !== undefined && matters && isShown ? [{ node: head.node, reason: "unavailable", detail }] : [];
  });
}

function outcomeOf(request: PublishRequest, moment: Moment, blockers: readonly Blocker[]): PublishReport["outcome"] {
  if (request.policy === "never") {
    return "not asked";
  }
  if (blockers.length > 0) {
    return "held";
  }
  return moment.isChanged || request.hasOtherChanges || request.policy === "always" ? "published" : "unchanged";
}

/** A catalog table is stored even when nothing is published, so that other hosts can go on from it. */
function awaitsStoring(catalog: Catalog, moment: Moment, head: Head): boolean {
  const isUnstored = head.content.kind === "table" && head.content.stored?.revision !== head.revision;
  return isUnstored && moment.visible.get(keyOf(head.relation)) === head && catalog.working.has(head);
}

function publicationOf(moment: Moment, file: string, command: string): Change {
  const publication = {
    number: (moment.last?.number ?? 0) + 1,
    at: Date.now(),
    command,
    host: hostname(),
    file,
    upTo: moment.sequence,
    shows: [...new Set([moment.sequence, ...moment.pinnedEntries])],
  };
  return { type: "publish", publication };
}
