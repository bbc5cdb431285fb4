import { TxError } from "../../../diagnostics/diagnostic.ts";
import { deliver } from "../../../publish/deliver.ts";
import { isRemote } from "../../../stores/address.ts";
import type { CommandInput, ExitCode } from "../../command.ts";
import { warnOfHolds } from "../../report/holds.ts";
import { count, shortAddress } from "../../report/wording.ts";

/** Writes nothing to the ledger or the bucket, so a key that can only read will do. */
export async function run({ session }: CommandInput): Promise<ExitCode> {
  const { invocation, settings } = session;
  const { state, address } = await session.ledger();
  if (state.heads.size === 0) {
    throw new TxError("the ledger has no tables to pull", {
      at: address,
      hint: "check --target, `external_root` and `tx.ledger`",
    });
  }
  const catalog = await session.catalog();
  const heads = [...state.heads.values()].filter(({ dropped }) => !dropped);
  const faults = await catalog.working.bringUpToDate(heads);
  await catalog.working.saveMarker();
  for (const [key, fault] of faults) {
    session.emit({ type: "error", diagnostic: { message: `${key} could not be pulled: ${fault}` } });
  }
  const short = (path: string): string => shortAddress(path, invocation.workingDirectory);
  invocation.log(
    "info",
    `Catalog ${short(settings.profile.path)} has ${count(heads.length - faults.size, "relation")} of the ledger`,
  );
  const local = settings.destinations.filter(({ to }) => !isRemote(to));
  await deliver(catalog, local, invocation.warn);
  for (const { to } of state.publications.length > 0 ? local : []) {
    invocation.log("info", `Snapshot: ${short(to)}`);
  }
  await warnOfHolds(session);
  return faults.size > 0 ? 1 : 0;
}
