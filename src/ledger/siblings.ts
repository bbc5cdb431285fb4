import { TxError } from "../diagnostics/diagnostic.ts";
import { nameOf, parentOf } from "../stores/address.ts";
import { Ledger } from "./ledger.ts";

/**
 * The ledgers of the project's other targets, as far as they lie beside this one. One that this target's key may not
 * read is left out: such a target shares no files with it.
 */
export async function siblingLedgers({ store, home }: Ledger): Promise<Ledger[]> {
  const projectFolder = parentOf(home.ledger);
  const hasSiblings = nameOf(parentOf(projectFolder)) === "_tx";
  const folders = hasSiblings ? await store.listFolders(projectFolder).catch(outOfReach) : [];
  const opened = folders
    .filter((folder) => folder !== home.ledger)
    .map((ledger) => Ledger.open(store, { ...home, ledger }).then((sibling) => [sibling], outOfReach));
  return (await Promise.all(opened)).flat().filter(({ sequence }) => sequence > 0);
}

function outOfReach(error: unknown): never[] {
  if (error instanceof TxError) {
    return [];
  }
  throw error;
}
