/**
 * A catalog file remembers which revision of each object it has, in a macro: unlike a table, that shows in no list
 * of tables, and unlike a second file it cannot be parted from the catalog.
 */

import * as z from "zod/mini";
import { TxError } from "../../../diagnostics/diagnostic.ts";
import { type Connection, SqlError } from "../../../engine/database.ts";
import { quoteName, quoteText } from "../../../sql/quote.ts";

const MARKER_FORMAT = 1;
const MACRO = "_tx_marker";

export interface OwnerMarks {
  /** By key. */
  readonly revisions: Readonly<Record<string, string>>;
  /** Commands that began on this file after `revisions` was saved. What they made is here too. */
  readonly commands: readonly string[];
}

/** By `PROJECT/TARGET`, since several may share a file. */
export type Marker = Readonly<Record<string, OwnerMarks>>;

export async function readMarker(connection: Connection, catalogName: string): Promise<Marker> {
  const text = await markerText(connection, catalogName);
  if (text === undefined) {
    return {};
  }
  const document: unknown = JSON.parse(text);
  const marks = z.object({ revisions: z.record(z.string(), z.string()), commands: z.array(z.string()) });
  const parsed = z
    .object({ format: z.literal(MARKER_FORMAT), owners: z.record(z.string(), marks) })
    .safeParse(document);
  if (!parsed.success) {
    throw new TxError(`the catalog \`${catalogName}\` was last written by a newer tx`, {
      hint: "upgrade tx on this host",
    });
  }
  return parsed.data.owners;
}

export async function writeMarker(connection: Connection, catalogName: string, owners: Marker): Promise<void> {
  const text = JSON.stringify({ format: MARKER_FORMAT, owners });
  await connection.run(`create or replace macro ${quoteName(catalogName, "main", MACRO)}() as ${quoteText(text)}`);
}

async function markerText(connection: Connection, catalogName: string): Promise<string | undefined> {
  try {
    const { rows } = await connection.query(`select ${quoteName(catalogName, "main", MACRO)}()`);
    return rows[0]?.[0]?.toString();
  } catch (error) {
    if (error instanceof SqlError && error.kind === "Catalog") {
      return undefined;
    }
    throw error;
  }
}
