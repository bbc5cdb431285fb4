import { type Diff, isEqual } from "../../commands/diff/diff.ts";
import type { QueryResult } from "../../engine/database.ts";
import { toTable } from "./rows.ts";
import { count } from "./wording.ts";

export function describeDiff(diff: Diff): string {
  const { model, target, against, rows } = diff;
  const verdict = isEqual(diff) ? "is equal" : "differs";
  const sizes = `${target} (${count(rows.ourRows, "row")}) and ${against} (${count(rows.theirRows, "row")})`;
  const byColumn = rows.changesByColumn.map(({ name, rows }) => `${name}: ${count(rows, "row")}`);
  const details = [
    section("Schema", schemaLines(diff)),
    section(`Rows, ${diff.key.length > 0 ? `by ${diff.key.join(", ")}` : "compared whole"}`, rowLines(diff)),
    section("Changes by column", byColumn),
    samples(`Added (only in ${target})`, rows.samples.added),
    samples(`Removed (only in ${against})`, rows.samples.removed),
    samples("Changed", rows.samples.changed),
  ];
  return `${model} ${verdict} in ${sizes}\n${isEqual(diff) ? "" : details.join("")}`;
}

function schemaLines({ schema, target, against }: Diff): string[] {
  return [
    ...schema.added.map(({ name, type }) => `+ ${name} ${type} (only in ${target})`),
    ...schema.removed.map(({ name, type }) => `- ${name} ${type} (only in ${against})`),
    ...schema.retyped.map(({ name, ours, theirs }) => `~ ${name} ${theirs.type} -> ${ours.type}`),
    ...(schema.isReordered ? ["~ the columns are in another order"] : []),
  ];
}

function rowLines({ rows, key }: Diff): string[] {
  const { added, removed, changed, repeated, ourRows } = rows;
  const tally = Object.entries({ added, removed, ...(key.length > 0 && { changed }), same: ourRows - added - changed });
  const lines = [tally.map(([what, amount]) => `${amount.toLocaleString("en-US")} ${what}`).join(", ")];
  if (repeated > 0) {
    lines.push(`the key is not unique: ${count(repeated, "row")} of the two tables had to be compared whole`);
  }
  if (key.length === 0 && added > 0 && removed > 0) {
    lines.push("a changed row counts as added and removed; --key tells them apart");
  }
  return lines;
}

function samples(title: string, result: QueryResult): string {
  // The table's last line counts its rows, which would pass for the whole.
  return section(`${title}, a sample`, result.rows.length === 0 ? [] : toTable(result).split("\n").slice(0, -2));
}

function section(title: string, lines: readonly string[]): string {
  return lines.length === 0 ? "" : `\n${title}\n${lines.map((line) => `  ${line}\n`).join("")}`;
}
