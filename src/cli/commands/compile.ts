import { renderInline } from "../../commands/show.ts";
import { COMPILED_TYPES, compile } from "../../run/compile.ts";
import { openWorkspace } from "../../run/workspace.ts";
import type { CommandInput, ExitCode } from "../command.ts";
import { count, shortAddress } from "../report/wording.ts";

export async function run({ session, options, only }: CommandInput): Promise<ExitCode> {
  const { invocation, project } = session;
  const print = (compiled: string, node?: string): void =>
    invocation.log("print", options.text("output") === "json" ? JSON.stringify({ node, compiled }, null, 2) : compiled);
  const inline = options.text("inline");
  if (inline !== undefined) {
    print(await renderInline(openWorkspace(session, [], new Set()), inline));
    return 0;
  }
  const workspace = openWorkspace(session, COMPILED_TYPES, only);
  const results = await compile(workspace);
  const named = new Set(options.list("select")?.flatMap((text) => text.split(/\s+/)));
  for (const { node, compiledSql } of results.filter(({ node }) => named.has(node.name))) {
    invocation.log("info", `Compiled ${node.name}:`);
    print(compiledSql ?? "", node.name);
  }
  const folder = shortAddress(`${project.targetPath}/compiled`, invocation.workingDirectory);
  invocation.log("info", `Compiled ${count(results.length, "node")} into ${folder}`);
  return 0;
}
