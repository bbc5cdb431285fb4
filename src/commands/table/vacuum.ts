import { TxError } from "../../diagnostics/diagnostic.ts";
import { siblingLedgers } from "../../ledger/siblings.ts";
import type { OpenTable } from "../../run/table-versions.ts";
import { noLogError } from "../../run/table-versions.ts";
import { CLOCK_SLACK, earliestStart, filesReadBy, objectsInUse } from "../../tables/collect/in-use.ts";
import { TableRefused } from "../../tables/refusals.ts";
import type { Vacuumed, VacuumOptions } from "../../tables/storage/table-upkeep.ts";

/** Vacuums, sparing what this target and those beside it still read. */
export async function vacuumTable(
  open: OpenTable,
  options: Pick<VacuumOptions, "dryRun" | "retainMilliseconds">,
): Promise<Vacuumed> {
  const { session, plan, upkeep, tools } = open;
  if (!plan || !upkeep) {
    throw new TxError(noLogError(open).message, {
      hint: "every build removes the versions that `tx.keep` no longer wants",
    });
  }
  const { table } = plan;
  // The ledgers tell nothing of a command that starts after this.
  const now = Date.now();
  const own = await session.ledger();
  await own.refresh();
  const original = own.originalOf(table.location);
  if (original !== undefined) {
    throw new TableRefused("inherited", { ...plan, place: table.location, holder: original, isHeadReadable: true });
  }
  const ledgers = [own, ...(await siblingLedgers(own))];
  const starts = await Promise.all(
    ledgers.map((ledger) => earliestStart(ledger, ledger.livingCommands(session.invocation.id))),
  );
  if (starts.some(Number.isFinite)) {
    tools.inform("Another command is running, so the files that it may read stay");
  }
  const protectedFiles = filesReadBy((await Promise.all(ledgers.map(objectsInUse))).flat());
  const keepSince = Math.min(now, ...starts.map((start) => start - CLOCK_SLACK));
  return upkeep.vacuum(table, { ...options, protectedFiles, keepSince }, tools);
}
