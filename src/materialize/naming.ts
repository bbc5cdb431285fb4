import type { Code, Manifest, ModelNode, SeedNode, SnapshotNode } from "../project/manifest.ts";

/** The configs and the macros that give a node's table its name and its location. */
const CONFIGS = ["alias", "schema", "database", "location", "external_root"];
const MACROS = /^(\w+__)?(generate_(alias|schema|database)_name|external_location)$/;

const READS_THE_RUN = /\b(var|env_var|run_started_at|invocation_id|modules)\b/;
const CONFIG_CALL = /\bconfig\s*\(.*?\)\s*-?(?:}}|%})/gs;
const NOT_A_PLAIN_TEXT = new RegExp(String.raw`\b(${CONFIGS.join("|")})['"]?\s*[=:](?!\s*(['"])[^'"{]*\2\s*[,)}])`);

/**
 * Whether the same project may give the node another name or location on another run, as for each customer or each day.
 * It errs toward yes, which is what dbt does: the new place starts anew, and the rows stay at the old one.
 */
export function isNamedAtRunTime(node: ModelNode | SnapshotNode | SeedNode, manifest: Manifest): boolean {
  const textOf = ({ file, start, end }: Code): string => file.text.slice(start, end);
  const calls = "code" in node ? (textOf(node.code).match(CONFIG_CALL) ?? []) : [];
  const macros = manifest.macros.filter(({ name, packageName }) => packageName !== "dbt" && MACROS.test(name));
  return (
    calls.some((call) => NOT_A_PLAIN_TEXT.test(call)) ||
    CONFIGS.some((key) => /\{[{%]/.test(String(node.unrenderedConfig[key] ?? ""))) ||
    macros.some(({ code }) => READS_THE_RUN.test(textOf(code)))
  );
}
