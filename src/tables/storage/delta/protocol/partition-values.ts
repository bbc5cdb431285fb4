import { type DeltaType, decimalScale } from "./schema.ts";
import { duckdbTimestamp, isoTimestamp, parseTimestamp } from "./timestamps.ts";

const DUCKDB_TO_JAVA: Readonly<Record<string, string>> = {
  inf: "Infinity",
  "-inf": "-Infinity",
  nan: "NaN",
  "-nan": "NaN",
};

/** From DuckDB's text to the log's. */
export function encodePartitionValue(text: string | null, type: DeltaType): string | null {
  if (text === null) {
    return null;
  }
  if (type === "float" || type === "double") {
    return DUCKDB_TO_JAVA[text] ?? text;
  }
  const instant = type === "timestamp" || type === "timestamp_ntz" ? parseTimestamp(text) : undefined;
  const iso = instant === undefined ? undefined : isoTimestamp(instant);
  if (iso === undefined) {
    return text;
  }
  return type === "timestamp" ? `${iso}Z` : iso.replace("T", " ");
}

/** From the log's text to DuckDB's. Writers spell one value in several ways, and all give the same text here. */
export function decodePartitionValue(text: string | null | undefined, type: DeltaType): string | null {
  if (text === null || text === undefined || text === "") {
    return null;
  }
  const scale = decimalScale(type);
  if (scale !== undefined) {
    return plainDecimal(text, scale);
  }
  return (typeof type === "string" ? DECODERS.get(type)?.(text) : undefined) ?? text;
}

const DECODERS = new Map<string, (text: string) => string | undefined>([
  ["boolean", (text) => text.toLowerCase()],
  ["float", plainFloat],
  ["double", plainFloat],
  ["timestamp", (text) => plainTimestamp(text, true)],
  ["timestamp_ntz", (text) => plainTimestamp(text, false)],
]);

function plainTimestamp(text: string, hasZone: boolean): string | undefined {
  const instant = parseTimestamp(text);
  return instant === undefined ? undefined : duckdbTimestamp(instant, hasZone);
}

function plainFloat(text: string): string {
  const value = Number(text);
  if (!Number.isFinite(value)) {
    return text.toLowerCase().replace("infinity", "inf");
  }
  const digits = Object.is(value, -0) ? "-0" : String(value);
  return /[.e]/.test(digits) ? digits : `${digits}.0`;
}

function plainDecimal(text: string, scale: number): string {
  const match = /^(-?)(\d*)(?:\.(\d*))?(?:e([+-]?\d\d?))?$/i.exec(text);
  const [, sign, whole, fraction = "", exponent = 0] = match ?? [];
  const zeros = scale - fraction.length + Number(exponent);
  if (match === null || zeros < 0) {
    return text;
  }
  const digits = `${whole}${fraction}${"0".repeat(zeros)}`.replace(/^0+/, "").padStart(scale + 1, "0");
  return scale === 0 ? `${sign}${digits}` : `${sign}${digits.slice(0, -scale)}.${digits.slice(-scale)}`;
}
