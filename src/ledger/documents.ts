/** The ledger's files as JSON. docs/ledger.md describes the format. */

import { TxError } from "../diagnostics/diagnostic.ts";
import { CHANGE_TYPES, type Entry } from "./changes.ts";
import type { CatalogObject } from "./objects.ts";
import { type Home, type Relocate, relocateChange, relocateObject, relocatePin, relocation } from "./relocate.ts";
import type { LedgerState } from "./state.ts";

const LEDGER_FORMAT = 1;

type Stored<State> = {
  [Field in keyof State]: State[Field] extends Map<string, infer Item> ? Record<string, Item> : State[Field];
};

type Shape = Readonly<Record<string, (field: unknown) => boolean>>;

const isRecord = (field: unknown): field is Record<string, unknown> =>
  typeof field === "object" && field !== null && !Array.isArray(field);
const isText = (field: unknown): boolean => typeof field === "string";
const isObject = (field: unknown): boolean =>
  fits(field, { node: isText, revision: isText, relation: isRecord, content: isRecord });
const isChange = (field: unknown): boolean => isRecord(field) && CHANGE_TYPES.includes(String(field.type));

const HOME_SHAPE: Shape = { home: (home) => fits(home, { ledger: isText, base: isText }) };
const ENTRY_SHAPE: Shape = {
  sequence: Number.isInteger,
  at: Number.isFinite,
  changes: (changes) => Array.isArray(changes) && changes.every(isChange),
};
const CHECKPOINT_SHAPE: Shape = {
  sequence: Number.isInteger,
  heads: (heads) => isRecord(heads) && Object.values(heads).every(isObject),
  pins: isRecord,
  holds: isRecord,
  running: isRecord,
  deliveries: isRecord,
  publications: Array.isArray,
  storedFiles: Array.isArray,
  retired: Array.isArray,
};
const CONTENTS_SHAPE: Shape = { objects: (objects) => Array.isArray(objects) && objects.every(isObject) };

/** A file of the ledger is not what tx wrote. */
export class DamagedDocument extends TxError {
  constructor(address: string) {
    super("a file of the ledger is damaged", { at: address, hint: "restore it from a backup" });
  }
}

export function writeDocument(body: object, home: Home): string {
  const document = { format: LEDGER_FORMAT, home, ...body };
  return `${JSON.stringify(document)}\n`;
}

export function writeCheckpoint(state: LedgerState, home: Home): string {
  const fields = Object.entries(state).map(([name, field]) => [
    name,
    field instanceof Map ? Object.fromEntries(field) : field,
  ]);
  return writeDocument(Object.fromEntries(fields), home);
}

export function readEntry(bytes: Buffer, address: string, ledger: string): Entry {
  const { body, relocate } = readDocument<Entry>(bytes, address, ledger, ENTRY_SHAPE);
  return { ...body, changes: body.changes.map((change) => relocateChange(change, relocate)) };
}

export function readCheckpoint(bytes: Buffer, address: string, ledger: string): LedgerState {
  const { body, relocate } = readDocument<Stored<LedgerState>>(bytes, address, ledger, CHECKPOINT_SHAPE);
  return {
    sequence: body.sequence,
    changedAt: body.changedAt,
    prunedAt: body.prunedAt,
    heads: new Map(Object.entries(body.heads).map(([key, head]) => [key, relocateObject(head, relocate)])),
    pins: new Map(Object.entries(body.pins).map(([key, pin]) => [key, relocatePin(pin, relocate)])),
    holds: new Map(Object.entries(body.holds)),
    fingerprints: new Map(Object.entries(body.fingerprints ?? {})),
    running: new Map(Object.entries(body.running)),
    deliveries: new Map(Object.entries(body.deliveries)),
    grants: new Map(Object.entries(body.grants ?? {})),
    publications: body.publications,
    storedFiles: body.storedFiles,
    retired: body.retired.map((files) => ({ ...files, root: relocate(files.root) })),
  };
}

/** The list of what a stored copy of the catalog shows. */
export function readContents(bytes: Buffer, address: string, ledger: string): CatalogObject[] {
  const { body, relocate } = readDocument<{ objects: CatalogObject[] }>(bytes, address, ledger, CONTENTS_SHAPE);
  return body.objects.map((object) => relocateObject(object, relocate));
}

function readDocument<Body>(
  bytes: Buffer,
  address: string,
  ledger: string,
  shape: Shape,
): { body: Body; relocate: Relocate } {
  const document = parse(bytes);
  if (isRecord(document) && typeof document.format === "number" && document.format > LEDGER_FORMAT) {
    throw new TxError(`the ledger has format ${document.format}, newer than this tx can read (${LEDGER_FORMAT})`, {
      at: address,
      hint: "upgrade tx on this host; nothing was changed",
    });
  }
  if (!fits(document, { ...HOME_SHAPE, ...shape })) {
    throw new DamagedDocument(address);
  }
  const body = document as Body & { home: Home };
  return { body, relocate: relocation(body.home, ledger) };
}

function parse(bytes: Buffer): unknown {
  try {
    return JSON.parse(bytes.toString());
  } catch {
    return undefined;
  }
}

function fits(value: unknown, shape: Shape): boolean {
  return isRecord(value) && Object.entries(shape).every(([name, check]) => check(value[name]));
}
