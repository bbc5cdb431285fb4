/**
 * A catalog file remembers whose revision of each object it has, in a macro: unlike a table, that shows in no list
 * of tables, and unlike a second file it cannot be parted from the catalog.
 */

import * as z from "zod/mini";
import { TxError } from "../../../diagnostics/diagnostic.ts";
import type { Connection } from "../../../engine/database.ts";
import { SqlError } from "../../../engine/database.ts";
import { mapValues } from "../../../ledger/maps.ts";
import { quoteName, quoteText } from "../../../sql/quote.ts";

const MARKER_FORMAT = 2;
const MACRO = "_tx_marker";

/** Whose object stands at a relation. */
export interface Mark {
  /** The ledger's id. A mark of the first release has `PROJECT/TARGET` here. */
  readonly ledger: string;
  readonly revision: string;
  readonly serial?: number;
  /** Of the table's rows or the view's text, as tx left them. Absent in a mark of the first release. */
  readonly digest?: string;
  /** For an external table, a digest of the folder that its view reads, which changes when the lake moves. */
  readonly root?: string;
  readonly keepsRows?: boolean;
}

export interface Owner {
  /** Names the target. */
  readonly label: string;
  /** Where that target has its catalog, from the project's folder. If this file is elsewhere, it is a copy. */
  readonly path: string;
  /** How many of its ledger's scrubs this file has had. */
  readonly scrubs: number;
  /** Its commands that began on this file after the marks were saved. What they made is here too. */
  readonly commands: readonly string[];
}

export interface Marker {
  /** By ledger. Several targets may share a file. */
  readonly owners: Readonly<Record<string, Owner>>;
  /** These two are by key. */
  readonly marks: Readonly<Record<string, Mark>>;
  readonly digests: Readonly<Record<string, string>>;
  /** While the file still has this seal, nothing has written to it, and `digests` are those of its tables. */
  readonly seal?: string;
}

export async function readMarker(connection: Connection, catalogName: string, path: string): Promise<Marker> {
  const text = await markerText(connection, catalogName);
  if (text === undefined) {
    return { owners: {}, marks: {}, digests: {} };
  }
  const parsed = markerSchema().safeParse(JSON.parse(text));
  if (!parsed.success) {
    throw new TxError(`the catalog \`${catalogName}\` was last written by a newer tx`, {
      hint: "upgrade tx on this host",
    });
  }
  const marker = parsed.data;
  if (marker.format === MARKER_FORMAT) {
    return marker;
  }
  const marks = Object.entries(marker.owners).flatMap(([ledger, { revisions }]) =>
    Object.entries(revisions).map(([key, revision]) => [key, { ledger, revision }]),
  );
  const owners = mapValues(marker.owners, ({ commands }, label) => ({ label, path, scrubs: 0, commands }));
  return { owners, marks: Object.fromEntries(marks), digests: {} };
}

export function writeMarkerSql(catalogName: string, marker: Marker): string {
  const text = JSON.stringify({ ...marker, format: MARKER_FORMAT });
  return `create or replace macro ${quoteName(catalogName, "main", MACRO)}() as ${quoteText(text)}`;
}

/** For a copy whose objects are no longer those that the marks describe. */
export function dropMarkerSql(catalogName: string): string {
  return `drop macro if exists ${quoteName(catalogName, "main", MACRO)}`;
}

function markerSchema() {
  const text = z.string();
  const maybeText = z.optional(text);
  const mark = z.object({
    ledger: text,
    revision: text,
    digest: maybeText,
    root: maybeText,
    serial: z.optional(z.number()),
    keepsRows: z.optional(z.boolean()),
  });
  const owner = z.object({ label: text, path: text, scrubs: z.number(), commands: z.array(text) });
  const firstOwner = z.object({ revisions: z.record(text, text), commands: z.array(text) });
  return z.discriminatedUnion("format", [
    z.object({ format: z.literal(1), owners: z.record(text, firstOwner) }),
    z.object({
      format: z.literal(MARKER_FORMAT),
      owners: z.record(text, owner),
      marks: z.record(text, mark),
      digests: z.record(text, text),
      seal: maybeText,
    }),
  ]);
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
