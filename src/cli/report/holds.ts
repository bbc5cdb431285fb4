import { TxError } from "../../diagnostics/diagnostic.ts";
import { blockersOf } from "../../run/blockers.ts";
import type { Session } from "../../run/session.ts";
import { holdWarning } from "./messages.ts";

/** For a command that does not publish. A reader's key may have no right to the ledger, which costs only this warning. */
export async function warnOfHolds(session: Session, describe = holdWarning): Promise<void> {
  try {
    const blockers = await blockersOf(session);
    if (blockers.length > 0) {
      session.emit({ type: "warning", diagnostic: describe(blockers) });
    }
  } catch (error) {
    if (!(error instanceof TxError)) {
      throw error;
    }
    session.invocation.log("debug", `the holds are not known: ${error.message}`);
  }
}
