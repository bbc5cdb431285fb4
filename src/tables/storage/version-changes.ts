import { TxError } from "../../diagnostics/diagnostic.ts";
import { suggest } from "../../diagnostics/suggest.ts";
import type { Column } from "../../engine/database.ts";
import type { TableVersion } from "../../ledger/table-version.ts";
import { quoteIdentifier, quoteIdentifiers, subquery } from "../../sql/quote.ts";
import { asWritten } from "./files/version-reader.ts";
import { storageOf } from "./storages.ts";

/**
 * A query for the rows that differ between two versions, with the columns of both after `_change_type`: `insert`,
 * `delete`, and, where a row went and another with the same keys came, `update_preimage` and `update_postimage`.
 */
export function changesSql(from: TableVersion, to: TableVersion, keys: readonly string[] = []): string {
  return differenceSql(rowsOnlyIn(from, to), rowsOnlyIn(to, from), keys);
}

/** A query, and its columns. */
export interface RowSet {
  readonly sql: string;
  readonly columns: readonly Column[];
}

/** As `changesSql`, for any two sets of rows. */
export function differenceSql(from: RowSet, to: RowSet, keys: readonly string[]): string {
  const names = columnNames(from, to);
  const columns = quoteIdentifiers(names);
  const keyNames = keys.map((key) => keyColumn(key, names));
  const order = keys.length === 0 ? "" : `\norder by ${quoteIdentifiers(keyNames)}, __tx_net > 0`;
  // Rows that were only carried from one file into another cancel out.
  return `select ${changeType(keyNames)} as _change_type, ${columns}
from (
  select *, unnest(range(abs(__tx_net))) as __tx_copy
  from (
    select ${columns}, cast(sum(__tx_sign) as bigint) as __tx_net
    from (
      select *, 1 as __tx_sign from ${subquery(to.sql)}
      union all by name
      select *, -1 as __tx_sign from ${subquery(from.sql)}
    )
    group by ${columns}
  )
)${order}`;
}

function rowsOnlyIn(version: TableVersion, other: TableVersion): RowSet {
  const shared = new Set(other.files.map((file) => file.path));
  const files = version.files.filter((file) => !shared.has(file.path));
  const written = asWritten(version);
  return { sql: storageOf(version.format).readSql({ ...written, files }), columns: written.columns };
}

function columnNames(from: RowSet, to: RowSet): string[] {
  const newer = new Set(to.columns.map(({ name }) => name.toLowerCase()));
  const dropped = from.columns.filter(({ name }) => !newer.has(name.toLowerCase()));
  return [...to.columns, ...dropped].map(({ name }) => name);
}

function keyColumn(key: string, names: readonly string[]): string {
  const wanted = key.replace(/^"(.*)"$/, "$1").toLowerCase();
  const name = names.find((candidate) => candidate.toLowerCase() === wanted);
  if (name === undefined) {
    throw new TxError(`the key \`${key}\` is not a column of the table`, { hint: suggest(key, names) });
  }
  return name;
}

/** Pairs the rows that went with those that came, key by key. As in a merge, a NULL key matches nothing. */
function changeType(keys: readonly string[]): string {
  const unpaired = "case when __tx_net > 0 then 'insert' else 'delete' end";
  if (keys.length === 0) {
    return unpaired;
  }
  const columns = quoteIdentifiers(keys);
  const count = (comparison: string): string =>
    `count(*) filter (__tx_net ${comparison} 0) over (partition by ${columns})`;
  const isKnown = keys.map((key) => `${quoteIdentifier(key)} is not null`).join(" and ");
  return `case
  when ${isKnown} and row_number() over (partition by ${columns}, __tx_net > 0) <= least(${count(">")}, ${count("<")})
  then case when __tx_net > 0 then 'update_postimage' else 'update_preimage' end
  else ${unpaired}
end`;
}
