import type { Connection } from "../../../../engine/database.ts";
import type { DataFile, TableVersion } from "../../../../ledger/table-version.ts";
import { addressOfFile, fileListSql } from "../../file-scan.ts";
import type { StorageTools } from "../../table-storage.ts";
import { openTable } from "../log/open.ts";
import { containsType } from "../protocol/schema.ts";
import type { TableState } from "../protocol/state.ts";
import { dataFieldsOf, layoutOf, toTableVersion } from "../protocol/table-version.ts";
import type { DeltaFile } from "./read-sql.ts";

const isZoneless = new WeakMap<DataFile, boolean>();

export async function readNewestVersion(location: string, tools: StorageTools): Promise<TableVersion | undefined> {
  const state = await openTable(location, tools);
  return state && readVersion(state, tools.connection);
}

/** Only a file's footer tells how it holds instants, so other tools' files are opened if the table has any. */
export async function readVersion(state: TableState, connection: Connection): Promise<TableVersion> {
  const version = toTableVersion(state);
  if (!dataFieldsOf(layoutOf(state)).some((field) => containsType(field.type, "timestamp"))) {
    return version;
  }
  const unknown = version.files.filter((file) => file.shape === undefined && !isZoneless.has(file));
  if (unknown.length > 0) {
    const list = fileListSql({ root: version.root, files: unknown });
    const { rows } = await connection.query(
      `select distinct file_name from parquet_schema(${list}) where type = 'INT96'`,
    );
    const addresses = new Set(rows.flat());
    for (const file of unknown) {
      isZoneless.set(file, addresses.has(addressOfFile(version.root, file)));
    }
  }
  const files = version.files.map((file): DeltaFile => (isZoneless.get(file) ? { ...file, zoneless: true } : file));
  return { ...version, files };
}
