import { type Diagnostic, TxError, toDiagnostic } from "../diagnostics/diagnostic.ts";
import { suggest } from "../diagnostics/suggest.ts";
import type { DataRecord } from "../jinja/index.ts";
import type { Macro } from "../project/manifest.ts";
import { projectScope } from "../publish/scope.ts";
import { ArtifactWriter } from "../run/artifacts/writer.ts";
import { conclude } from "../run/build/conclude.ts";
import { openForReading } from "../run/reader.ts";
import type { Session } from "../run/session.ts";
import { openWorkspace, type Workspace } from "../run/workspace.ts";
import type { Catalog } from "../tables/catalog.ts";
import { surveyCatalog } from "../tables/survey-catalog.ts";

/** Calls a macro, and gives whether it succeeded. If it changed the catalog, the snapshot follows. */
export async function runOperation(session: Session, name: string, macroArguments: DataRecord): Promise<boolean> {
  const workspace = openWorkspace(session, [], new Set());
  const macro = findMacro(workspace, name);
  const database = await openForReading(workspace);
  const catalog = await session.catalog();
  const seal = await catalog.working.file?.seal();
  const startedAt = Date.now();
  let diagnostic: Diagnostic | undefined;
  try {
    await database.withConnection((connection) => {
      const context = workspace.compiler.operationContext({ connect: async () => connection }, macro.packageName);
      return context.callMacro(name, [], macroArguments);
    });
  } catch (error) {
    session.throwIfInterrupted();
    if (!(error instanceof TxError)) {
      throw error;
    }
    diagnostic = { ...toDiagnostic(error), message: `macro \`${name}\` failed: ${error.message}` };
    session.emit({ type: "error", diagnostic });
  }
  const artifacts = new ArtifactWriter(session);
  const outcome = diagnostic
    ? ({ status: "error", failures: 1 } as const)
    : ({ status: "success", failures: 0 } as const);
  artifacts.writeRecords([
    { uniqueId: macro.uniqueId, ...outcome, message: diagnostic?.message, startedAt, finishedAt: Date.now() },
  ]);
  artifacts.writeManifest(workspace);
  // A macro that fails may have committed some of its statements.
  if ((await catalog.working.file?.seal()) !== seal || (await hasChangedTables(catalog, workspace))) {
    const scope = projectScope(workspace, session.catalogName);
    const conclusion = {
      scope,
      policy: diagnostic ? "never" : session.invocation.flags.publish,
      hasOtherChanges: true,
    } as const;
    await catalog.during(() => conclude(session, workspace, conclusion));
  }
  return diagnostic === undefined;
}

function findMacro({ manifest, project }: Workspace, name: string): Macro {
  const [packageName, macroName] = name.includes(".") ? name.split(".") : [undefined, name];
  const named = manifest.macros.filter(
    (macro) => macro.name === macroName && (packageName ?? macro.packageName) === macro.packageName,
  );
  const macro = named.find((each) => each.packageName === project.name) ?? named[0];
  if (!macro) {
    const names = manifest.macros.flatMap((each) => [each.name, `${each.packageName}.${each.name}`]);
    throw new TxError(`there is no macro \`${name}\``, { hint: suggest(name, names) });
  }
  return macro;
}

/** A catalog in memory has no file that would tell. */
async function hasChangedTables(catalog: Catalog, workspace: Workspace): Promise<boolean> {
  const findings = catalog.working.file
    ? []
    : await surveyCatalog(catalog, projectScope(workspace, catalog.database.name).built);
  return findings.some(({ decision }) => decision === "adopt" || decision === "drop");
}
