import type { Warn } from "../../diagnostics/diagnostic.ts";
import type { Column, QueryResult } from "../../engine/database.ts";
import { Settings } from "../../materialize/config.ts";
import { splitColumns } from "../../materialize/external/storage-plan.ts";
import type { RelationNode } from "../../project/manifest.ts";
import type { NumberedVersion, OpenTable } from "../../run/table-versions.ts";
import { withRowsOf } from "../../tables/storage/catalog/restore.ts";
import { noRowsSql } from "../../tables/storage/file-scan.ts";
import { findColumn } from "../../tables/storage/files/column-types.ts";
import type { RowSet } from "../../tables/storage/version-changes.ts";
import { changesSql, differenceSql } from "../../tables/storage/version-changes.ts";

/** The rows that differ between two versions. Without `from`, all of `to` are new. */
export async function rowChanges(
  { session, relation, node, tools }: OpenTable,
  from: NumberedVersion | undefined,
  to: NumberedVersion,
): Promise<QueryResult> {
  const { connection } = tools;
  const keysIn = (columns: readonly Column[]): string[] => keysOf(node, columns, tools.warn);
  if (to.content.kind === "external" && from?.content.kind !== "table") {
    const { version } = to.content;
    return connection.query(
      changesSql(from?.content.version ?? { ...version, files: [] }, version, keysIn(version.columns)),
    );
  }
  const ledger = await session.ledger();
  const withRows = (version: NumberedVersion, work: (rows: RowSet) => Promise<QueryResult>): Promise<QueryResult> =>
    withRowsOf(ledger, { relation, content: version.content }, connection, async (sql) =>
      work({ sql, columns: await connection.describe(sql) }),
    );
  return withRows(to, (later) => {
    const compare = (earlier: RowSet): Promise<QueryResult> =>
      connection.query(differenceSql(earlier, later, keysIn(later.columns)));
    const isSame =
      from?.content.kind === "table" &&
      to.content.kind === "table" &&
      from.content.stored?.file === to.content.stored?.file;
    if (!from || isSame) {
      return compare(isSame ? later : { ...later, sql: noRowsSql(later.columns) });
    }
    return withRows(from, compare);
  });
}

/** A history table has many rows for each of its own keys. */
function keysOf(node: RelationNode, columns: readonly Column[], warn: Warn): string[] {
  const keys = node.resourceType === "model" ? Settings.of(node).texts("unique_key").flatMap(splitColumns) : [];
  if (keys.every((key) => findColumn(columns, key))) {
    return keys;
  }
  const message = `the \`unique_key\` of \`${node.name}\` is not made of columns of this version`;
  warn({ message, hint: "an update shows as a delete and an insert" });
  return [];
}
