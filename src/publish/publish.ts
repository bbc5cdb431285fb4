import { hostname } from "node:os";
import type { Warn } from "../diagnostics/diagnostic.ts";
import type { Ledger } from "../ledger/ledger.ts";
import type { CatalogObject, Publication, RelationName } from "../ledger/records.ts";
import type { Catalog } from "../tables/catalog.ts";
import { storeUnstoredTables, unstoredTables } from "../tables/catalog-objects.ts";
import type { Inventory } from "../tables/storage/catalog/inventory.ts";
import { withScratchFile } from "../tables/storage/catalog/scratch.ts";
import { syncCatalog } from "../tables/sync-catalog.ts";
import type { Blocker, Debts } from "./debts.ts";
import { debtsOf } from "./debts.ts";
import { deliver } from "./deliver.ts";
import type { ProjectScope } from "./scope.ts";
import { storeSnapshot } from "./store.ts";
import type { Rendered } from "./variant.ts";

export interface PublishRequest {
  readonly scope: ProjectScope;
  /** `always` overrides what is owed, this once. */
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

type Verdict = Omit<PublishReport, "destinations"> & { readonly rendered?: Rendered };

/** Ends a command that may have changed data: moves the snapshot, unless something is owed. */
export function publish(catalog: Catalog, request: PublishRequest): Promise<PublishReport> {
  const { ledger, settings } = catalog;
  return withScratchFile(async (path) => {
    let verdict: Verdict | undefined;
    for (let attempt = 1; verdict === undefined; attempt++) {
      verdict = await tryToPublish(catalog, request, `${path}.${attempt}`);
    }
    const { rendered, ...report } = verdict;
    if (request.policy !== "never") {
      await deliver(catalog, settings.destinations, request.warn, rendered);
    }
    return { ...report, destinations: ledger.lastPublication ? settings.destinations.map(({ to }) => to) : [] };
  });
}

/** Undefined if it must be tried again, because another command has got further meanwhile. */
async function tryToPublish(catalog: Catalog, request: PublishRequest, path: string): Promise<Verdict | undefined> {
  const { ledger, working } = catalog;
  const { scope, policy, warn } = request;
  await ledger.refresh();
  const serialBefore = ledger.serial;
  await syncCatalog(catalog, scope.built, { warn });
  const { serial, lastPublication: last } = ledger;
  const visible = ledger.visibleObjects();
  const isLacking = ([key, object]: [string, CatalogObject]): boolean =>
    object === ledger.headAt(key) && !working.has(object) && !working.faults.has(key);
  // A commit of the sync may have taken in another host's newer heads.
  if (ledger.serial > serialBefore && [...visible].some(isLacking)) {
    return undefined;
  }
  const debts = debtsOf(ledger, scope.graph, catalog.command);
  const blockers = [...(policy === "always" ? [] : debts.blockers), ...unavailable(catalog, visible, request)];
  const outcome = outcomeOf(ledger, request, blockers);
  const shows = [...new Set([serial, ...[...ledger.pins().values()].flatMap((pin) => pin.shows)])];
  const storesTables = unstoredTables(catalog).length > 0;
  settleDebts(catalog, scope, debts);
  await working.takeDigests(outcome === "published" ? tablesIn(working.inventory) : []);
  await working.seal();
  if (outcome !== "published") {
    await storeUnstoredTables(catalog);
    // The command that this one waits for may have ended meanwhile, and found these tables missing.
    return storesTables && ledger.serial > serial ? undefined : { outcome, blockers };
  }
  const { file, borrows, change, isRendered } = await storeSnapshot(catalog, { scope, visible, path, warn });
  const publication: Publication = {
    number: (last?.number ?? 0) + 1,
    at: Date.now(),
    command: request.command,
    host: hostname(),
    file,
    borrows,
    madeAt: ledger.address,
    upTo: serial,
    shows,
  };
  let isPublished = false;
  await catalog.commit(() => {
    isPublished = ledger.lastPublication?.number === last?.number;
    return isPublished ? [change, { type: "publish", publication }] : [change];
  });
  await storeUnstoredTables(catalog);
  if (isPublished && storesTables && ledger.serial > serial) {
    // A command that ended meanwhile lacked these tables, and has left it to this one to publish its results.
    await publish(catalog, { ...request, policy: undefined, hasOtherChanges: false });
  }
  return isPublished ? { outcome, blockers, rendered: isRendered ? { file, path } : undefined } : undefined;
}

function tablesIn(inventory: Inventory): RelationName[] {
  return [...inventory.values()].filter(({ kind }) => kind === "table").map(({ relation }) => relation);
}

/** A snapshot never goes without a table, whatever the policy. */
function unavailable(
  { working, ledger }: Catalog,
  visible: ReadonlyMap<string, CatalogObject>,
  { scope, policy }: PublishRequest,
): Blocker[] {
  return [...working.faults].flatMap(([key, fault]): Blocker[] => {
    const head = ledger.headAt(key);
    if (!head || visible.get(key) !== head) {
      return [];
    }
    const matters = !("sql" in head.content) || (policy !== "always" && scope.built.has(key));
    const detail = fault.hint === undefined ? fault.message : `${fault.message} (${fault.hint})`;
    return matters ? [{ node: head.node, reason: "unavailable", detail }] : [];
  });
}

function outcomeOf(ledger: Ledger, request: PublishRequest, blockers: readonly Blocker[]): PublishReport["outcome"] {
  if (request.policy === "never") {
    return "not asked";
  }
  if (blockers.length > 0) {
    return "held";
  }
  return ledger.hasUnpublishedChanges || request.hasOtherChanges || request.policy === "always"
    ? "published"
    : "unchanged";
}

/**
 * Lets the ledger forget what is paid, so that a test which is added tomorrow is not owed for today's rows. While
 * another command runs nothing is final, as that may yet commit a child of an older parent.
 */
function settleDebts({ ledger, command }: Catalog, { graph }: ProjectScope, { paid }: Debts): void {
  if (ledger.livingCommands(command).length > 0) {
    return;
  }
  const gone = [...ledger.results().keys()].filter((node) => !graph.has(node));
  if (gone.length + Object.keys(paid).length > 0) {
    ledger.commitLater({ type: "settle", paid, gone });
  }
  for (const [id, unfinished] of ledger.unfinishedCommands()) {
    const mayHaveWritten = (node: string): boolean =>
      graph.has(node) && ledger.isYetToBuild(unfinished, node, ledger.headAt(graph.keyOf(node) ?? ""));
    if (unfinished.isFenced && !ledger.nodesOfIntent(unfinished.intent).some(mayHaveWritten)) {
      ledger.commitLater({ type: "finish", command: id });
    }
  }
}
