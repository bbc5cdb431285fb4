import { TxError } from "../../diagnostics/diagnostic.ts";
import type { Column } from "../../engine/database.ts";
import type { SnapshotNode } from "../../project/manifest.ts";
import { quoteIdentifier, quoteIdentifiers, subquery } from "../../sql/quote.ts";
import { compileNode, contextOf, runSqlHeader } from "../context.ts";
import { runCustomMaterialization } from "../custom.ts";
import { skipEmptyRun } from "../empty-run.ts";
import { runExternalSnapshot } from "../external/snapshot.ts";
import { isExternal } from "../external/storage-plan.ts";
import { withHooks } from "../hooks.ts";
import type { NodeRun, Outcome } from "../node-run.ts";
import { persistDocs } from "../persist-docs.ts";
import { indexStatements } from "../relation/indexes.ts";
import { columnsOf, isTable, viewDefinition } from "../relation/inspect.ts";
import { columnsByName, namesOf, relationSql } from "../relation/names.ts";
import { withStaged } from "../relation/staging.ts";
import { checkSnapshotTable } from "./check-table.ts";
import { type Subject, versioningOf } from "./strategies.ts";
import { CHANGE_TYPE, changesSql, firstVersionsSql, isCurrentSql, type Versioning } from "./versions-sql.ts";

/** A slowly changing dimension. Its history is never replaced, not even by `--full-refresh`. */
export async function runSnapshot(run: NodeRun<SnapshotNode>): Promise<Outcome> {
  const { node, connection } = run;
  const macro = run.compiler.materializationMacro(node.materialized);
  if (macro !== undefined) {
    return runCustomMaterialization(run, macro);
  }
  if (isExternal(node)) {
    return runExternalSnapshot(run);
  }
  const context = contextOf(run);
  const sql = await compileNode(run, context);
  if (run.record?.isEmpty && (await isTable(connection, node))) {
    return skipEmptyRun(run, sql);
  }
  return withHooks(run, context, async () => {
    await connection.begin();
    await runSqlHeader(run);
    const tableColumns = (await isTable(connection, node)) ? await columnsOf(connection, node) : undefined;
    const subject = { run, context, sql, tableColumns };
    const versioning = await versioningOf(subject);
    const rows = await (tableColumns ? addVersions(subject, versioning, tableColumns) : create(subject, versioning));
    await persistDocs(run, "table");
    return { status: "success", rows, made: { kind: "table" } };
  });
}

async function create({ run: { node, connection }, sql }: Subject, versioning: Versioning): Promise<number> {
  if ((await viewDefinition(connection, node)) !== undefined) {
    const hint = "drop the view, or give the snapshot another `alias`";
    throw new TxError(`a view stands where snapshot \`${node.name}\` needs its table`, {
      at: node.originalFilePath,
      hint,
    });
  }
  const rows = await connection.run(
    `create table ${relationSql(node)} as ${subquery(firstVersionsSql(versioning, sql))}`,
  );
  for (const statement of indexStatements(node)) {
    await connection.run(statement);
  }
  return rows;
}

async function addVersions({ run, sql }: Subject, versioning: Versioning, columns: readonly Column[]): Promise<number> {
  const { node, connection } = run;
  checkSnapshotTable(node, versioning, columns);
  const target = relationSql(node);
  const source = { sql, columns: await connection.describe(sql) };
  const changes = changesSql(versioning, { sql: `select * from ${target}`, columns }, source);
  return withStaged(connection, changes, (staged) => {
    const written = staged.columns.filter(({ name }) => name !== CHANGE_TYPE);
    const present = columnsByName(columns);
    const added = written.filter(({ name }) => !present.has(name.toLowerCase()));
    const names = quoteIdentifiers(namesOf(written));
    const id = quoteIdentifier(versioning.meta.scdId);
    const validTo = quoteIdentifier(versioning.meta.validTo);
    const statements = [
      ...added.map(({ name, type }) => `alter table ${target} add column ${quoteIdentifier(name)} ${type}`),
      `update ${target} as versions set ${validTo} = changes.${validTo} from ${staged.relation} as changes
       where changes.${CHANGE_TYPE} = 'close' and changes.${id}::varchar = versions.${id}::varchar
         and ${isCurrentSql(versioning, "versions")}`,
      `insert into ${target} (${names}) select ${names} from ${staged.relation} where ${CHANGE_TYPE} = 'insert'`,
    ];
    return connection.run(statements.join(";\n"));
  });
}
