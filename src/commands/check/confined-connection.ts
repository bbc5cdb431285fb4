import { type Column, type Connection, type QueryResult, SqlError } from "../../engine/database.ts";
import type { Attachment } from "../../engine/options.ts";
import { splitStatements } from "../../engine/statements.ts";
import { subquery } from "../../sql/quote.ts";
import { isSymbol, isWord, type Token, tokenize } from "../../sql/tokens.ts";
import type { Scratch } from "./scratch.ts";

const NO_ROWS: QueryResult = { columns: [], rows: [] };

/** These patterns are matched against a statement's first tokens. */
const QUERY = /^(\(|(select|with|from|values|pivot|unpivot|describe|show|summarize)\b)/;
const CREATES_TABLE = /^create (or replace )?(temp |temporary )?table\b/;
const STAYS_IN_MEMORY = [
  /^create (or replace )?(temp |temporary )?(table|view|macro|function|type|sequence|schema|secret)\b/,
  /^(alter|drop) (table|view|macro|function|type|sequence|schema)\b/,
  /^(use|load|install)\b/,
  /^(set|reset) (?!.*(log|profil|temp_directory))/,
  /^set variable\b/,
];
/** Functions by which even a query writes. */
const WRITES = /_execute$|^(enable_logging|enable_profiling|(force_)?checkpoint)$/;
const DESCRIBES_SCHEMA = /^(describe|show)\b/;
const SCHEMA_TABLES = /^(information_schema|pg_catalog|duckdb_\w+|pragma_table_info)$/;

/**
 * What hooks and macros get in a check. A statement runs only if all that it does stays in the scratch database; any
 * other, such as COPY, is passed over. There are no transactions, so one failure does not fail what follows.
 */
export class ConfinedConnection implements Connection {
  /** Whether a template has asked the database anything. */
  wasAsked = false;
  /** Whether it was given an answer that would differ if the tables had rows. */
  gaveRows = false;

  constructor(
    private readonly inner: Connection,
    private readonly scratch: Scratch,
  ) {}

  async run(sql: string): Promise<number> {
    for (const { text } of splitStatements(sql)) {
      await this.change(text, [...tokenize(text)]);
    }
    return 0;
  }

  async query(sql: string, limit?: number): Promise<QueryResult> {
    this.wasAsked = true;
    let result = NO_ROWS;
    for (const { text } of splitStatements(sql)) {
      const tokens = [...tokenize(text)];
      const isQuery = QUERY.test(openingOf(tokens)) && !writes(tokens);
      result = isQuery ? await this.adopting(() => this.inner.query(text, limit)) : await this.change(text, tokens);
      this.gaveRows ||= isQuery ? readsRows(tokens) : /^(call|pragma|execute)\b/.test(openingOf(tokens));
    }
    return result;
  }

  describe(sql: string): Promise<Column[]> {
    this.wasAsked = true;
    return this.adopting(() => this.inner.describe(sql));
  }

  async begin(): Promise<void> {}

  async commit(): Promise<void> {}

  async rollback(): Promise<void> {}

  private async change(text: string, tokens: readonly Token[]): Promise<QueryResult> {
    const opening = openingOf(tokens);
    const attachment = isWord(tokens[0], "attach") ? attachmentOf(tokens) : undefined;
    if (attachment) {
      await this.scratch.attach(attachment);
    } else if (STAYS_IN_MEMORY.some((pattern) => pattern.test(opening)) && !writes(tokens)) {
      await this.adopting(() => this.inner.run(CREATES_TABLE.test(opening) ? withoutRows(text, tokens) : text));
    }
    return NO_ROWS;
  }

  /** The real catalogs are looked at only once something is found missing. */
  private async adopting<Result>(send: () => Promise<Result>): Promise<Result> {
    try {
      return await send();
    } catch (error) {
      if (error instanceof SqlError && error.kind === "Catalog" && (await this.scratch.adoptExisting())) {
        return send();
      }
      throw error;
    }
  }
}

function openingOf(tokens: readonly Token[]): string {
  return tokens
    .slice(0, 6)
    .map(({ kind, value }) => (kind === "string" ? "''" : value.toLowerCase()))
    .join(" ");
}

function writes(tokens: readonly Token[]): boolean {
  return tokens.some(({ value }, index) => isSymbol(tokens[index + 1], "(") && WRITES.test(value.toLowerCase()));
}

function readsRows(tokens: readonly Token[]): boolean {
  const isOfSchema = DESCRIBES_SCHEMA.test(openingOf(tokens)) || tokens.some(({ value }) => SCHEMA_TABLES.test(value));
  return !isOfSchema && tokens.some((token) => isWord(token, "from") || isWord(token, "summarize"));
}

/** `create table … as QUERY`, with the query's columns and none of its rows. */
function withoutRows(text: string, tokens: readonly Token[]): string {
  let depth = 0;
  for (const token of tokens) {
    depth += Number(isSymbol(token, "(")) - Number(isSymbol(token, ")"));
    if (depth === 0 && isWord(token, "as")) {
      return `${text.slice(0, token.end)} from ${subquery(text.slice(token.end))} limit 0`;
    }
  }
  return text;
}

function attachmentOf(tokens: readonly Token[]): Attachment | undefined {
  const after = (word: string): string | undefined => tokens.find((_, index) => isWord(tokens[index - 1], word))?.value;
  const path = tokens.find(({ kind }) => kind === "string")?.value;
  const options = { type: after("type"), secret: after("secret") };
  return path === undefined ? undefined : { path, alias: after("as"), options };
}
