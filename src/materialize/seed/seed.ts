import { mkdtempSync, rmSync } from "node:fs";
import { join } from "node:path";
import type { NodeContext } from "../../compile/compiler-types.ts";
import type { SeedNode } from "../../project/manifest.ts";
import { scratchPrefix } from "../../tables/storage/catalog/scratch.ts";
import { Settings } from "../config.ts";
import { contextOf } from "../context.ts";
import { withHooks } from "../hooks.ts";
import type { NodeRun, Outcome } from "../node-run.ts";
import { persistDocs } from "../persist-docs.ts";
import { chooseColumns } from "./column-types.ts";
import { cleanCsv, type Remarks, readSeedFile } from "./csv-file.ts";
import { loadSeed } from "./load.ts";

const FLOAT_TYPE = "{{ 'double' if adapter.behavior.duckdb_float_as_double else 'float' }}";

/** The whole file is read and checked before any hook runs or the table is touched. */
export async function runSeed(run: NodeRun<SeedNode>): Promise<Outcome> {
  const { node, invocation } = run;
  const settings = Settings.of(node);
  const delimiter = settings.text("delimiter") ?? ",";
  if (/["\r\n]/.test(delimiter) || delimiter.length > 1) {
    throw settings.error("delimiter", "must be one character, and no quote or line end", 'write a tab as "\\t"');
  }
  // Names are always quoted. DuckDB ignores case either way, so both values give the same table.
  settings.flag("quote_columns");
  const remarks: Remarks = {
    note: (message) => invocation.log("info", message),
    doubt: (diagnostic) => invocation.warn(diagnostic, "SeedNeedsChecking"),
  };
  const context = contextOf(run);
  const declared = await declaredTypes(settings, context);
  const file = readSeedFile(node.absolutePath, node.originalFilePath, remarks);
  const folder = mkdtempSync(scratchPrefix());
  try {
    const csv = cleanCsv(file, delimiter, join(folder, "rows.csv"), remarks);
    const columns = chooseColumns(csv, declared, remarks);
    const rows = await withHooks(run, context, async () => {
      const loaded = await loadSeed(run, csv, columns);
      await persistDocs(run, "table");
      return loaded;
    });
    return { status: "success", rows, made: { kind: "table" } };
  } finally {
    rmSync(folder, { recursive: true, force: true });
  }
}

/** What a bare `float` means depends on a flag in the project file. */
async function declaredTypes(settings: Settings, context: NodeContext): Promise<Map<string, string>> {
  const types = new Map<string, string>();
  for (const [name, type] of settings.entries("column_types")) {
    types.set(name, type.trim().toLowerCase() === "float" ? await context.render(FLOAT_TYPE) : type);
  }
  return types;
}
