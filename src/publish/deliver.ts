import { TxError, type Warn } from "../diagnostics/diagnostic.ts";
import type { Destination } from "../project/profile/profile.ts";
import { isRemote } from "../stores/address.ts";
import { digest } from "../stores/hash.ts";
import type { Workshop } from "./render.ts";
import { grantedNodes } from "./roles/grants.ts";
import type { Rendered, VariantRequest } from "./variant.ts";
import { withVariant } from "./variant.ts";

const ATTEMPTS = 50;

/**
 * Brings each destination to the newest publication. One that fails does not stop the others. They take turns, since a
 * statement for one file may look into every attached file, and DuckDB then refuses to checkpoint those.
 */
export async function deliver(
  workshop: Workshop,
  destinations: readonly Destination[],
  warn: Warn,
  rendered?: Rendered,
): Promise<void> {
  const failures: unknown[] = [];
  for (const destination of destinations) {
    await deliverTo(workshop, { destination, warn, rendered }).catch((error: unknown) => failures.push(error));
  }
  if (failures.length > 0) {
    throw failures[0];
  }
}

/**
 * A slow publisher must not put an older snapshot over a newer one. So the copy is made only if the destination is
 * as it was before the ledger last called this publication the newest.
 */
async function deliverTo(workshop: Workshop, request: Omit<VariantRequest, "publication">): Promise<void> {
  const { destination } = request;
  const { ledger } = workshop;
  const { store } = ledger;
  const address = destination.to;
  for (let attempt = 0; attempt < ATTEMPTS; attempt++) {
    const before = await store.stat(address);
    await ledger.refresh();
    const publication = ledger.lastPublication;
    const settings = settingsOf(workshop, destination);
    if (!publication || isCurrent(workshop, destination, before?.tag)) {
      return;
    }
    const tag = await put(workshop, { ...request, publication }, before?.tag);
    await ledger.refresh();
    const isNewest = ledger.lastPublication?.number === publication.number;
    if (tag !== undefined && isNewest && settingsOf(workshop, destination) === settings) {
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
export async function isDelivered(workshop: Workshop, destination: Destination): Promise<boolean> {
  return isCurrent(workshop, destination, (await workshop.ledger.store.stat(destination.to))?.tag);
}

function isCurrent(workshop: Workshop, destination: Destination, tag: string | undefined): boolean {
  const known = workshop.ledger.deliveryTo(destination.to);
  const isNewest = known !== undefined && known.number === workshop.ledger.lastPublication?.number;
  return isNewest && known.tag === tag && known.settings === settingsOf(workshop, destination);
}

/** What shapes the file besides the publication. A role's grants can change while the snapshot is held. */
function settingsOf({ ledger }: Workshop, destination: Destination): string {
  const nodes = destination.role === undefined ? [] : [...grantedNodes(ledger.grants, destination.role)];
  return digest(JSON.stringify([destination, nodes, ledger.address, ledger.lastPublication?.file]));
}

function put(workshop: Workshop, request: VariantRequest, tag: string | undefined): Promise<string | undefined> {
  const { destination } = request;
  return withVariant(workshop, request, async (source) => {
    if (tag !== undefined && !isRemote(destination.to)) {
      // A reader that opened the old file for writing leaves a log, which DuckDB would replay on the new one.
      await workshop.ledger.store.delete([`${destination.to}.wal`]);
    }
    return (await workshop.ledger.store.copyIfUnchanged(source, destination.to, tag))?.tag;
  });
}
