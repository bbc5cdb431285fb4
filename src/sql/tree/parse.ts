import { quoteLiteral, quoteText } from "../quote.ts";
import type { Query, Statement } from "./nodes.ts";

/** Why a text is not one query. An `invalid` one fits the grammar, and the parser refuses it for another reason. */
export interface NotAQuery {
  readonly fault: "syntax" | "invalid" | "other statement" | "not one statement";
  readonly message: string;
}

type Answer =
  | { readonly error: true; readonly error_type: string; readonly error_message: string }
  | { readonly error: false; readonly statements: readonly Statement[] };

const FAULTS: Readonly<Record<string, NotAQuery["fault"]>> = { parser: "syntax", "not implemented": "other statement" };

/** The full name, so that no macro can stand in for the function. */
const SERIALIZE = "system.main.json_serialize_sql";

/** A query for the parse tree of `sql`, which it neither binds nor runs. */
export function parseTreeSql(sql: string): string {
  return `select ${SERIALIZE}(${quoteText(sql)})::varchar`;
}

/** As `parseTreeSql`, for many texts. Each row has a text and its tree. */
export function parseTreesSql(texts: readonly string[]): string {
  return `select sql, ${SERIALIZE}(sql)::varchar from unnest(${quoteLiteral(texts)}::varchar[]) as texts(sql)`;
}

/** Reads a tree as those queries give it. A PIVOT without a list of values counts as another statement. */
export function readTree(json: string): Query | NotAQuery {
  // JSON would round a long integer, and refuse the `Infinity` that DuckDB writes for 1e999.
  // The pattern cannot match within a text, where quotes are escaped.
  const answer: Answer = JSON.parse(json.replace(/("is_null":false,"value":)([-+\w.]+)/g, '$1"$2"'));
  if (answer.error) {
    return { fault: FAULTS[answer.error_type] ?? "invalid", message: answer.error_message };
  }
  const [first, second] = answer.statements;
  const message = `expected one statement, and found ${answer.statements.length}`;
  return first && !second ? first.node : { fault: "not one statement", message };
}
