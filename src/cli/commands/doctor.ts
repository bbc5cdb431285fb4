import { Checkup, type Finding } from "../../commands/doctor/checkup.ts";
import { checkSnapshot } from "../../commands/doctor/snapshot.ts";
import { checkStorage } from "../../commands/doctor/storage.ts";
import { TxError } from "../../diagnostics/diagnostic.ts";
import { blockersOf } from "../../run/blockers.ts";
import type { Session } from "../../run/session.ts";
import { withoutLocks } from "../../run/table-versions.ts";
import { quoteIdentifier } from "../../sql/quote.ts";
import { isRemote, storeOf } from "../../stores/address.ts";
import type { CommandInput, ExitCode } from "../command.ts";
import { describeBlocker, holdWarning } from "../report/messages.ts";
import { count } from "../report/wording.ts";

export async function run({ session }: CommandInput): Promise<ExitCode> {
  const checkup = new Checkup(session, (finding) => show(session, finding));
  if (await checkup.check("profile", "mend dbt_project.yml or profiles.yml", () => describeProfile(session))) {
    await checkExtensions(checkup);
    await checkLedger(checkup, await checkStorage(checkup));
  }
  session.invocation.log("info", checkup.failures > 0 ? `${count(checkup.failures, "check")} failed` : "All is well");
  return checkup.failures > 0 ? 1 : 0;
}

function show(session: Session, finding: Finding): void {
  const word = { ok: "OK", skipped: "SKIP", failed: "FAIL" }[finding.status];
  const detail = finding.status === "failed" ? "" : `: ${finding.detail}`;
  session.invocation.log("info", `${word.padEnd(6)}${finding.check}${detail}`);
  if (finding.status === "failed") {
    session.emit({ type: "error", diagnostic: finding.fault });
  }
}

function describeProfile({ settings: { profile } }: Session): string {
  return `target ${profile.targetName} of ${profile.profileName} in ${profile.file}`;
}

function checkExtensions(checkup: Checkup): Promise<boolean> {
  const { profile, lake, home, destinations } = checkup.session.settings;
  const declared = (profile.connection.extensions ?? []).map((each) => (typeof each === "string" ? each : each.name));
  const usesBucket = [lake, home.ledger, ...destinations.map(({ to }) => to)].some(isRemote);
  const names = [...new Set([...declared, ...(usesBucket ? ["httpfs"] : [])])];
  return checkup.check("extensions", "check `extensions` and `settings` in the profile", () =>
    withoutLocks(checkup.session, async (connection) => {
      for (const name of names) {
        await connection.run(`load ${quoteIdentifier(name)}`);
      }
      const { rows } = await connection.query("select version()");
      return `DuckDB ${rows[0]?.[0]} ${names.length > 0 ? `loads ${names.join(", ")}` : "needs none"}`;
    }),
  );
}

async function checkLedger(checkup: Checkup, unreachable: ReadonlySet<string>): Promise<void> {
  const { session } = checkup;
  const { home, destinations } = session.settings;
  const isReadable =
    !unreachable.has(storeOf(home.ledger)) &&
    (await checkup.check("ledger", "check `external_root` and `tx.ledger`", () => describeLedger(session)));
  if (!isReadable) {
    checkup.skip("holds and snapshot", "the ledger cannot be read");
    return;
  }
  const ledger = await session.ledger();
  await checkup.check("holds", "run `tx build`", async () => {
    const blockers = await blockersOf(session);
    if (blockers.some(({ reason }) => reason !== "running")) {
      const warning = holdWarning(blockers);
      throw new TxError(warning.message, warning);
    }
    return blockers[0] ? describeBlocker(blockers[0]) : "none";
  });
  const reachable = destinations.filter(({ to }) => !unreachable.has(storeOf(to)));
  await checkSnapshot(checkup, ledger, reachable);
}

async function describeLedger(session: Session): Promise<string> {
  const ledger = await session.ledger();
  const { address, sequence } = ledger;
  const living = ledger.livingCommands().length;
  const killed = [...ledger.unfinishedCommands().values()].filter(({ isFenced }) => !isFenced).length - living;
  return [
    sequence === 0 ? `${address} is empty` : `${address} is at entry ${sequence}`,
    ...(living > 0 ? [`${count(living, "command")} running`] : []),
    ...(killed > 0 ? [`\`tx catalog gc\` clears up after ${count(killed, "killed command")}`] : []),
  ].join("; ");
}
