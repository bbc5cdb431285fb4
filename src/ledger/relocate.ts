import { isInside, joinAddress, nameOf, parentOf, pathWithin } from "../stores/address.ts";
import type { Change, ChangeOf, Home } from "./entries.ts";
import { mapValues } from "./maps.ts";
import { isExternalObject, placeKey, versionOf } from "./objects.ts";
import type { CatalogObject, Pin } from "./records.ts";
import type { LedgerState } from "./state.ts";
import type { TableVersion } from "./table-version.ts";

export type Relocate = (address: string) => string;

/**
 * Maps the addresses of a ledger that was moved or copied, along with its files, to where they are now.
 * Without this a copy of a project would read, and in time remove, the files of the original.
 */
export function relocation(written: Home, ledger: string): Relocate {
  const { from, to } = movedFolder(written, ledger);
  return (address) => (isInside(address, from) ? joinAddress(to, pathWithin(address, from)) : address);
}

/** What a ledger that was last written at another address must leave alone: all that has not come along with it. */
export function inheritance(state: LedgerState, ledger: string): ChangeOf<"inherit">[] {
  if (!state.home || state.home.ledger === ledger) {
    return [];
  }
  const { to } = movedFolder(state.home, ledger);
  const versions = [...state.heads.values(), ...state.formerTables.values()].flatMap((head) => versionOf(head) ?? []);
  const addresses = new Set([
    ...versions.flatMap(({ location, root }) => [location, root]),
    ...[...state.histories.values()].flatMap(({ files }) => files.map(({ root }) => root)),
  ]);
  const stayed = [...addresses].filter((address) => !isInside(address, to));
  return [{ type: "inherit", from: state.home.ledger, addresses: stayed }];
}

export function relocateObject<Known extends CatalogObject>(object: Known, relocate: Relocate): Known {
  if (!isExternalObject(object)) {
    return object;
  }
  return { ...object, content: { ...object.content, version: relocateVersion(object.content.version, relocate) } };
}

export function relocateChange(change: Change, relocate: Relocate): Change {
  if (change.type === "head") {
    return { ...change, object: relocateObject(change.object, relocate) };
  }
  if (change.type === "publish" && change.pins) {
    return { ...change, pins: mapValues(change.pins, (pin) => relocatePin(pin, relocate)) };
  }
  if (change.type === "forget") {
    return { ...change, formerTables: change.formerTables.map((key) => key.replace(/(?<= ).*/s, relocate)) };
  }
  return change;
}

export function relocateState(state: LedgerState, relocate: Relocate): LedgerState {
  const each = <Value>(map: Map<string, Value>, change: (value: Value) => Value): Map<string, Value> =>
    new Map([...map].map(([key, value]) => [key, change(value)]));
  const formerTables = [...state.formerTables.values()].map((head) => relocateObject(head, relocate));
  return {
    ...state,
    heads: each(state.heads, (head) => relocateObject(head, relocate)),
    pins: each(state.pins, (pin) => relocatePin(pin, relocate)),
    layouts: each(state.layouts, (layout) => relocateVersion(layout, relocate)),
    histories: each(state.histories, ({ versions, files }) => ({
      versions,
      files: files.map((file) => ({ ...file, root: relocate(file.root) })),
    })),
    formerTables: new Map(formerTables.filter(isExternalObject).map((head) => [placeKey(head.content.version), head])),
  };
}

/** The widest folder that was moved with the ledger, by its old address and its new one. */
function movedFolder(written: Home, ledger: string): { from: string; to: string } {
  let from = written.ledger;
  let to = ledger;
  while (from !== to && isInside(from, written.base) && nameOf(from) === nameOf(to)) {
    from = parentOf(from);
    to = parentOf(to);
  }
  return { from, to };
}

function relocateVersion(version: TableVersion, relocate: Relocate): TableVersion {
  return { ...version, location: relocate(version.location), root: relocate(version.root) };
}

function relocatePin(pin: Pin, relocate: Relocate): Pin {
  return { ...pin, object: pin.object && relocateObject(pin.object, relocate) };
}
