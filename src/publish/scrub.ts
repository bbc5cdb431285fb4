import type { Warn } from "../diagnostics/diagnostic.ts";
import { lastStoredOf } from "../ledger/objects.ts";
import type { CatalogObject, Publication } from "../ledger/records.ts";
import { loadContents, saveContents } from "../ledger/stored-files.ts";
import { writeCleanCopy } from "../tables/storage/catalog/clean-copy.ts";
import { dropMarkerSql } from "../tables/storage/catalog/marker.ts";
import { withAttached, withScratchFile } from "../tables/storage/catalog/scratch.ts";
import { storeCatalogFile } from "../tables/storage/catalog/store.ts";
import { deliver } from "./deliver.ts";
import type { Workshop } from "./render.ts";
import { renderFromLedger } from "./render.ts";
import { storeChange } from "./store.ts";

/**
 * Rids the snapshot that readers have of the traces that deleted rows leave in a copied catalog file, and asks the same
 * of every host's working catalog. The snapshot's rows stay as they are.
 */
export async function scrubSnapshot(workshop: Workshop, warn: Warn): Promise<void> {
  const { ledger, settings } = workshop;
  const publication = ledger.lastPublication;
  const contents = publication && (await loadContents(ledger, publication.file));
  const { objects = [], others = [] } = contents ?? {};
  const hasHadTables = ledger.heads().some(({ content }) => content.kind === "table") || others.length > 0;
  if (!publication || !hasHadTables) {
    return ledger.commit([{ type: "scrub" }]);
  }
  const file = await storeCatalogFile(ledger, (path) => writeCleanSnapshot(workshop, publication, path));
  const inFile = (object: CatalogObject): CatalogObject => {
    const stored = lastStoredOf(object);
    return stored ? { ...object, content: { kind: "table", stored: { ...stored, file } } } : object;
  };
  const moved = objects.map(inFile);
  await saveContents(ledger, file, { objects: moved, others: others.map(inFile) });
  await ledger.commit([storeChange(file, moved), { type: "scrub", rewritten: { from: publication.file, to: file } }]);
  await deliver(workshop, settings.destinations, warn);
}

function writeCleanSnapshot(workshop: Workshop, publication: Publication, path: string): Promise<void> {
  return withScratchFile(async (whole) => {
    await renderFromLedger(workshop, publication, whole);
    await workshop.database.withConnection((connection) =>
      withAttached(connection, whole, "read_only", (from) =>
        writeCleanCopy(connection, from, path, { drops: (name) => [dropMarkerSql(name)] }),
      ),
    );
  });
}
