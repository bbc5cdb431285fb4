import { existsSync } from "node:fs";
import { TxError } from "../../diagnostics/diagnostic.ts";
import type { Change } from "../../ledger/entries.ts";
import { isAlive, killedNeighbours } from "../../ledger/running.ts";
import { IN_MEMORY } from "../../ledger/settings.ts";
import { siblingLedgers } from "../../ledger/siblings.ts";
import { scrubSnapshot } from "../../publish/scrub.ts";
import type { Session } from "../../run/session.ts";
import { openWorkspace } from "../../run/workspace.ts";
import { isInside } from "../../stores/address.ts";
import { processMark } from "../../stores/process-mark.ts";
import { earliestStart } from "../../tables/collect/in-use.ts";
import { findLeftovers, type LeftoverRules } from "../../tables/collect/leftovers.ts";
import { applyRetention, planExpiry } from "../../tables/collect/retention.ts";
import { type Survey, survey } from "../../tables/collect/survey.ts";
import { removeScratchOf } from "../../tables/storage/catalog/scratch.ts";
import type { ExternalTable, StorageTools } from "../../tables/storage/table-storage.ts";
import { storageTools } from "../../tables/storage/table-storage.ts";
import { upkeepOf } from "../../tables/storage/table-upkeep.ts";
import { removeDropped } from "./dropped.ts";
import { plannedTables } from "./places-in-use.ts";
import { type Removal, Sweeper } from "./sweeper.ts";

export interface GcOptions {
  readonly dryRun: boolean;
  readonly dropped: boolean;
}

/** Removes what no reader and no command needs. It takes no lock, so it can run beside a build on any host. */
export async function collectGarbage(session: Session, { dryRun, dropped }: GcOptions): Promise<Removal[]> {
  const workspace = openWorkspace(session, [], new Set());
  const ledger = await session.ledger();
  // Every command starts with an entry, so files beside an empty ledger belong to one that was lost.
  if (ledger.sequence === 0) {
    return [];
  }
  const sweeper = new Sweeper(session, ledger, dryRun);
  const killed = killedNeighbours(ledger.unfinishedCommands());
  await removeScratchOf(dryRun ? [] : killed);
  await fenceTheDead(sweeper);
  const database = await session.openOther({ path: IN_MEMORY, attach: [] });
  await database.withConnection(async (connection) => {
    const tables = await plannedTables(workspace, connection, dropped);
    const tools = storageTools(session.store, connection, session.invocation);
    await removeUncommitted(sweeper, tables, killed, tools);
    const found = await survey(ledger, session.settings, tables, session.invocation.warn);
    await ledger.refresh();
    const runningSince = await startOfRunning(sweeper);
    await removeLeftovers(sweeper, found, { runningSince, takenOver: dropped });
    if (dropped && !dryRun && runningSince === Infinity) {
      await scrubSnapshot({ ledger, database, settings: session.settings }, tools.warn);
    }
    await expire(sweeper, found, dropped);
    if (runningSince !== Infinity) {
      const also = dropped ? ", and so does the data of deleted models" : "";
      session.invocation.log("info", `Another command is running, so what it may read or write stays${also}`);
    } else if (dropped) {
      await removeDropped({ workspace, sweeper, found, tables, tools });
      await (dryRun ? undefined : scrubWorkingCatalog(session));
    }
  });
  await (dryRun ? undefined : ledger.checkpoint());
  return [...sweeper.removals.values()];
}

async function scrubWorkingCatalog(session: Session): Promise<void> {
  try {
    if (existsSync(session.project.profile.path)) {
      await session.catalog();
      session.scrubCatalogAtClose();
    }
  } catch (error) {
    if (!(error instanceof TxError)) {
      throw error;
    }
    session.invocation.log("info", `The catalog file is rid of deleted rows by the next build, since ${error.message}`);
  }
}

/** A command that has been fenced can commit nothing more, should it turn out to be alive after all. */
async function fenceTheDead(sweeper: Sweeper): Promise<void> {
  await sweeper.commit(() => {
    const dead = [...sweeper.ledger.unfinishedCommands()].filter(([, each]) => !each.isFenced && !isAlive(each));
    return dead.map(([command]): Change => ({ type: "fence", command }));
  });
}

/** The ledger cannot keep a writer from a table's own log, so only the files of a process that is known to be gone can go. */
async function removeUncommitted(
  sweeper: Sweeper,
  tables: readonly ExternalTable[],
  killed: readonly number[],
  tools: StorageTools,
): Promise<void> {
  const marks = killed.map((pid) => processMark(pid));
  const own = tables.filter(({ location }) => sweeper.ledger.originalOf(location) === undefined);
  for (const table of marks.length > 0 ? own : []) {
    const upkeep = await upkeepOf(table);
    await sweeper.remove("leftover", (await upkeep?.uncommittedFiles?.(table, marks, tools)) ?? []);
  }
}

/** Other targets count too, since they may share a location or a destination's folder. */
async function startOfRunning({ ledger, isDryRun, command }: Sweeper): Promise<number> {
  const unfenced = isDryRun
    ? ledger.livingCommands(command)
    : [...ledger.unfinishedCommands().values()].filter(({ isFenced }) => !isFenced);
  const starts = (await siblingLedgers(ledger)).map((sibling) =>
    earliestStart(sibling, sibling.livingCommands(command)),
  );
  return Math.min(...(await Promise.all([earliestStart(ledger, unfenced), ...starts])));
}

async function removeLeftovers(sweeper: Sweeper, found: Survey, rules: LeftoverRules): Promise<void> {
  const leftovers = await findLeftovers(sweeper.ledger, found, rules);
  for (const folder of [...found.ownFolders, undefined]) {
    const here = leftovers.filter(({ address }) => found.ownFolders.find((each) => isInside(address, each)) === folder);
    // A running command may have made a folder that it has yet to write into.
    await sweeper.remove("leftover", here, rules.runningSince === Infinity ? folder : undefined);
  }
}

async function expire(sweeper: Sweeper, found: Survey, takenOver: boolean): Promise<void> {
  const histories = [...sweeper.ledger.histories().values()];
  if (takenOver && histories.some(({ files }) => files.some((file) => file.takenOver))) {
    await sweeper.commit([{ type: "forget", keys: [], formerTables: [], takenOver }]);
  }
  const expiry = sweeper.isDryRun ? planExpiry(sweeper, takenOver) : await applyRetention(sweeper);
  const objects = expiry.addresses.flatMap((address) => found.objects.get(address) ?? []);
  sweeper.note("expired", objects);
}
