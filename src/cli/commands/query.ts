import { withSnapshot } from "../../commands/query/snapshot.ts";
import { type Connection, SqlError } from "../../engine/database.ts";
import { blameText } from "../../run/blame.ts";
import type { CommandInput, ExitCode } from "../command.ts";
import { warnOfHolds } from "../report/holds.ts";
import { formatRows } from "../report/rows.ts";

export async function run({ session, options, operands: [sql = ""], output }: CommandInput): Promise<ExitCode> {
  const query = async (connection: Connection): Promise<ExitCode> => {
    try {
      output(formatRows(await connection.query(sql), options));
      return 0;
    } catch (error) {
      if (!(error instanceof SqlError)) {
        throw error;
      }
      session.emit({ type: "error", diagnostic: blameText(error, "query") });
      return 1;
    }
  };
  const asOf = options.list("asOf");
  try {
    return await (asOf
      ? (await import("../../commands/query/as-of.ts")).withSnapshotAsOf(session, asOf, query)
      : withSnapshot(session, query));
  } finally {
    await warnOfHolds(session);
  }
}
