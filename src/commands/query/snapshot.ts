import { TxError } from "../../diagnostics/diagnostic.ts";
import type { Connection, Database } from "../../engine/database.ts";
import { IN_MEMORY, snapshotAlias } from "../../ledger/settings.ts";
import { storedCatalogAddress } from "../../ledger/stored-files.ts";
import type { Session } from "../../run/session.ts";
import { quoteName, quoteText } from "../../sql/quote.ts";
import { isRemote } from "../../stores/address.ts";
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
  const newest = ledger.state.publications.at(-1);
  if (!newest) {
    throw new TxError(`the target \`${session.project.profile.targetName}\` has published no snapshot yet`, {
      hint: "`tx build` publishes one when every model and test passes",
    });
  }
  return storedCatalogAddress(ledger, newest.file);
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
