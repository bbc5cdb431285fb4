import type { Cell, QueryResult } from "../../engine/database.ts";

const NUMBER_TYPE = /^(U?(TINY|SMALL|BIG|HUGE)INT|U?INTEGER|FLOAT|DOUBLE|DECIMAL\(\d+,\s*\d+\)|BIGNUM)$/;
/** What a spreadsheet would run as a formula, unless it is just a number. */
const FORMULA = /^(?![+-]?\d+(\.\d+)?$)[=+\-@\t\r]/;

export function isNumberType(type: string): boolean {
  return NUMBER_TYPE.test(type);
}

/** A value as one would read it. Null has no text. */
export function cellText(cell: Cell): string | undefined {
  if (cell instanceof Uint8Array) {
    return [...cell].map(byteText).join("");
  }
  if (cell === null) {
    return undefined;
  }
  return typeof cell === "object" ? cellJson(cell) : String(cell);
}

/** An array of row objects, in which big integers and decimals keep every digit. */
export function toJson({ columns, rows }: QueryResult): string {
  const names = distinctNames(columns.map(({ name }) => name)).map((name) => JSON.stringify(name));
  const isNumber = columns.map(({ type }) => isNumberType(type));
  const field = (cell: Cell, index: number): string =>
    `${names[index]}:${isNumber[index] && typeof cell === "string" ? cell.replace(/^(-?)\./, "$10.") : cellJson(cell)}`;
  return `[${rows.map((row) => `{${row.map(field).join(",")}}`).join(",\n")}]\n`;
}

/** RFC 4180, with NULL as nothing and the empty text as `""`. `guardsFormulas` puts `'` before text that a spreadsheet would run. */
export function toCsv({ columns, rows }: QueryResult, guardsFormulas: boolean): string {
  const field = (text: string | undefined, isText: boolean): string => {
    const guarded = guardsFormulas && isText && text !== undefined && FORMULA.test(text) ? `'${text}` : text;
    return guarded === "" || /[",\r\n]/.test(guarded ?? "") ? `"${guarded?.replaceAll('"', '""')}"` : (guarded ?? "");
  };
  const isText = columns.map(({ type }) => /^(VARCHAR|ENUM|JSON|BLOB)/.test(type));
  const header = columns.map(({ name }) => field(name, true));
  const lines = rows.map((row) => row.map((cell, index) => field(cellText(cell), isText[index] ?? true)));
  return [header, ...lines].map((line) => `${line.join(",")}\n`).join("");
}

function cellJson(cell: Cell): string {
  if (typeof cell === "bigint") {
    return String(cell);
  }
  if (cell instanceof Uint8Array || (typeof cell === "number" && !Number.isFinite(cell))) {
    return JSON.stringify(cellText(cell));
  }
  if (cell === null || typeof cell !== "object") {
    return JSON.stringify(cell);
  }
  if (Array.isArray(cell)) {
    return `[${cell.map(cellJson).join(",")}]`;
  }
  const entries: [Cell, Cell][] = cell instanceof Map ? [...cell] : Object.entries(cell);
  return `{${entries.map(([key, value]) => `${JSON.stringify(cellText(key))}:${cellJson(value)}`).join(",")}}`;
}

/** As DuckDB writes a BLOB, so that a cast reads it back. */
function byteText(byte: number): string {
  const character = String.fromCharCode(byte);
  const isPlain = byte >= 0x20 && byte < 0x7f && !"\\'\"".includes(character);
  return isPlain ? character : `\\x${byte.toString(16).toUpperCase().padStart(2, "0")}`;
}

/** An object keeps only one of two keys that are the same, so the later ones get a number. */
function distinctNames(names: readonly string[]): string[] {
  const taken = new Set<string>();
  return names.map((name) => {
    let distinct = name;
    for (let count = 1; taken.has(distinct); count++) {
      distinct = `${name}_${count}`;
    }
    taken.add(distinct);
    return distinct;
  });
}
