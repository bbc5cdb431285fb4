import type { Connection } from "../../engine/database.ts";
import type { DataFile, TableVersion } from "../../ledger/table-version.ts";
import { quoteIdentifier, subquery } from "../../sql/quote.ts";
import { inParallel } from "../../stores/in-parallel.ts";
import type { ObjectStore } from "../../stores/object-store.ts";
import { addressOfFile } from "./file-scan.ts";
import { findColumn } from "./files/column-types.ts";
import type { Found } from "./table-storage.ts";

/** How some rows compare with the head's: the same, some of them, all of them and more, or some of each. */
export type Comparison = "same" | "fewer" | "more" | "diverged";

/** Compares every row, in the columns that both queries have. Other columns or types count as more. */
export async function compareRows(connection: Connection, found: string, head: string): Promise<Comparison> {
  const foundColumns = await connection.describe(found);
  const headColumns = await connection.describe(head);
  const shared = headColumns.filter(({ name }) => findColumn(foundColumns, name));
  if (shared.length === 0) {
    return "diverged";
  }
  const values = shared.map(
    ({ name, type }, index) => `try_cast(${quoteIdentifier(name)} as ${type})::varchar as c${index}`,
  );
  const side = (sql: string, sign: number): string =>
    `select ${sign} as sign, ${values.join(", ")} from ${subquery(sql)}`;
  const { rows } = await connection.query(
    `select bool_or(net > 0), bool_or(net < 0) from (
       select sum(sign) as net from (${side(found, 1)} union all ${side(head, -1)})
       group by ${shared.map((_, index) => `c${index}`).join(", ")})`,
  );
  const [hasMore, hasFewer] = rows[0] ?? [];
  if (hasFewer) {
    return hasMore ? "diverged" : "fewer";
  }
  const isAlike = [foundColumns, headColumns].every(({ length }) => length === shared.length);
  return hasMore || !isAlike ? "more" : "same";
}

/** For a table that nothing ties to the head but its rows. */
export const FOUND_BY_ROWS: Readonly<Record<Comparison, Found>> = {
  same: "earlier",
  fewer: "earlier",
  more: "changed",
  diverged: "diverged",
};

/** Whether every file of a version is still there. It opens none. */
export async function isReadable(version: TableVersion, store: ObjectStore): Promise<boolean> {
  return (await missingFiles(version, store)).length === 0;
}

export async function missingFiles(
  version: Pick<TableVersion, "root" | "files">,
  store: ObjectStore,
): Promise<DataFile[]> {
  const present = new Set((await store.list(version.root)).map(({ address }) => address));
  const unlisted = version.files.filter((file) => !present.has(addressOfFile(version.root, file)));
  // A table that another tool wrote may name files outside its folder.
  const found = await inParallel(unlisted, (file) => store.stat(addressOfFile(version.root, file)));
  return unlisted.filter((_, index) => found[index] === undefined);
}
