import * as z from "zod/mini";
import type { ColumnStatistics, DataFile } from "../../../../ledger/table-version.ts";
import { parseKeepingDigits } from "./actions.ts";
import { boundCodec, STRING_PREFIX_LENGTH } from "./bounds.ts";
import type { Field } from "./schema.ts";

export type FileStatistics = Pick<DataFile, "rows" | "statistics">;

const byColumn = z.nullish(z.record(z.string(), z.unknown()));
const loggedStatistics = z.object({
  numRecords: z.optional(z.unknown()),
  minValues: byColumn,
  maxValues: byColumn,
  nullCount: byColumn,
});

/** The `stats` of an add action. It is put together as text, since an 18-digit integer is no JavaScript number. */
export function encodeStatistics(file: FileStatistics, fields: readonly Field[]): string | undefined {
  if (file.rows === undefined) {
    return undefined;
  }
  const nullCounts = fields.flatMap(({ name, type }) => {
    const nulls = file.statistics?.[name]?.nulls;
    return nulls === undefined || typeof type !== "string" ? [] : [`${JSON.stringify(name)}:${nulls}`];
  });
  const minima = encodeBounds(file, fields, "min");
  const maxima = encodeBounds(file, fields, "max");
  const bounds = minima && maxima ? `"minValues":${minima},"maxValues":${maxima},` : "";
  return `{"numRecords":${file.rows},${bounds}"nullCount":{${nullCounts.join(",")}}}`;
}

/**
 * The bounds of all columns, or undefined. Once a file has any, delta-rs's pyarrow reader takes a column without them
 * to match no filter, and one without a count of NULLs to have none.
 */
function encodeBounds(file: FileStatistics, fields: readonly Field[], side: "min" | "max"): string | undefined {
  const members = fields.flatMap(({ name, type }) => {
    const known = file.statistics?.[name];
    const codec = boundCodec(type);
    if (typeof type !== "string" && type.type === "struct") {
      return [{ name, bound: "{}" }];
    }
    const text = known?.nulls === undefined ? undefined : known[side];
    const bound = text === undefined ? undefined : codec?.encode(text, side);
    return codec === undefined || known?.nulls === file.rows ? [] : [{ name, bound }];
  });
  const isComplete = members.every(({ bound }) => bound !== undefined);
  return isComplete ? `{${members.map(({ name, bound }) => `${JSON.stringify(name)}:${bound}`).join(",")}}` : undefined;
}

/** The `stats` that a commit would hold for a checkpoint's `stats_parsed`, given as JSON. */
export function fromParsedStatistics(json: string, fields: readonly Field[]): string | undefined {
  const logged = parseStatistics(json);
  const asText = (value: unknown): string | undefined =>
    value === null || value === undefined ? undefined : String(value);
  const columns = fields.map(({ name }): [string, ColumnStatistics] => [
    name,
    {
      min: asText(logged?.minValues?.[name]),
      max: asText(logged?.maxValues?.[name]),
      nulls: toCount(logged?.nullCount?.[name]),
    },
  ]);
  return encodeStatistics({ rows: toCount(logged?.numRecords), statistics: Object.fromEntries(columns) }, fields);
}

/** Bounds that hold whichever tool wrote the `stats`. Statistics are optional, so unreadable ones count as absent. */
export function decodeStatistics(
  json: string | null | undefined,
  fields: readonly Field[],
  prefixLength = STRING_PREFIX_LENGTH,
): FileStatistics {
  const logged = parseStatistics(json);
  if (logged === undefined) {
    return {};
  }
  const columns = fields.flatMap(({ name, type }): [string, ColumnStatistics][] => {
    const codec = boundCodec(type);
    const bound = (value: unknown, side: "min" | "max"): string | undefined =>
      typeof value === "string" ? codec?.decode(value, side, prefixLength) : undefined;
    const known = withoutGaps({
      min: bound(logged.minValues?.[name], "min"),
      max: bound(logged.maxValues?.[name], "max"),
      nulls: toCount(logged.nullCount?.[name]),
    });
    return Object.keys(known).length === 0 ? [] : [[name, known]];
  });
  return withoutGaps({ rows: toCount(logged.numRecords), statistics: Object.fromEntries(columns) });
}

function parseStatistics(json: string | null | undefined): z.infer<typeof loggedStatistics> | undefined {
  try {
    return json ? loggedStatistics.parse(parseKeepingDigits(json)) : undefined;
  } catch {
    return undefined;
  }
}

function toCount(value: unknown): number | undefined {
  return typeof value === "string" && /^\d+$/.test(value) ? Number(value) : undefined;
}

function withoutGaps<Value extends object>(record: Value): Value {
  return Object.fromEntries(Object.entries(record).filter(([, value]) => value !== undefined)) as Value;
}
