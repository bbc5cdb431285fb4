import type { Column } from "../engine/database.ts";
import type { Comments } from "../ledger/records.ts";
import type { RelationNode } from "../project/manifest.ts";
import { commentSql, type RelationKind } from "../tables/storage/catalog/statements.ts";
import { Settings } from "./config.ts";
import type { NodeRun } from "./node-run.ts";
import { columnsOf } from "./relation/inspect.ts";
import { columnsByName, relationSql, unquoted } from "./relation/names.ts";

/** The descriptions that the node's `persist_docs` asks to store, for those of its columns that the relation has. */
export function commentsOf(node: RelationNode, columns: readonly Column[]): Comments | undefined {
  const relation = persists(node, "relation") && node.description !== "" ? node.description : undefined;
  const present = columnsByName(columns);
  const described = (persists(node, "columns") ? node.columns : []).flatMap(({ name, description }) => {
    const column = present.get(unquoted(name).toLowerCase());
    return column === undefined ? [] : [[column.name, description] as const];
  });
  if (described.length === 0) {
    return relation === undefined ? undefined : { relation };
  }
  return { relation, columns: Object.fromEntries(described) };
}

/** Stores the descriptions on what stands at the node's relation, and gives them. Free without `persist_docs`. */
export async function persistDocs(run: NodeRun<RelationNode>, kind: RelationKind): Promise<Comments | undefined> {
  const { node, connection } = run;
  const hasColumns = kind !== "macro table" && node.columns.length > 0 && persists(node, "columns");
  const columns = hasColumns ? await columnsOf(connection, node) : [];
  if (hasColumns) {
    warnOfAbsentColumns(run, columns);
  }
  const comments = commentsOf(node, columns);
  if (comments !== undefined) {
    await connection.run(commentSql(kind, relationSql(node), comments).join(";\n"));
  }
  return comments;
}

function persists(node: RelationNode, what: "relation" | "columns"): boolean {
  return Settings.of(node).section("persist_docs").flag(what) ?? false;
}

function warnOfAbsentColumns({ node, invocation }: NodeRun<RelationNode>, columns: readonly Column[]): void {
  const present = columnsByName(columns);
  const absent = node.columns.filter(({ name }) => !present.has(unquoted(name).toLowerCase()));
  if (absent.length > 0) {
    const names = absent.map(({ name }) => name).join(", ");
    const message = `\`${node.name}\` has descriptions of columns that it lacks: ${names}`;
    invocation.warn({ message, at: node.originalFilePath }, "JinjaLogWarning");
  }
}
