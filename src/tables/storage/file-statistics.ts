import type { Cell, Column } from "../../engine/database.ts";
import type { ColumnStatistics } from "../../ledger/table-version.ts";
import { quoteIdentifier } from "../../sql/quote.ts";

/**
 * Types whose bounds in a Parquet footer are ordered as DuckDB orders the values, and printed as it reads them. FLOAT
 * and DOUBLE are not among them: their bounds leave NaN out, and `has_nan` tells only of a file's last row group.
 */
const BOUNDED = /^(U?(TINY|SMALL|BIG)INT|U?INTEGER|DECIMAL\(\d+,\d+\)|BOOLEAN|VARCHAR|DATE|TIMESTAMP[\w ]*)$/;

/** Longer text may have been cut short, and would bloat the ledger. */
const LONGEST_BOUND = 64;

/** The usable part of the `column_statistics` that `RETURN_STATS` gives for one file. */
export function readStatistics(
  reported: Cell | undefined,
  columns: readonly Column[],
): Record<string, ColumnStatistics> {
  const entries = columns.flatMap((column): [string, ColumnStatistics][] => {
    // Nested columns are reported by leaf, under longer names, and so are left out.
    const facts = reported instanceof Map ? reported.get(quoteIdentifier(column.name)) : undefined;
    return facts instanceof Map ? [[column.name, statisticsOf(column.type, facts)]] : [];
  });
  return Object.fromEntries(entries);
}

export function statisticsOf(type: string, facts: ReadonlyMap<string, string>): ColumnStatistics {
  const nulls = facts.has("null_count") ? { nulls: Number(facts.get("null_count")) } : {};
  const min = facts.get("min");
  const max = facts.get("max");
  if (!BOUNDED.test(type) || !isUsable(min, type) || !isUsable(max, type)) {
    return nulls;
  }
  return { min, max, ...nulls };
}

function isUsable(bound: string | undefined, type: string): boolean {
  if (typeof bound !== "string" || bound.length > LONGEST_BOUND) {
    return false;
  }
  return type === "VARCHAR" ? Buffer.byteLength(bound) <= LONGEST_BOUND : !/inf|BC/i.test(bound);
}
