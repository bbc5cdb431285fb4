import type { Column } from "../../engine/database.ts";
import { findColumn } from "../../tables/storage/files/column-types.ts";

export interface ColumnDifferences {
  readonly added: readonly Column[];
  readonly removed: readonly Column[];
  /** With their new types. */
  readonly retyped: readonly Column[];
}

export function columnDifferences(table: readonly Column[], incoming: readonly Column[]): ColumnDifferences {
  return {
    added: incoming.filter(({ name }) => findColumn(table, name) === undefined),
    removed: table.filter(({ name }) => findColumn(incoming, name) === undefined),
    retyped: table.flatMap(({ name, type }) => {
      const newType = findColumn(incoming, name)?.type ?? type;
      return newType === type ? [] : [{ name, type: newType }];
    }),
  };
}

/** The table's columns once it has taken on the differences. */
export function withDifferences(table: readonly Column[], { added, removed, retyped }: ColumnDifferences): Column[] {
  const kept = table.filter((column) => !removed.includes(column));
  return [...kept.map((column) => retyped.find(({ name }) => name === column.name) ?? column), ...added];
}
