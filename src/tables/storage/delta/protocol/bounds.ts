import { type DeltaType, decimalScale } from "./schema.ts";
import { duckdbTimestamp, floorToMillisecond, isoTimestamp, parseTimestamp } from "./timestamps.ts";

type Side = "min" | "max";

/** How a type's bounds cross into and out of the log. A bound may widen on its way, and undefined leaves it out. */
interface BoundCodec {
  /** From DuckDB's text to JSON. */
  encode(text: string, side: Side): string | undefined;
  /** From what any writer put in the log, with numbers as their digits, to DuckDB's text. */
  decode(text: string, side: Side, prefixLength: number): string | undefined;
}

/** Where writers cut strings off, unless the table says otherwise. */
export const STRING_PREFIX_LENGTH = 32;
/** Some writers take decimals through a double, which holds this many digits. */
const EXACT_DIGITS = 15;

const wholeNumber = (text: string): string | undefined => (/^-?\d+$/.test(text) ? text : undefined);
const plainDate = (text: string): string | undefined => (/^(?!0000)\d{4}-\d\d-\d\d$/.test(text) ? text : undefined);
const asJson = (text: string | undefined): string | undefined =>
  text === undefined ? undefined : JSON.stringify(text);

const integers: BoundCodec = { encode: wholeNumber, decode: wholeNumber };

const BOOLEANS = new Map([
  ["0", "false"],
  ["1", "true"],
  ["false", "false"],
  ["true", "true"],
]);

const booleans: BoundCodec = { encode: (text) => BOOLEANS.get(text), decode: () => undefined };

const dates: BoundCodec = { encode: (text) => asJson(plainDate(text)), decode: plainDate };

const strings: BoundCodec = {
  encode(text, side) {
    return asJson(text.length <= STRING_PREFIX_LENGTH ? text : shorten(text, side, STRING_PREFIX_LENGTH));
  },
  decode(text, side, prefixLength) {
    if (/\p{Surrogate}/u.test(text)) {
      return undefined;
    }
    // A maximum of this length may be a mere prefix of the true one.
    return side === "max" && text.length >= prefixLength ? shorten(text, side, prefixLength - 1) : text;
  },
};

/** A bound on every string that starts as `text` does in its first `length` UTF-16 units. */
function shorten(text: string, side: Side, length: number): string | undefined {
  const characters = [...text.slice(0, length).replace(/\p{Surrogate}$/u, "")];
  if (side === "min") {
    return characters.join("");
  }
  const last = characters.findLastIndex((character) => !"\u{D7FF}\u{10FFFF}".includes(character));
  const codePoint = characters[last]?.codePointAt(0);
  return codePoint === undefined ? undefined : characters.slice(0, last).join("") + String.fromCodePoint(codePoint + 1);
}

function floats(round: (value: number) => number): BoundCodec {
  return {
    encode(text, side) {
      const value = round(Number(text));
      if (value === 0) {
        // Some readers sort -0.0 below 0.0.
        return side === "min" ? "-0.0" : "0.0";
      }
      return Number.isFinite(value) ? value.toExponential() : undefined;
    },
    // Other writers leave NaN out of their bounds, and DuckDB sorts it above every number.
    decode: () => undefined,
  };
}

/** The log holds milliseconds. tx rounds outwards; other writers round a maximum down. */
function timestamps(hasZone: boolean): BoundCodec {
  return {
    encode(text, side) {
      const instant = parseTimestamp(text);
      if (instant === undefined) {
        return undefined;
      }
      const rounded = isoTimestamp(floorToMillisecond(side === "max" ? instant + 999n : instant))?.slice(0, -3);
      // The end of the year 9999 cannot be rounded up.
      const iso = rounded ?? isoTimestamp(instant);
      return iso && asJson(hasZone ? `${iso}Z` : iso);
    },
    decode(text, side) {
      const instant = parseTimestamp(text);
      return instant === undefined ? undefined : duckdbTimestamp(side === "max" ? instant + 999n : instant, hasZone);
    },
  };
}

function decimals(scale: number): BoundCodec {
  const plain = (text: string, mostDigits: number): string | undefined => {
    const [, sign, whole, fraction = ""] = /^(-?)(?=\.?\d)0*(\d*)(?:\.(\d+))?$/.exec(text) ?? [];
    const digits = fraction.replace(/0+$/, "");
    if (whole === undefined || digits.length > scale || whole.length + scale > mostDigits) {
      return undefined;
    }
    return `${sign}${whole || "0"}${scale === 0 ? "" : `.${digits.padEnd(scale, "0")}`}`;
  };
  return { encode: (text) => plain(text, Infinity), decode: (text) => plain(text, EXACT_DIGITS) };
}

const CODECS = new Map<DeltaType, BoundCodec>([
  ["boolean", booleans],
  ["byte", integers],
  ["short", integers],
  ["integer", integers],
  ["long", integers],
  ["float", floats(Math.fround)],
  ["double", floats((value) => value)],
  ["string", strings],
  ["date", dates],
  ["timestamp", timestamps(true)],
  ["timestamp_ntz", timestamps(false)],
]);

/** Undefined for a type that has no bounds in the log. */
export function boundCodec(type: DeltaType): BoundCodec | undefined {
  const scale = decimalScale(type);
  return scale === undefined ? CODECS.get(type) : decimals(scale);
}
