/** Whose rows lie at a location. A table that keeps rows leaves a claim beside it, which any target can find. */

import * as z from "zod/mini";
import { TxError } from "../diagnostics/diagnostic.ts";
import type { Ledger } from "../ledger/ledger.ts";
import { versionOf } from "../ledger/objects.ts";
import { targetLabel } from "../ledger/settings.ts";
import { siblingLedgers } from "../ledger/siblings.ts";
import { joinAddress, nameOf, parentOf } from "../stores/address.ts";
import type { Catalog, LakeAccess } from "./catalog.ts";
import type { Facts } from "./reconcile.ts";

const CLAIM_FORMAT = 1;

export interface Holder {
  readonly kind: Facts["holder"];
  /** The other target, or the ledger's earlier address. */
  readonly name?: string;
  readonly keepsRows?: boolean;
  /** This target has a claim there. */
  readonly isClaimed?: boolean;
}

export function claimAddress(location: string): string {
  return joinAddress(parentOf(location), "_tx", "_owners", `${nameOf(location)}.owner`);
}

/** By the ledger and the claim alone. Undefined if neither tells. */
export async function claimedHolder({ ledger, settings }: LakeAccess, location: string): Promise<Holder | undefined> {
  const original = ledger.originalOf(location);
  if (original !== undefined) {
    return { kind: "original", name: original };
  }
  const bytes = await ledger.store.get(claimAddress(location)).catch(outOfReach);
  const claim = bytes && parseClaim(bytes);
  if (!claim) {
    return undefined;
  }
  // A job that keeps no ledger between its runs is the same target each time.
  const isOwn = claim.ledger === ledger.id || claim.target === targetLabel(settings);
  return isOwn
    ? { kind: "this target", isClaimed: true }
    : { kind: "another target", name: claim.target, keepsRows: true };
}

/** For a location with no claim: a table that is overwritten, or one that the first release wrote. */
export async function siblingHolder({ ledger }: LakeAccess, location: string): Promise<Holder | undefined> {
  for (const sibling of await siblingsOf(ledger)) {
    const head = sibling.liveHeads().find((each) => versionOf(each)?.location === location);
    if (head) {
      return {
        kind: "another target",
        name: `\`${decodeURIComponent(nameOf(sibling.address))}\``,
        keepsRows: head.keepsRows,
      };
    }
  }
  return undefined;
}

/** Gives false if another target has just got there first. A key that may not write there goes without a claim. */
export async function claim(access: LakeAccess, location: string): Promise<boolean> {
  return (await access.ledger.store.putIfAbsent(claimAddress(location), claimText(access)).catch(outOfReach)) ?? true;
}

/** Makes the location this target's, whoever had it. */
export async function takeLocation(catalog: Catalog, location: string): Promise<void> {
  await catalog.store.put(claimAddress(location), claimText(catalog));
  await catalog.commit([{ type: "own", addresses: [location] }]);
}

const siblings = new WeakMap<Ledger, Promise<Ledger[]>>();

function siblingsOf(ledger: Ledger): Promise<Ledger[]> {
  const found = siblings.get(ledger) ?? siblingLedgers(ledger);
  siblings.set(ledger, found);
  return found;
}

function claimText({ ledger, settings }: LakeAccess): string {
  return `${JSON.stringify({ format: CLAIM_FORMAT, ledger: ledger.id, target: targetLabel(settings) })}\n`;
}

function parseClaim(bytes: Buffer): { ledger: string; target: string } | undefined {
  try {
    return z.object({ ledger: z.string(), target: z.string() }).parse(JSON.parse(bytes.toString()));
  } catch {
    return undefined;
  }
}

function outOfReach(error: unknown): undefined {
  if (error instanceof TxError) {
    return undefined;
  }
  throw error;
}
