/**
 * DuckDB's settings keep a query to the files that the snapshot's views read. These rules, on DuckDB's own parse tree,
 * keep it to the views themselves: a source file may have more columns than its view shows.
 */

import type { NotAQuery } from "../sql/tree/parse.ts";
import { GENERATORS, type QueryReads } from "../sql/tree/reads.ts";
import { Refusal } from "./refusal.ts";

/** The names that stand in a snapshot, in lower case. */
export interface Contents {
  /** The parts of each table's and view's name, in every way that a query may spell it, as JSON. */
  readonly relations: ReadonlySet<string>;
  readonly tableFunctions: ReadonlySet<string>;
  /** The views of DuckDB's own that a bare name can reach. */
  readonly systemViews: ReadonlySet<string>;
}

const LISTS_OF_CONTENTS = new Set(["tables", "columns", "schemata"]);

/** These show settings or definitions, bind SQL from a string, write, or idle. */
const FORBIDDEN_FUNCTIONS = new Set(
  "current_setting getenv pg_get_viewdef json_serialize_plan write_blob write_log sleep_ms pg_sleep".split(" "),
);

const ADVICE = "a query can read the snapshot's tables, which `show all tables` lists";

export function checkQuery(reads: QueryReads | NotAQuery, contents: Contents): void {
  if ("fault" in reads) {
    throw refusalOfStatement(reads);
  }
  if (reads.hasParameters) {
    throw new Refusal(400, "a query cannot have parameters such as `?` or `$1`", "write the values into it");
  }
  const forbidden =
    [...reads.tableFunctions].find((name) => !GENERATORS.has(name) && !contents.tableFunctions.has(name)) ??
    [...reads.functions].find((name) => FORBIDDEN_FUNCTIONS.has(name));
  if (forbidden !== undefined) {
    throw new Refusal(403, `the function \`${forbidden}\` is not allowed here`, ADVICE);
  }
  const stranger = reads.tables.find((parts) => !isReadable(parts, contents));
  if (stranger) {
    throw new Refusal(400, `the snapshot has no table \`${stranger.join(".")}\``, ADVICE);
  }
}

/** DuckDB takes an unknown name for a file if it has a dot. Without one it is a CTE, or a mistake for DuckDB to explain. */
function isReadable(parts: readonly string[], { relations, systemViews }: Contents): boolean {
  const name = parts.at(-1) ?? "";
  if (parts.length === 1) {
    return !systemViews.has(name) && (!/[./\\:]/.test(name) || relations.has(JSON.stringify(parts)));
  }
  return relations.has(JSON.stringify(parts)) || (parts.at(-2) === "information_schema" && LISTS_OF_CONTENTS.has(name));
}

function refusalOfStatement({ fault, message }: NotAQuery): Refusal {
  if (fault === "other statement") {
    const hint = "send SELECT, DESCRIBE, SUMMARIZE or SHOW; a PIVOT must list its values with IN";
    return new Refusal(403, "only queries can run here", hint);
  }
  return new Refusal(400, fault === "not one statement" ? message : `Parser Error: ${message}`);
}
