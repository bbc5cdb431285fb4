import { livingCommands } from "../../ledger/running.ts";
import { siblingLedgers } from "../../ledger/siblings.ts";
import type { LoggedTable } from "../../run/logged-table.ts";
import type { Session } from "../../run/session.ts";
import { CLOCK_SLACK, earliestStart, filesReadBy, objectsInUse } from "../../tables/collect/in-use.ts";
import type { Vacuumed, VacuumOptions } from "../../tables/storage/table-upkeep.ts";

/** Vacuums, sparing what this target and those beside it still read. */
export async function vacuumTable(
  session: Session,
  { table, upkeep, tools }: LoggedTable,
  options: Pick<VacuumOptions, "dryRun" | "retainMilliseconds">,
): Promise<Vacuumed> {
  // The ledgers tell nothing of a command that starts after this.
  const now = Date.now();
  const own = await session.ledger();
  await own.refresh();
  const ledgers = [own, ...(await siblingLedgers(own))];
  const starts = await Promise.all(
    ledgers.map((ledger) => earliestStart(ledger, livingCommands(ledger.state, session.invocation.id))),
  );
  if (starts.some(Number.isFinite)) {
    tools.inform("Another command is running, so the files that it may read stay");
  }
  const protectedFiles = filesReadBy((await Promise.all(ledgers.map(objectsInUse))).flat());
  const keepSince = Math.min(now, ...starts.map((start) => start - CLOCK_SLACK));
  return upkeep.vacuum(table, { ...options, protectedFiles, keepSince }, tools);
}
