/** Timestamps as microseconds since 1970. Text without a zone is taken as UTC. */

const TIMESTAMP =
  /^(\d{4}-\d\d-\d\d)[ T](\d\d:\d\d)(:\d\d)?(?:\.(\d{1,9}))?(?:Z|([+-])(\d\d)(?::?(\d\d))?(?::(\d\d))?)?$/;

/** Undefined for anything but a timestamp with a year of four digits. */
export function parseTimestamp(text: string): bigint | undefined {
  const [, date, minute, second = ":00", fraction = "", sign, hours = 0, minutes = 0, seconds = 0] =
    TIMESTAMP.exec(text) ?? [];
  const local = date === undefined ? Number.NaN : Date.parse(`${date}T${minute}${second}Z`);
  if (Number.isNaN(local)) {
    return undefined;
  }
  const offset = (Number(hours) * 3600 + Number(minutes) * 60 + Number(seconds)) * (sign === "-" ? -1000 : 1000);
  return BigInt(local - offset) * 1000n + BigInt(fraction.padEnd(6, "0").slice(0, 6));
}

export function floorToMillisecond(microseconds: bigint): bigint {
  return microseconds - (((microseconds % 1000n) + 1000n) % 1000n);
}

/** `2020-01-02T03:04:05.000006`, or undefined outside the years 1 to 9999, which readers spell differently. */
export function isoTimestamp(microseconds: bigint): string | undefined {
  const whole = floorToMillisecond(microseconds);
  const text = new Date(Number(whole / 1000n)).toISOString();
  return /^(?!0000)\d{4}-/.test(text) ? text.slice(0, -1) + String(microseconds - whole).padStart(3, "0") : undefined;
}

/** As DuckDB prints it when its time zone is UTC. */
export function duckdbTimestamp(microseconds: bigint, hasZone: boolean): string | undefined {
  const text = isoTimestamp(microseconds)
    ?.replace("T", " ")
    .replace(/\.?0*$/, "");
  return text !== undefined && hasZone ? `${text}+00` : text;
}
