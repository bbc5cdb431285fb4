import { TxError } from "../../../../diagnostics/diagnostic.ts";
import type { Metadata } from "./actions.ts";

const DAY = 86_400_000;
const MILLISECONDS: Readonly<Record<string, number>> = {
  nanosecond: 1e-6,
  microsecond: 1e-3,
  millisecond: 1,
  second: 1000,
  minute: 60_000,
  hour: 3_600_000,
  day: DAY,
  week: 7 * DAY,
};

export function property(metadata: Metadata, name: string): string | undefined {
  return metadata.configuration?.[name] ?? undefined;
}

export function isEnabled(metadata: Metadata, name: string, byDefault = false): boolean {
  return (property(metadata, name)?.toLowerCase() ?? String(byDefault)) === "true";
}

export function countProperty(metadata: Metadata, name: string, byDefault: number): number {
  const count = Number(property(metadata, name));
  return Number.isInteger(count) && count > 0 ? count : byDefault;
}

/** How long a file stays after it has left the table, in milliseconds. */
export function retentionOf(metadata: Metadata): number {
  const name = "delta.deletedFileRetentionDuration";
  const text = property(metadata, name) ?? "interval 1 week";
  const terms = text
    .toLowerCase()
    .replace(/^\s*interval/, "")
    .trim()
    .split(/\s+(?=\d)/);
  const total = terms.reduce((sum, term) => sum + millisecondsIn(term), 0);
  if (Number.isNaN(total)) {
    throw new TxError(`the table's property \`${name}\` is \`${text}\`, which is not a duration`, {
      hint: "set it to something like `interval 7 days`",
    });
  }
  return total;
}

function millisecondsIn(term: string): number {
  const [, count, unit = ""] = /^(\d+)\s*([a-z]+?)s?$/.exec(term) ?? [];
  return Number(count) * (MILLISECONDS[unit] ?? Number.NaN);
}
