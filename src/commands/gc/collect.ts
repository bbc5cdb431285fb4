import { TxError } from "../../diagnostics/diagnostic.ts";
import type { Change } from "../../ledger/changes.ts";
import { isAlive, killedNeighbours, livingCommands } from "../../ledger/running.ts";
import { siblingLedgers } from "../../ledger/siblings.ts";
import { toolsOf, withoutLocks } from "../../run/logged-table.ts";
import type { Session } from "../../run/session.ts";
import { openWorkspace } from "../../run/workspace.ts";
import { isInside } from "../../stores/address.ts";
import { processMark } from "../../stores/process-mark.ts";
import { earliestStart } from "../../tables/collect/in-use.ts";
import { findLeftovers, type LeftoverRules } from "../../tables/collect/leftovers.ts";
import { addressesOf, applyRetention, planExpiry } from "../../tables/collect/retention.ts";
import { type Survey, survey } from "../../tables/collect/survey.ts";
import { removeScratchOf } from "../../tables/storage/catalog/scratch.ts";
import { formatOf } from "../../tables/storage/formats.ts";
import type { ExternalTable, FormatTools } from "../../tables/storage/table-format.ts";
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
  if (ledger.state.sequence === 0) {
    return [];
  }
  const sweeper = new Sweeper(session, ledger, dryRun);
  const killed = killedNeighbours(ledger.state);
  await removeScratchOf(dryRun ? [] : killed);
  await fenceTheDead(sweeper);
  await withoutLocks(session, async (connection) => {
    const tables = await plannedTables(workspace, connection, dropped);
    const tools = toolsOf(session, connection);
    await removeUncommitted(sweeper, tables, killed, tools);
    const found = await survey(ledger, session.settings, tables, session.invocation.warn);
    await ledger.refresh();
    const runningSince = await startOfRunning(sweeper);
    await removeLeftovers(sweeper, found, { runningSince, takenOver: dropped });
    await expire(sweeper, found, dropped);
    if (runningSince !== Infinity) {
      const also = dropped ? ", and so does the data of deleted models" : "";
      session.invocation.log("info", `Another command is running, so what it may read or write stays${also}`);
    } else if (dropped) {
      await removeDropped({ workspace, sweeper, found, tables, tools });
    }
  });
  await (dryRun ? undefined : ledger.checkpoint());
  return [...sweeper.removals.values()];
}

/** A command that has been finished can commit nothing more, should it turn out to be alive after all. */
async function fenceTheDead(sweeper: Sweeper): Promise<void> {
  await sweeper.commit((state) =>
    [...state.running].filter(([, each]) => !isAlive(each)).map(([command]): Change => ({ type: "finish", command })),
  );
}

/** The ledger cannot keep a writer from a table's own log, so only the files of a process that is known to be gone can go. */
async function removeUncommitted(
  sweeper: Sweeper,
  tables: readonly ExternalTable[],
  killed: readonly number[],
  tools: FormatTools,
): Promise<void> {
  const marks = killed.map((pid) => processMark(pid));
  for (const table of marks.length > 0 ? tables.filter(({ format }) => formatOf(format).hasOwnLog) : []) {
    const upkeep = await upkeepOf(table);
    await sweeper.remove("leftover", (await upkeep.uncommittedFiles?.(table, marks, tools)) ?? []);
  }
}

/** Other targets count too, since they may share a location or a destination's folder. */
async function startOfRunning({ ledger, isDryRun, command }: Sweeper): Promise<number> {
  const unfenced = isDryRun ? livingCommands(ledger.state, command) : [...ledger.state.running.values()];
  const siblings = await siblingLedgers(ledger).catch((error: unknown) => {
    // A key that cannot read another target's ledger is not one that shares its files.
    if (error instanceof TxError) {
      return [];
    }
    throw error;
  });
  const starts = siblings.map((sibling) => earliestStart(sibling, livingCommands(sibling.state, command)));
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
  const { ledger, settings, command } = sweeper;
  if (takenOver && ledger.state.retired.some((files) => files.takenOver)) {
    await sweeper.commit([{ type: "forget", keys: [] }]);
  }
  const retired = ledger.state.retired.map((files) => (takenOver ? { ...files, takenOver: false } : files));
  const expiry = sweeper.isDryRun
    ? planExpiry({ ...ledger.state, retired }, settings.profile.tx.keep, command)
    : await applyRetention(sweeper);
  const objects = addressesOf(sweeper, expiry).flatMap((address) => found.objects.get(address) ?? []);
  sweeper.note("expired", objects);
}
