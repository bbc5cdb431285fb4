import type { Cell } from "../../../engine/database.ts";
import type { Publication } from "../../../ledger/records.ts";
import type { CommandInput, ExitCode } from "../../command.ts";
import { warnOfHolds } from "../../report/holds.ts";
import { describeBlocker, holdWarning } from "../../report/messages.ts";
import { formatRows } from "../../report/rows.ts";

export async function run({ session, options, output }: CommandInput): Promise<ExitCode> {
  const ledger = await session.ledger();
  const columns = [
    { name: "number", type: "INTEGER" },
    ...["published_at", "command", "host", "note"].map((name) => ({ name, type: "VARCHAR" })),
  ];
  const rows = ledger
    .publications()
    .toReversed()
    .map((publication, index) => rowOf(publication, index === 0));
  output(formatRows({ columns, rows }, options));
  await warnOfHolds(session, (blockers) => ({ ...holdWarning(blockers), notes: blockers.map(describeBlocker) }));
  return 0;
}

function rowOf({ number, at, command, host, restores }: Publication, isCurrent: boolean): Cell[] {
  const notes = [...(isCurrent ? ["current"] : []), ...(restores === undefined ? [] : [`shows ${restores} again`])];
  return [number, new Date(at).toISOString(), command, host, notes.join(", ")];
}
