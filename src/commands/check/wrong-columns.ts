import { TxError } from "../../diagnostics/diagnostic.ts";
import { suggest } from "../../diagnostics/suggest.ts";
import { type Column, type Connection, SqlError } from "../../engine/database.ts";
import { sameName } from "../../materialize/relation/names.ts";
import { applyEdits, type Edit, isName, isSymbol, type Token, tokenize } from "../../sql/tokens.ts";

/** The ways in which DuckDB says that a column is missing. */
const MISSING_COLUMN = [
  /Referenced column "?(.+?)"? (?:was )?not found in FROM clause/,
  /does not have a column named "(.+?)"/,
  /Column "(.+?)" (?:in \w+ list not found|does not exist on \w+ side of join|referenced that exists in the SELECT)/,
  /Could not find key "(.+?)" in struct/,
  // Said of a HAVING clause, also where there is no such column at all.
  /column ([^"\s]+) must appear in the GROUP BY clause/,
];
const MOST_PER_QUERY = 20;
const BLANK = "NULL";

type Place = Pick<Token, "start" | "end">;

/** All the columns that one query reads and no table has. */
export class WrongColumns extends TxError {
  constructor(
    readonly errors: readonly SqlError[],
    /** What the query gives, if the wrong columns leave its names beyond doubt. The types may be off. */
    readonly columns: readonly Column[] | undefined,
  ) {
    super(errors[0]?.message ?? "");
  }
}

export function missingColumnOf(error: unknown): string | undefined {
  const message = error instanceof SqlError && error.kind === "Binder" ? error.message : "";
  return MISSING_COLUMN.map((pattern) => pattern.exec(message)?.[1]).find((name) => name !== undefined);
}

/**
 * As `describe`, but DuckDB stops at the first wrong column. So each is blanked out in turn, to find the next.
 * `known` are the names to suggest from, besides DuckDB's own candidates.
 */
export async function bindColumns(connection: Connection, sql: string, known: () => string[]): Promise<Column[]> {
  const errors: SqlError[] = [];
  const edits: Edit[] = [];
  const bind = (): Promise<Column[] | SqlError> => connection.describe(applyEdits(sql, edits)).catch(asSqlError);
  let outcome = await bind();
  while (outcome instanceof SqlError && errors.length < MOST_PER_QUERY) {
    const wrong = wrongColumnOf(outcome, sql, originOf(outcome.offset, edits), known());
    if (wrong === undefined || edits.some(({ start }) => start === wrong.place.start)) {
      break;
    }
    errors.push(wrong.error);
    edits.push({ ...wrong.place, text: BLANK });
    edits.sort((left, right) => left.start - right.start);
    outcome = await bind();
  }
  if (outcome instanceof SqlError) {
    // Once a column is blanked out, an error of another kind may be the blank's doing.
    throw errors.length === 0 ? outcome : new WrongColumns(errors, undefined);
  }
  if (errors.length > 0) {
    throw new WrongColumns(errors, outcome.some(({ name }) => name.includes(BLANK)) ? undefined : outcome);
  }
  return outcome;
}

function asSqlError(error: unknown): SqlError {
  if (error instanceof SqlError) {
    return error;
  }
  throw error;
}

function wrongColumnOf(
  error: SqlError,
  sql: string,
  offset: number | undefined,
  known: readonly string[],
): { readonly error: SqlError; readonly place: Place } | undefined {
  const tokens = [...tokenize(sql)];
  const message = inSubquery(error, tokens, offset, known) ?? error.message;
  const name = missingColumnOf(new SqlError(message, sql, offset, error.kind));
  const place = name === undefined ? undefined : findReference(tokens, name, offset);
  if (name === undefined || place === undefined) {
    return undefined;
  }
  return { error: new SqlError(message, sql, place.start, error.kind, hintFor(name, error, known)), place };
}

/** For a wrong `t.column` in a subquery, DuckDB goes on to the outer query and reports that `t` is not there. */
function inSubquery(
  { message }: SqlError,
  tokens: readonly Token[],
  offset: number | undefined,
  known: readonly string[],
): string | undefined {
  const table = /Referenced table "(.+?)" not found/.exec(message)?.[1];
  const column = tokens[tokens.findIndex(({ start }) => start === offset) + 2]?.value;
  if (table === undefined || column === undefined || known.some((name) => sameName(name, column))) {
    return undefined;
  }
  const isDefined = tokens.some(({ value }, index) => sameName(value, table) && !isSymbol(tokens[index + 1], "."));
  return isDefined ? `Binder Error: Table "${table}" does not have a column named "${column}"` : undefined;
}

/** Where an offset of the edited text lies in the original. */
function originOf(offset: number | undefined, edits: readonly Edit[]): number | undefined {
  return offset === undefined
    ? undefined
    : edits.reduce((at, { start, end, text }) => (at > start ? at + end - start - text.length : at), offset);
}

/** The dotted name that holds `name`: the first from `offset` on, or the first of all if DuckDB gave no place. */
function findReference(tokens: readonly Token[], name: string, offset = 0): Place | undefined {
  const found = tokens.findIndex((token) => token.start >= offset && isName(token) && sameName(token.value, name));
  let [first, last] = [found, found];
  while (isSymbol(tokens[first - 1], ".") && isName(tokens[first - 2])) {
    first -= 2;
  }
  while (isSymbol(tokens[last + 1], ".") && isName(tokens[last + 2])) {
    last += 2;
  }
  const [start, end] = [tokens[first]?.start, tokens[last]?.end];
  return start === undefined || end === undefined ? undefined : { start, end };
}

function hintFor(name: string, error: SqlError, known: readonly string[]): string | undefined {
  const candidates = [...(error.hint ?? "").matchAll(/"([^"]+)"/g)].map(([, text = ""]) => text.replace(/^.*\./, ""));
  const others = [...candidates, ...known].filter((each) => !sameName(each, name));
  return suggest(name, others) ?? error.hint?.replace(/: +:/, ":");
}
