import { TxError } from "../diagnostics/diagnostic.ts";
import { nameOf, parentOf } from "../stores/address.ts";
import { Ledger } from "./ledger.ts";
import { isExternalObject } from "./objects.ts";

/** The ledgers of the project's other targets, as far as they lie beside this one. */
export async function siblingLedgers(ledger: Ledger): Promise<Ledger[]> {
  return Promise.all((await siblingAddresses(ledger)).map((address) => openSibling(ledger, address)));
}

/** By location, the other targets that write there. */
export async function otherTargetsByLocation(ledger: Ledger): Promise<Map<string, string>> {
  const writers = new Map<string, string>();
  for (const folder of await siblingAddresses(ledger).catch(outOfReach)) {
    for (const location of await openSibling(ledger, folder).then(locationsOf).catch(outOfReach)) {
      writers.set(location, decodeURIComponent(nameOf(folder)));
    }
  }
  return writers;
}

async function siblingAddresses({ store, address }: Ledger): Promise<string[]> {
  const projectFolder = parentOf(address);
  const folders = nameOf(parentOf(projectFolder)) === "_tx" ? await store.listFolders(projectFolder) : [];
  return folders.filter((folder) => folder !== address);
}

function openSibling({ store, home }: Ledger, address: string): Promise<Ledger> {
  return Ledger.open(store, { ...home, ledger: address });
}

function locationsOf({ state }: Ledger): string[] {
  const heads = [...state.heads.values()].filter(({ dropped }) => !dropped);
  return heads.filter(isExternalObject).map(({ content }) => content.version.location);
}

/** A target's key may have no right to read another's ledger. That costs only a warning that is not given. */
function outOfReach(error: unknown): string[] {
  if (error instanceof TxError) {
    return [];
  }
  throw error;
}
