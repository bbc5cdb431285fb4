import { randomUUID } from "node:crypto";
import { rm } from "node:fs/promises";
import { join } from "node:path";
import { TxError } from "../../diagnostics/diagnostic.ts";
import type { Connection, Database } from "../../engine/database.ts";
import type { Ledger } from "../../ledger/ledger.ts";
import type { Publication } from "../../ledger/records.ts";
import { IN_MEMORY, snapshotAlias } from "../../ledger/settings.ts";
import { storedCatalogAddress } from "../../ledger/stored-files.ts";
import { isStoredWhole, renderFromLedger } from "../../publish/render.ts";
import type { Session } from "../../run/session.ts";
import { quoteName, quoteText } from "../../sql/quote.ts";
import { isRemote } from "../../stores/address.ts";
import { scratchPrefix } from "../../tables/storage/catalog/scratch.ts";
import { attachSql } from "../../tables/storage/catalog/statements.ts";

/** The address of the published snapshot: a plain one on this disk if there is one, else the ledger's newest. */
export async function findSnapshot(session: Session): Promise<string> {
  const plain = session.settings.destinations.filter(
    ({ follow, role, root }) => !follow && role === undefined && root === undefined,
  );
  for (const { to } of plain.toSorted((left, right) => Number(isRemote(left.to)) - Number(isRemote(right.to)))) {
    if (await session.store.stat(to)) {
      return to;
    }
  }
  const ledger = await session.ledger();
  await ledger.refresh();
  const newest = ledger.lastPublication;
  if (!newest) {
    throw new TxError(`the target \`${session.project.profile.targetName}\` has published no snapshot yet`, {
      hint: "`tx build` publishes one when every model and test passes",
    });
  }
  return isStoredWhole(ledger, newest)
    ? storedCatalogAddress(ledger, newest.file)
    : renderLocally(session, ledger, newest);
}

/** By session, the last snapshot that it has put together. A server asks again and again. */
const rendered = new WeakMap<
  Session,
  { readonly file: string; readonly folder: string; readonly path: Promise<string> }
>();

function renderLocally(session: Session, ledger: Ledger, publication: Publication): Promise<string> {
  const last = rendered.get(session);
  if (last?.file === publication.file) {
    return last.path;
  }
  const folder = `${scratchPrefix()}${randomUUID()}`;
  const render = async (): Promise<string> => {
    // A reader that still has the earlier file open keeps its bytes.
    await (last && rm(last.folder, { recursive: true, force: true }));
    const database = await session.openOther({ path: IN_MEMORY, attach: [] });
    const path = join(folder, "snapshot.duckdb");
    await renderFromLedger({ ledger, database, settings: session.settings }, publication, path).finally(() =>
      database.close(),
    );
    return path;
  };
  const path = render();
  rendered.set(session, { file: publication.file, folder, path });
  path.catch(() => rendered.delete(session));
  session.onClose(() => rm(folder, { recursive: true, force: true }));
  return path;
}

/** Lends a connection whose default catalog is the snapshot, read-only. It takes no lock that a build would wait for. */
export async function withSnapshot<Result>(
  session: Session,
  work: (connection: Connection) => Promise<Result>,
  copy?: string,
): Promise<Result> {
  const { profile } = session.project;
  const [address, database] = await Promise.all([copy ?? findSnapshot(session), openBeside(session)]);
  const name = snapshotAlias(profile);
  return database.withConnection(async (connection) => {
    await connection.run(attachSql(address, name, "read_only"));
    await connection.run(`use ${quoteName(name, "main")}`);
    const schemas = await connection.query(
      `select 1 from duckdb_schemas() where database_name = ${quoteText(name)} and schema_name = ${quoteText(profile.schema)}`,
    );
    if (schemas.rows.length > 0) {
      await connection.run(`use ${quoteName(name, profile.schema)}`);
    }
    return work(connection);
  });
}

/** Other catalogs stay out: a build may hold their locks, and must not find them held. */
function openBeside(session: Session): Promise<Database> {
  const attach = session.project.profile.connection.attach?.filter(({ options }) => options?.read_only === true);
  return session.openOther({ path: IN_MEMORY, attach });
}
