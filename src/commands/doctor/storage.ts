import { randomUUID } from "node:crypto";
import { existsSync } from "node:fs";
import { TxError } from "../../diagnostics/diagnostic.ts";
import { withoutLocks } from "../../run/table-versions.ts";
import { quoteText } from "../../sql/quote.ts";
import { isRemote, joinAddress, parentOf, storeOf } from "../../stores/address.ts";
import type { ObjectStore } from "../../stores/object-store.ts";
import { settingsFor } from "../../stores/s3/settings.ts";
import { temporaryBeside } from "../../stores/temporary.ts";
import type { Checkup } from "./checkup.ts";

/** Checks the folders that a build writes to. Gives the stores that could not be reached. */
export async function checkStorage(checkup: Checkup): Promise<Set<string>> {
  const { lake, home, destinations } = checkup.session.settings;
  const wanted = [home.ledger, lake, ...destinations.map(({ to }) => parentOf(to))];
  const folders = [...new Set(wanted.map(nearestExisting))];
  const unreachable = new Set<string>();
  for (const store of new Set(folders.map(storeOf))) {
    const inStore = folders.filter((folder) => storeOf(folder) === store);
    if (isRemote(store) && !(await checkServer(checkup, inStore[0] ?? store))) {
      unreachable.add(store);
      continue;
    }
    for (const folder of inStore) {
      const isWritable = await checkWriting(checkup, folder);
      await (isWritable && folder === inStore[0] ? checkConditions(checkup, folder) : undefined);
    }
  }
  return unreachable;
}

/** A check makes no folder. */
function nearestExisting(folder: string): string {
  return isRemote(folder) || existsSync(folder) ? folder : nearestExisting(parentOf(folder));
}

/** One request tries all three, and its failure tells which is at fault. */
function checkServer(checkup: Checkup, folder: string): Promise<boolean> {
  const { store, project } = checkup.session;
  const { s3 = [], caCertFile } = project.profile.storage;
  return checkup.check("endpoint, TLS, credentials", "check `secrets` in the profile", async () => {
    const settings = settingsFor(folder, s3);
    await store.list(folder, { shallow: true });
    const authority =
      caCertFile === undefined ? "a trusted certificate" : `a certificate trusted through ${caCertFile}`;
    const tls = settings.verifySsl === false ? "TLS, not verified" : `TLS with ${authority}`;
    const keys = settings.keys ? `the key of ${settings.origin}` : "no key";
    return `${storeOf(folder)} at ${settings.endpoint ?? "AWS"}; ${settings.useSsl ? tls : "no TLS"}; ${keys}`;
  });
}

/** DuckDB reaches S3 with a client of its own, so it must see what the store wrote. */
function checkWriting(checkup: Checkup, folder: string): Promise<boolean> {
  const { session } = checkup;
  return checkup.check("write access", `allow tx to read, write and delete in ${folder}`, () =>
    withProbeFile(session.store, folder, async (address) => {
      await session.store.put(address, "probe");
      if (isRemote(address)) {
        await withoutLocks(session, (connection) => connection.query(`from read_text(${quoteText(address)})`));
      }
      return folder;
    }),
  );
}

function checkConditions(checkup: Checkup, folder: string): Promise<boolean> {
  const { store, project } = checkup.session;
  const remedy = "keep the ledger and the tables on a store that heeds If-None-Match, or on a disk with hard links";
  return checkup.check("conditional writes", remedy, () =>
    withProbeFile(store, folder, async (address) => {
      const verdicts = [await store.putIfAbsent(address, randomUUID()), await store.putIfAbsent(address, randomUUID())];
      if (!verdicts[0] || verdicts[1]) {
        throw new TxError(`${folder} lets two writers create the same file`);
      }
      return project.profile.tx.singleWriter ? "not needed, as `tx.single_writer` is set" : storeOf(folder) || folder;
    }),
  );
}

async function withProbeFile(
  store: ObjectStore,
  folder: string,
  work: (address: string) => Promise<string>,
): Promise<string> {
  const address = temporaryBeside(joinAddress(folder, "probe"));
  const result = await work(address).catch(async (error: unknown) => {
    await store.delete([address]).catch(() => undefined);
    throw error;
  });
  await store.delete([address]);
  return result;
}
