import { cellText, isNumberType, toCsv, toJson } from "../../commands/query/cell-text.ts";
import type { QueryResult } from "../../engine/database.ts";
import type { OptionValues } from "../options.ts";
import { count } from "./wording.ts";

/** As `--format` asks. */
export function formatRows(result: QueryResult, options: OptionValues): string {
  const format = options.text("format");
  if (format === "csv") {
    return toCsv(result, !options.flag("raw"));
  }
  return format === "json" ? toJson(result) : toTable(result);
}

export function toTable({ columns, rows }: QueryResult): string {
  const header = columns.map(({ name }) => printable(name));
  const lines = rows.map((row) => row.map((cell) => printable(cellText(cell) ?? "NULL")));
  const widths = header.map((name, index) =>
    lines.reduce((widest, line) => Math.max(widest, widthOf(line[index] ?? "")), widthOf(name)),
  );
  const align = (text: string, index: number): string => {
    const padding = " ".repeat((widths[index] ?? 0) - widthOf(text));
    return isNumberType(columns[index]?.type ?? "") ? padding + text : text + padding;
  };
  const table = [header, widths.map((width) => "-".repeat(width)), ...lines].map((line) =>
    line.map(align).join("  ").trimEnd(),
  );
  return `${table.join("\n")}\n(${count(rows.length, "row")})\n`;
}

/** A control character in data could move the cursor or break the table. */
function printable(text: string): string {
  return text.replace(/\p{Cc}/gu, (character) => `\\x${character.charCodeAt(0).toString(16).padStart(2, "0")}`);
}

function widthOf(text: string): number {
  const wide = /[\p{sc=Han}\p{sc=Hiragana}\p{sc=Katakana}\p{sc=Hangul}\p{Emoji_Presentation}]/gu;
  return /^[ -~]*$/.test(text) ? text.length : [...text.replace(/\p{M}/gu, "").replace(wide, "  ")].length;
}
