import { isInside, joinAddress, nameOf, parentOf, pathWithin } from "../stores/address.ts";
import type { Change } from "./changes.ts";
import { type CatalogObject, isExternalObject } from "./objects.ts";
import type { Pin } from "./state.ts";

/** Where a ledger stood when a document was written. */
export interface Home {
  readonly ledger: string;
  /** The widest folder that is likely to be moved or copied along with it: the project, or else the lake. */
  readonly base: string;
}

export type Relocate = (address: string) => string;

/**
 * Maps the addresses of a ledger that was moved or copied, along with its files, to where they are now.
 * Without this a copy of a project would read, and in time remove, the files of the original.
 */
export function relocation(written: Home, ledger: string): Relocate {
  let from = written.ledger;
  let to = ledger;
  while (from !== to && isInside(from, written.base) && nameOf(from) === nameOf(to)) {
    from = parentOf(from);
    to = parentOf(to);
  }
  return (address) => (isInside(address, from) ? joinAddress(to, pathWithin(address, from)) : address);
}

export function relocateObject<Known extends CatalogObject>(object: Known, relocate: Relocate): Known {
  if (!isExternalObject(object)) {
    return object;
  }
  const { version } = object.content;
  const moved = { ...version, location: relocate(version.location), root: relocate(version.root) };
  return { ...object, content: { ...object.content, version: moved } };
}

export function relocatePin(pin: Pin, relocate: Relocate): Pin {
  return { ...pin, object: pin.object && relocateObject(pin.object, relocate) };
}

export function relocateChange(change: Change, relocate: Relocate): Change {
  if (change.type === "head") {
    return { ...change, object: relocateObject(change.object, relocate) };
  }
  if (change.type === "publish" && change.pins) {
    const pins = Object.entries(change.pins).map(([key, pin]) => [key, relocatePin(pin, relocate)]);
    return { ...change, pins: Object.fromEntries(pins) };
  }
  return change;
}
