/**
 * Copies of the catalog beside the ledger: `snapshots/ID.catalog`, and `snapshots/ID.json` for what it shows. A copy is
 * a DuckDB file, named so that a search for `*.duckdb` finds only the files that people are meant to open.
 */

import { TxError } from "../diagnostics/diagnostic.ts";
import { joinAddress } from "../stores/address.ts";
import { withoutBounds } from "./differences.ts";
import { parseDocument, readContents, writeDocument } from "./documents.ts";
import type { Ledger } from "./ledger.ts";
import type { Contents } from "./records.ts";

export function storedFolder(ledger: Ledger): string {
  return joinAddress(ledger.address, "snapshots");
}

export function storedCatalogAddress(ledger: Ledger, file: string): string {
  return joinAddress(storedFolder(ledger), `${file}.catalog`);
}

export function storedAddresses(ledger: Ledger, file: string): string[] {
  return [storedCatalogAddress(ledger, file), contentsAddress(ledger, file)];
}

export function saveContents(ledger: Ledger, file: string, { objects, others }: Contents): Promise<void> {
  const contents = { objects: objects.map(withoutBounds), others };
  return ledger.store.put(contentsAddress(ledger, file), writeDocument(contents, ledger.home));
}

export async function loadContents(ledger: Ledger, file: string): Promise<Contents> {
  const address = contentsAddress(ledger, file);
  const bytes = await ledger.store.get(address);
  if (!bytes) {
    throw new TxError("a stored snapshot is gone", { at: address, hint: "`tx catalog publish` makes a new one" });
  }
  return readContents(parseDocument(bytes, address), ledger.address);
}

function contentsAddress(ledger: Ledger, file: string): string {
  return joinAddress(storedFolder(ledger), `${file}.json`);
}
