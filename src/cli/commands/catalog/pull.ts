import { TxError } from "../../../diagnostics/diagnostic.ts";
import { deliver } from "../../../publish/deliver.ts";
import { isRemote } from "../../../stores/address.ts";
import { syncCatalog } from "../../../tables/sync-catalog.ts";
import type { CommandInput, ExitCode } from "../../command.ts";
import { warnOfHolds } from "../../report/holds.ts";
import { count, shortAddress } from "../../report/wording.ts";

/** Writes nothing to the ledger or the bucket, so a key that can only read will do. */
export async function run({ session }: CommandInput): Promise<ExitCode> {
  const { invocation, settings } = session;
  const ledger = await session.ledger();
  if (ledger.heads().length === 0) {
    throw new TxError("the ledger has no tables to pull", {
      at: ledger.address,
      hint: "check --target, `external_root` and `tx.ledger`",
    });
  }
  const catalog = await session.catalog();
  const heads = ledger.liveHeads();
  await syncCatalog(catalog, new Map(), { warn: invocation.warn, onlyRestores: true });
  await catalog.working.seal();
  const { faults } = catalog.working;
  for (const [key, { message, hint }] of faults) {
    session.emit({ type: "error", diagnostic: { message: `${key} could not be pulled: ${message}`, hint } });
  }
  const short = (path: string): string => shortAddress(path, invocation.workingDirectory);
  invocation.log(
    "info",
    `Catalog ${short(settings.profile.path)} has ${count(heads.length - faults.size, "relation")} of the ledger`,
  );
  const local = settings.destinations.filter(({ to }) => !isRemote(to));
  await deliver(catalog, local, invocation.warn);
  for (const { to } of ledger.lastPublication ? local : []) {
    invocation.log("info", `Snapshot: ${short(to)}`);
  }
  await warnOfHolds(session);
  return faults.size > 0 ? 1 : 0;
}
