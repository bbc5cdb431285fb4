/** The ledger's files as JSON. docs/ledger.md describes the format. */

import type { ZodMiniType } from "zod/mini";
import { TxError } from "../diagnostics/diagnostic.ts";
import type { Entry, Home } from "./entries.ts";
import { toMap } from "./maps.ts";
import type { Contents } from "./records.ts";
import { relocateChange, relocateObject, relocateState, relocation } from "./relocate.ts";
import type { LedgerState } from "./state.ts";
import type { Data } from "./table-version.ts";

const LEDGER_FORMAT = 2;

/** A file of the ledger is not what tx wrote. */
export class DamagedDocument extends TxError {
  constructor(address: string) {
    super("a file of the ledger is damaged", { at: address, hint: "restore it from a backup" });
  }
}

/** A file of the ledger, parsed but not yet checked. */
export interface Document {
  readonly address: string;
  readonly format: number;
  readonly body: unknown;
}

export function writeDocument(body: object, home: Home): string {
  return `${JSON.stringify({ format: LEDGER_FORMAT, ...body, home })}\n`;
}

export function writeCheckpoint(state: LedgerState, home: Home): string {
  const fields = Object.entries(state).map(([name, field]) => [
    name,
    field instanceof Map ? Object.fromEntries(field) : field,
  ]);
  return writeDocument(Object.fromEntries(fields), home);
}

export function parseDocument(bytes: Buffer, address: string): Document {
  let body: { readonly format?: unknown } | null;
  try {
    body = JSON.parse(bytes.toString());
  } catch {
    throw new DamagedDocument(address);
  }
  const format = body?.format;
  if (typeof format !== "number") {
    throw new DamagedDocument(address);
  }
  if (format > LEDGER_FORMAT) {
    throw new TxError(`the ledger has format ${format}, newer than this tx can read (${LEDGER_FORMAT})`, {
      at: address,
      hint: "upgrade tx on this host; nothing was changed",
    });
  }
  return { address, format, body };
}

/** Gives the body itself, since a format may have added fields of its own to a version. */
export function checked<Schema extends ZodMiniType>({ body, address }: Document, schema: Schema): Data<Schema> {
  if (!schema.safeParse(body).success) {
    throw new DamagedDocument(address);
  }
  return body as Data<Schema>;
}

export async function readEntry(document: Document, ledger: string): Promise<Entry> {
  const entry = checked(document, (await import("./entries.ts")).entry);
  const relocate = relocation(entry.home, ledger);
  return { ...entry, changes: entry.changes.map((change) => relocateChange(change, relocate)) };
}

export async function readCheckpoint(document: Document, ledger: string): Promise<LedgerState> {
  const stored = checked(document, (await import("./entries.ts")).checkpoint);
  const state: LedgerState = {
    ...stored,
    heads: toMap(stored.heads),
    pins: toMap(stored.pins),
    histories: toMap(stored.histories),
    layouts: toMap(stored.layouts),
    formerTables: toMap(stored.formerTables),
    inherited: toMap(stored.inherited),
    intents: toMap(stored.intents),
    unsettled: toMap(stored.unsettled),
    results: toMap(stored.results),
    commands: toMap(stored.commands),
    deliveries: toMap(stored.deliveries),
    grants: toMap(stored.grants),
  };
  return stored.home.ledger === ledger ? state : relocateState(state, relocation(stored.home, ledger));
}

/** Both formats list a snapshot's contents alike. */
export async function readContents(document: Document, ledger: string): Promise<Contents> {
  const { objects, others, home } = checked(document, (await import("./entries.ts")).contents);
  const relocate = relocation(home, ledger);
  return { objects: objects.map((object) => relocateObject(object, relocate)), others };
}
