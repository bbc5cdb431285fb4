import { randomUUID } from "node:crypto";
import { TxError } from "../../../diagnostics/diagnostic.ts";
import type { DataFile } from "../../../ledger/table-version.ts";
import { nameOf } from "../../../stores/address.ts";
import { partitionFolders } from "../partitions.ts";
import type { ExternalTable } from "../table-storage.ts";
import { extensionOf, isFolder, isOn, textOption } from "./write-options.ts";

/** The names of files within a location that is a folder. */

const UUID = /\{uuid(?:v[47])?\}/g;

function patternOf(table: ExternalTable): string {
  const chosen = textOption(table, "filename_pattern") ?? "data_{i}";
  if (/[/\\]/.test(chosen)) {
    throw new TxError(
      `model \`${table.name}\` has a \`filename_pattern\` with a slash, but it must be a file's name alone`,
    );
  }
  return chosen.includes("{i}") || chosen.search(UUID) >= 0 ? chosen : `${chosen}{i}`;
}

/** With `overwrite_or_ignore`, a run replaces only files of its own names, so loads under other names pile up. */
export function replacesByFileName(table: ExternalTable): boolean {
  return (
    table.format !== "delta" && table.format !== "ducklake" && isFolder(table) && isOn(table, "overwrite_or_ignore")
  );
}

/** A file's name at the location, less its ending. */
export function stemOf({ placedAs = "" }: DataFile, extension: string | undefined): string {
  return nameOf(placedAs).slice(0, -`.${extension}`.length);
}

/** Matches the stems that this run's files get. */
export function ownStems(table: ExternalTable): RegExp {
  const literals = patternOf(table)
    .split("{i}")
    .map((text) => text.replace(/[^\w-]/gu, (mark) => `\\u{${mark.codePointAt(0)?.toString(16)}}`));
  return new RegExp(`^${literals.join("\\d+")}$`, "u");
}

/**
 * A new file takes the first free name in its folder: that of the file that it replaces, so no reader sees both.
 * Files that go on from one named `stem` keep that name as far as they can.
 */
export function withPlaces(
  table: ExternalTable,
  added: readonly DataFile[],
  others: readonly DataFile[],
  stem?: string,
): DataFile[] {
  if (!isFolder(table)) {
    return [...added];
  }
  const pattern = patternOf(table);
  const stemAt = (number: number): string => {
    if (stem !== undefined) {
      return number === 0 ? stem : `${stem}${number}`;
    }
    return pattern.replaceAll("{i}", String(number)).replace(UUID, () => randomUUID());
  };
  const taken = new Set(others.map((file) => file.placedAs));
  const nextNumbers = new Map<string, number>();
  return added.map((file) => {
    const folder = [...partitionFolders(table.partitionBy, file.partition), ""].join("/");
    let placedAs: string;
    do {
      const number = nextNumbers.get(folder) ?? 0;
      nextNumbers.set(folder, number + 1);
      placedAs = `${folder}${stemAt(number)}.${extensionOf(table)}`;
    } while (taken.has(placedAs));
    return { ...file, placedAs };
  });
}
