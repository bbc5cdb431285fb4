import type { Token } from "./tokens.ts";
import { isSymbol, isWord, tokenize } from "./tokens.ts";

const CHANGES_NO_ROWS =
  /^((select|from|describe|begin|commit|rollback|set|reset|use|load|create\s+(or\s+replace\s+)?(view|schema))\b|copy\s*\()/i;

/** One of these stands right before the name of every table that a statement writes. */
const BEFORE_A_TABLE = new Set(["into", "update", "truncate", "table", "exists", "to", "copy", "only"]);

/**
 * The bare names, in lower case, of all the tables whose rows one statement may change, and of some that it does not.
 * DuckDB has no triggers, no cascades and no views that take writes, so a statement must name what it changes.
 */
export function tablesWrittenBy(statement: string): string[] | "all" {
  if (CHANGES_NO_ROWS.test(statement)) {
    return [];
  }
  const tokens = [...tokenize(statement)];
  const names: string[] = [];
  for (const [index, token] of tokens.entries()) {
    const previous = tokens[index - 1];
    if (isWord(token, "database") && (isWord(previous, "import") || isWord(previous, "from"))) {
      return "all";
    }
    const isDelete = isWord(token, "from") && isWord(previous, "delete");
    if (isDelete || (token.kind === "word" && BEFORE_A_TABLE.has(token.value))) {
      names.push(lastPartOfName(tokens, index + 1));
    }
  }
  return isWord(tokens[0], "pragma") ? "all" : names;
}

function lastPartOfName(tokens: readonly Token[], start: number): string {
  let index = start;
  while (isSymbol(tokens[index + 1], ".")) {
    index += 2;
  }
  return tokens[index]?.value.toLowerCase() ?? "";
}
