/** Attaching a DuckLake, and its transactions. */

import { setTimeout as sleep } from "node:timers/promises";
import { TxError } from "../../../diagnostics/diagnostic.ts";
import { type Connection, SqlError } from "../../../engine/database.ts";
import { passwordsIn } from "../../../engine/option-sql.ts";
import { quoteName, quoteText } from "../../../sql/quote.ts";
import { isRemote, joinAddress, parentOf } from "../../../stores/address.ts";
import { type DuckLakeTable, type ExternalTable, type StorageTools, WriteConflict } from "../table-storage.ts";

export const LAKE = "__tx_ducklake";

/** The catalog's own tables, which the DuckLake specification describes. */
export const METADATA = `__ducklake_metadata_${LAKE}`;

const ATTACH_ATTEMPTS = 6;
/** What a host gets that sets up an empty PostgreSQL database at the same moment as another. */
const SET_UP_RACE = /duplicate key|already exists|deadlock/i;
/** The last is how DuckLake sometimes fails a table's first commit when it meets another host's. Nothing is committed. */
const LOST_RACE = /transaction conflict|maximum retry count|schema not found in metadata catalog/i;

/** A table of an attached DuckLake, on one connection. */
export interface LakeTable extends DuckLakeTable {
  readonly model: string;
  readonly location: string;
  /** Its full name. */
  readonly sql: string;
  /** The folder that the DuckLake's relative paths start from. */
  readonly folder: string;
  readonly connection: Connection;
}

/** By catalog, the last of the steps that this process takes one at a time. */
const turns = new Map<string, Promise<unknown>>();

export async function openLakeTable(table: ExternalTable, tools: StorageTools): Promise<LakeTable> {
  const { ducklake, name, location } = table;
  if (ducklake === undefined) {
    throw new Error(`${name} is not in a DuckLake`);
  }
  const { connection } = tools;
  const folder = await inTurn(ducklake, () => attach(ducklake, tools));
  return {
    ...ducklake,
    model: name,
    location,
    sql: quoteName(LAKE, ducklake.schema, ducklake.name),
    folder,
    connection,
  };
}

/** Runs `work` on one snapshot, whose number it gets, and commits. Throws `WriteConflict` if DuckLake finds one. */
export async function inLakeTransaction<Result>(
  table: LakeTable,
  work: (snapshot: number) => Promise<Result>,
): Promise<Result> {
  const { connection } = table;
  await connection.begin();
  try {
    const { rows } = await connection.query(`from ducklake_current_snapshot('${LAKE}')`);
    const result = await work(Number(rows[0]?.[0]));
    // DuckLake pauses and retries when two commits meet, so this process's own take turns.
    await inTurn(table, () => connection.commit());
    return result;
  } catch (error) {
    await connection.rollback();
    throw error instanceof SqlError && LOST_RACE.test(error.message) ? lostRace(table) : error;
  }
}

export function lostRace({ model }: LakeTable): WriteConflict {
  return new WriteConflict(`another writer changed \`${model}\` while it was being written`, {
    hint: "this write changed nothing; run the command again",
  });
}

export async function labelCommit({ connection }: LakeTable, operation: string, note?: string): Promise<void> {
  const extra = note === undefined ? "" : `, extra_info => ${quoteText(note)}`;
  await connection.run(`call ducklake_set_commit_message('${LAKE}', 'tx', ${quoteText(operation)}${extra})`);
}

async function inTurn<Result>({ catalog }: DuckLakeTable, work: () => Promise<Result>): Promise<Result> {
  const turn = (turns.get(catalog) ?? Promise.resolve()).then(work, work);
  turns.set(catalog, turn);
  try {
    return await turn;
  } finally {
    if (turns.get(catalog) === turn) {
      turns.delete(catalog);
    }
  }
}

/** Gives the data path. */
async function attach(lake: DuckLakeTable, { connection, store }: StorageTools): Promise<string> {
  const attached = await connection.query(`select 1 from duckdb_databases() where database_name = '${LAKE}'`);
  if (attached.rows.length === 0) {
    const [, kind, file = lake.catalog] = /^(postgres|sqlite):(.*)$/s.exec(lake.catalog) ?? [];
    const extensions = ["ducklake", ...(kind ? [kind] : []), ...(isRemote(lake.dataPath) ? ["httpfs"] : [])];
    await connection.run(extensions.map((name) => `load ${name}`).join("; "));
    await (kind === "postgres" ? undefined : store.makeFolder(parentOf(file)));
    await attachPatiently(lake, connection);
  }
  const { rows } = await connection.query(`select data_path from ducklake_settings('${LAKE}')`);
  return String(rows[0]?.[0]);
}

async function attachPatiently(lake: DuckLakeTable, connection: Connection): Promise<void> {
  let options = [`data_path ${quoteText(joinAddress(lake.dataPath, ""))}`, `override_data_path ${lake.movesWithData}`];
  for (let attempt = 1; ; attempt++) {
    try {
      // Rows inside the catalog would be out of a snapshot's reach.
      const all = ["data_inlining_row_limit 0", ...options].join(", ");
      await connection.run(`attach ${quoteText(`ducklake:${lake.catalog}`)} as ${LAKE} (${all})`);
      return;
    } catch (error) {
      if (!(error instanceof SqlError)) {
        throw error;
      }
      if (options.length > 0 && /does not match existing data path/i.test(error.message)) {
        options = [];
      } else if (SET_UP_RACE.test(error.message) && attempt < ATTACH_ATTEMPTS) {
        await sleep(Math.random() * 100 * attempt);
      } else {
        throw explain(lake, error);
      }
    }
  }
}

/** The error keeps no cause, whose SQL has the password. */
function explain({ catalog }: DuckLakeTable, { message }: SqlError): TxError {
  const masked = passwordsIn(message).reduce((text, password) => text.replaceAll(password, "*****"), message);
  const isLocked = /set lock on file/i.test(message);
  return new TxError(`the DuckLake catalog cannot be opened: ${masked}`, {
    at: catalog.startsWith("postgres:") ? undefined : catalog,
    hint: isLocked
      ? "a catalog in a file serves one process at a time; for more, name a PostgreSQL one in `tx.ducklake.catalog`"
      : "check `tx.ducklake.catalog` in the profile",
  });
}
