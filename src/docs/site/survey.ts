import { TxError } from "../../diagnostics/diagnostic.ts";
import { type Column, type Connection, SqlError } from "../../engine/database.ts";
import { isExternalObject, relationOf } from "../../ledger/objects.ts";
import type { TableVersion } from "../../ledger/table-version.ts";
import type { Workspace } from "../../run/workspace.ts";
import { quoteName } from "../../sql/quote.ts";
import type { FoundRelation, TableNode } from "../relations.ts";
import type { Storage } from "./data.ts";

/** What the database, the ledger and the sources' files say of the nodes. The maps are by unique id. */
export interface Survey {
  readonly columns: ReadonlyMap<string, readonly Column[]>;
  readonly storage: ReadonlyMap<string, Storage>;
}

/** What `source()` renders, for each source that is a file or a query. */
export function fileSources({ compiler }: Workspace, tables: readonly TableNode[]): Map<string, string> {
  const found = new Map<string, string>();
  for (const source of tables.filter(({ resourceType }) => resourceType === "source")) {
    try {
      const relation = compiler.relation(source);
      if (relation.fields.external) {
        found.set(source.uniqueId, relation.render());
      }
    } catch (error) {
      // A source that tx cannot read, such as one of a Python plugin, is still documented.
      if (!(error instanceof TxError)) {
        throw error;
      }
    }
  }
  return found;
}

export async function surveyTables(
  workspace: Workspace,
  connection: Connection,
  tables: readonly TableNode[],
  relations: ReadonlyMap<string, FoundRelation>,
): Promise<Survey> {
  const ledger = await workspace.session.ledger();
  const { database, connection: options } = workspace.project.profile;
  const columns = new Map<string, readonly Column[]>([...relations].map(([id, { columns }]) => [id, columns]));
  const storage = new Map<string, Storage>();
  for (const node of tables.filter((table) => "alias" in table)) {
    const relation = relationOf(node, database);
    const head = ledger.headAt(relation);
    const found = relations.get(node.uniqueId);
    if (isExternalObject(head) && head.node === node.uniqueId) {
      storage.set(node.uniqueId, externalStorage(head.content.version));
    } else if (found?.type === "BASE TABLE" && relation.database === undefined) {
      const { rows } = await connection.query(`select count(*) from ${quoteName(database, found.schema, found.name)}`);
      storage.set(node.uniqueId, { format: "duckdb", location: options.path, rows: Number(rows[0]?.[0]) });
    }
  }
  for (const [id, from] of fileSources(workspace, tables)) {
    columns.delete(id);
    const described = workspace.selected.has(id) ? await describeFiles(workspace, connection, from) : undefined;
    if (described) {
      columns.set(id, described);
    }
  }
  return { columns, storage };
}

function externalStorage({ format, location, files, partitionBy }: TableVersion): Storage {
  const areCounted = files.every(({ rows }) => rows !== undefined);
  return {
    format,
    location,
    rows: areCounted ? files.reduce((sum, { rows = 0 }) => sum + rows, 0) : undefined,
    bytes: files.reduce((sum, { size }) => sum + size, 0),
    files: files.length,
    partitionBy,
  };
}

async function describeFiles(
  workspace: Workspace,
  connection: Connection,
  from: string,
): Promise<Column[] | undefined> {
  try {
    return await connection.describe(`select * from ${from}`);
  } catch (error) {
    if (!(error instanceof SqlError)) {
      throw error;
    }
    workspace.invocation.log("debug", `the columns of ${from} could not be read: ${error.message}`);
    return undefined;
  }
}
