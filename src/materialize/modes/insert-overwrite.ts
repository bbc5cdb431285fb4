import { TxError } from "../../diagnostics/diagnostic.ts";
import { quoteIdentifiers, subquery } from "../../sql/quote.ts";
import { replacesByFileName } from "../../tables/storage/files/file-names.ts";
import type { TableChange } from "../../tables/storage/table-storage.ts";
import type { ChangeRequest } from "./change-request.ts";
import { type Load, newRows, oldRows, unionOf } from "./load.ts";
import { columnOf, DEST, SOURCE, STAGED, stageRows } from "./staging.ts";

export function requirePartitions({ table }: ChangeRequest, partitionBy: readonly string[]): void {
  if (partitionBy.length === 0 && !replacesByFileName(table)) {
    throw new TxError(
      `model \`${table.name}\` has mode insert_overwrite, which replaces partitions, but no \`partition_by\``,
      {
        hint: "add `partition_by`, or use mode overwrite to replace the whole table",
      },
    );
  }
}

export async function insertOverwrite(load: Load): Promise<TableChange> {
  const { base, columns, partitionBy } = load;
  requirePartitions(load.request, partitionBy);
  // A pile is replaced by the names of its files, which only the format knows.
  if (!load.rewritesAll || replacesByFileName(load.request.table)) {
    return { operation: "insert_overwrite", columns, rows: newRows(load), removes: "touched partitions" };
  }
  await stageRows(load);
  const isSame = partitionBy.map(
    (name) => `${columnOf(DEST, { name })} is not distinct from ${columnOf(SOURCE, { name })}`,
  );
  const kept = `select * from ${subquery(oldRows(load, base.files))} as ${DEST}
    anti join ${STAGED} as ${SOURCE} on ${isSame.join(" and ")}`;
  const added = `select ${quoteIdentifiers(columns.map(({ name }) => name))} from ${STAGED}`;
  return { operation: "insert_overwrite", columns, rows: unionOf(kept, added), removes: "all" };
}
