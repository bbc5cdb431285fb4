import { joinAddress, nameOf, parentOf } from "./address.ts";

/** Spark, Trino and pyarrow skip names that start with a dot, and without an extension `*.parquet` does not match. */
const PREFIX = ".tx-tmp-";

export function temporaryBeside(address: string, suffix: string = crypto.randomUUID()): string {
  return joinAddress(parentOf(address), PREFIX + suffix);
}

export function isTemporary(address: string): boolean {
  return nameOf(address).startsWith(PREFIX);
}
