import { type Diagnostic, TxError } from "../../diagnostics/diagnostic.ts";
import { Cancelled, type Column } from "../../engine/database.ts";
import { unquoted } from "../../materialize/relation/names.ts";
import type { SourceNode } from "../../project/manifest.ts";
import type { Workspace } from "../../run/workspace.ts";
import { quoteName } from "../../sql/quote.ts";
import { ConfinedConnection } from "./confined-connection.ts";
import type { Scratch } from "./scratch.ts";

export type BoundSource =
  { readonly columns: readonly Column[]; readonly standIn?: string } | { readonly warning: Diagnostic };

/** From the source's files or its table, or else from its documented columns. */
export async function bindSource(workspace: Workspace, scratch: Scratch, source: SourceNode): Promise<BoundSource> {
  const label = `source \`${source.sourceName}.${source.name}\``;
  const real = await realColumns(workspace, scratch, source).catch(asFault);
  if (!(real instanceof TxError)) {
    return { columns: real };
  }
  const documented = await documentedColumns(scratch, source).catch(asFault);
  if (documented instanceof TxError) {
    const message = `${label} cannot be checked, nor can what reads it: ${real.message.split("\n")[0]}`;
    return { warning: { message, at: source.originalFilePath, hint: documented.message } };
  }
  workspace.invocation.log("info", `The ${label} is out of reach, so its documented columns stand for it`);
  return { columns: documented, standIn: quoteName(source.database, source.schema, source.identifier) };
}

function realColumns({ compiler }: Workspace, scratch: Scratch, source: SourceNode): Promise<Column[]> {
  return scratch.database.withConnection(async (unconfined) => {
    const connection = new ConfinedConnection(unconfined, scratch);
    const options = { connect: async () => connection, values: { names: [source.sourceName, source.name] } };
    const relation = await compiler.operationContext(options, source.packageName).render("{{ source(*names) }}");
    return connection.describe(`from ${relation}`);
  });
}

async function documentedColumns(scratch: Scratch, source: SourceNode): Promise<Column[]> {
  const columns = source.columns.flatMap(({ name, dataType }) =>
    dataType ? [{ name: unquoted(name), type: dataType }] : [],
  );
  if (columns.length === 0 || columns.length < source.columns.length) {
    throw new TxError("to check without it, list all of its columns, each with a `data_type`");
  }
  await scratch.createCatalog(source.database);
  await scratch.standIn({ database: source.database, schema: source.schema, name: source.identifier }, columns);
  return columns;
}

function asFault(error: unknown): TxError {
  if (error instanceof Cancelled || !(error instanceof TxError)) {
    throw error;
  }
  return error;
}
