import { toJson } from "../../commands/query/cell-text.ts";
import { type Preview, previewNodes, previewSql, renderInline } from "../../commands/show.ts";
import { TxError } from "../../diagnostics/diagnostic.ts";
import { COMPILED_TYPES } from "../../run/compile.ts";
import { openWorkspace } from "../../run/workspace.ts";
import type { CommandInput, ExitCode } from "../command.ts";
import { toTable } from "../report/rows.ts";

const DEFAULT_LIMIT = 5;

export async function run(input: CommandInput): Promise<ExitCode> {
  const { session, options, output } = input;
  for (const { name, result } of await previews(input)) {
    const heading = name === undefined ? "" : `"node": ${JSON.stringify(name)}, `;
    session.invocation.log("info", `Previewing ${name ?? "the query"}`);
    output(options.text("output") === "json" ? `{${heading}"show": ${toJson(result).trimEnd()}}\n` : toTable(result));
  }
  return 0;
}

async function previews({ session, options }: CommandInput): Promise<Preview[]> {
  const limit = options.number("limit") ?? DEFAULT_LIMIT;
  const inline = options.text("inline") ?? options.text("inlineDirect");
  if (inline !== undefined) {
    const workspace = openWorkspace(session, [], new Set());
    const sql = options.text("inline") === undefined ? inline : await renderInline(workspace, inline);
    return [{ result: await previewSql(workspace, sql, limit) }];
  }
  if (!options.list("select") && options.text("selector") === undefined) {
    throw new TxError("`tx show` needs to be told what to show", { hint: "give --select or --inline" });
  }
  return previewNodes(openWorkspace(session, COMPILED_TYPES), limit);
}
