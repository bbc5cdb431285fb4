import { TxError, type Warn } from "../diagnostics/diagnostic.ts";
import type { Destination } from "../ledger/settings.ts";
import type { Publication } from "../ledger/state.ts";
import { isRemote } from "../stores/address.ts";
import { hash } from "../stores/hash.ts";
import type { Catalog } from "../tables/catalog.ts";
import { grantedNodes } from "./roles/grants.ts";
import { withVariant } from "./variant.ts";

const ATTEMPTS = 50;

/**
 * Brings each destination to the newest publication. One that fails does not stop the others. They take turns, since a
 * statement for one file may look into every attached file, and DuckDB then refuses to checkpoint those.
 */
export async function deliver(catalog: Catalog, destinations: readonly Destination[], warn: Warn): Promise<void> {
  const failures: unknown[] = [];
  for (const destination of destinations) {
    await deliverTo(catalog, destination, warn).catch((error: unknown) => failures.push(error));
  }
  if (failures.length > 0) {
    throw failures[0];
  }
}

/**
 * A slow publisher must not put an older snapshot over a newer one. So the copy is made only if the destination is
 * as it was before the ledger last called this publication the newest.
 */
async function deliverTo(catalog: Catalog, destination: Destination, warn: Warn): Promise<void> {
  const { ledger, store } = catalog;
  const address = destination.to;
  for (let attempt = 0; attempt < ATTEMPTS; attempt++) {
    const before = await store.stat(address);
    await ledger.refresh();
    const publication = ledger.state.publications.at(-1);
    const settings = settingsOf(catalog, destination);
    if (!publication || isCurrent(catalog, destination, before?.tag)) {
      return;
    }
    const tag = await put(catalog, publication, destination, before?.tag, warn);
    await ledger.refresh();
    const isNewest = ledger.state.publications.at(-1)?.number === publication.number;
    if (tag !== undefined && isNewest && settingsOf(catalog, destination) === settings) {
      ledger.commitLater({ type: "deliver", address, delivery: { number: publication.number, tag, settings } });
      return;
    }
  }
  throw new TxError("the snapshot cannot be put in place, since its file keeps changing", {
    at: address,
    hint: "let only this target publish there; the next command tries again",
  });
}

/** Whether the destination has the newest publication, in the form that it asks for. */
export async function isDelivered(catalog: Catalog, destination: Destination): Promise<boolean> {
  return isCurrent(catalog, destination, (await catalog.store.stat(destination.to))?.tag);
}

function isCurrent(catalog: Catalog, destination: Destination, tag: string | undefined): boolean {
  const { deliveries, publications } = catalog.ledger.state;
  const known = deliveries.get(destination.to);
  const isNewest = known !== undefined && known.number === publications.at(-1)?.number;
  return isNewest && known.tag === tag && known.settings === settingsOf(catalog, destination);
}

/** What shapes the file besides the publication. A role's grants can change while the snapshot is held. */
function settingsOf({ ledger }: Catalog, destination: Destination): string {
  if (destination.role === undefined) {
    return JSON.stringify(destination);
  }
  const nodes = JSON.stringify([...grantedNodes(ledger.state.grants, destination.role)]);
  return JSON.stringify({ ...destination, grants: hash("sha256", nodes, "hex") });
}

function put(
  catalog: Catalog,
  publication: Publication,
  destination: Destination,
  tag: string | undefined,
  warn: Warn,
): Promise<string | undefined> {
  return withVariant(catalog, publication.file, destination, warn, async (source) => {
    if (tag !== undefined && !isRemote(destination.to)) {
      // A reader that opened the old file for writing leaves a log, which DuckDB would replay on the new one.
      await catalog.store.delete([`${destination.to}.wal`]);
    }
    return (await catalog.store.copyIfUnchanged(source, destination.to, tag))?.tag;
  });
}
