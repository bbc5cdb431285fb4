import { TxError } from "../../diagnostics/diagnostic.ts";
import type { Ledger } from "../../ledger/ledger.ts";
import { hasOwnLog, isExternalObject } from "../../ledger/objects.ts";
import type { CatalogObject } from "../../ledger/records.ts";
import { loadContents, storedCatalogAddress } from "../../ledger/stored-files.ts";
import type { Destination } from "../../project/profile/profile.ts";
import { isRemote, parentOf } from "../../stores/address.ts";
import { inParallel } from "../../stores/in-parallel.ts";
import type { ObjectStore } from "../../stores/object-store.ts";
import { addressOfFile } from "../../tables/storage/file-scan.ts";
import type { Checkup } from "./checkup.ts";

const MOST_FAULTS_SHOWN = 20;

export async function checkSnapshot(
  checkup: Checkup,
  ledger: Ledger,
  destinations: readonly Destination[],
): Promise<void> {
  const newest = ledger.lastPublication;
  if (!newest) {
    checkup.skip("snapshot", "none is published yet");
    return;
  }
  for (const { to } of destinations) {
    const remedy = isRemote(to) ? "`tx catalog publish` writes it" : "`tx catalog pull` writes it";
    await checkup.check("snapshot", remedy, () => requireFile(ledger.store, to));
  }
  await checkup.check("snapshot's files", "`tx catalog publish` stores a new copy", async () => {
    for (const file of [newest.file, ...(newest.borrows ?? [])]) {
      await requireFile(ledger.store, storedCatalogAddress(ledger, file));
    }
    return checkDataFiles(ledger.store, (await loadContents(ledger, newest.file)).objects);
  });
}

async function requireFile(store: ObjectStore, address: string): Promise<string> {
  if (!(await store.stat(address))) {
    throw new TxError(`${address} does not exist`);
  }
  return address;
}

/** The tables without a log share a folder of versions, so one listing serves them all. */
async function checkDataFiles(store: ObjectStore, objects: readonly CatalogObject[]): Promise<string> {
  const tables = objects.filter(isExternalObject).map(({ relation, content }) => ({ ...content.version, ...relation }));
  const folders = new Set(tables.map(({ format, root }) => (hasOwnLog({ format }) ? root : parentOf(root))));
  const listings = await inParallel([...folders], (folder) => store.list(folder));
  const sizes = new Map(listings.flat().map(({ address, size }) => [address, size]));
  const files = tables.flatMap(({ name, root, files }) =>
    files.map((file) => ({ name, address: addressOfFile(root, file), size: file.size })),
  );
  const doubtful = files.filter(({ address, size }) => sizes.get(address) !== size);
  // A table that another tool wrote may name files outside its folder.
  const verdicts = await inParallel(doubtful, async ({ name, address, size }) => {
    const found = await store.stat(address);
    const fault = found ? `has ${found.size} bytes, not ${size}` : "is missing";
    return found?.size === size ? [] : [`\`${name}\`: ${address} ${fault}`];
  });
  const faults = verdicts.flat();
  if (faults.length > 0) {
    throw new TxError(`of the ${files.length} data files that the snapshot reads, ${faults.length} cannot be read`, {
      notes: faults.slice(0, MOST_FAULTS_SHOWN),
      hint: "restore them from a backup, or rebuild these models with `tx build --full-refresh -s MODEL`",
    });
  }
  return `${files.length} of ${files.length} exist`;
}
