import { dirname } from "node:path";
import type { Ledger } from "../ledger/ledger.ts";
import { mapValues } from "../ledger/maps.ts";
import { versionOf } from "../ledger/objects.ts";
import type { CatalogObject, ExternalContent, RelationName } from "../ledger/records.ts";
import type { CatalogSettings } from "../ledger/settings.ts";
import { IN_MEMORY } from "../ledger/settings.ts";
import type { Dialect } from "../ledger/table-version.ts";
import { isInside, isRemote, joinAddress, toAddress } from "../stores/address.ts";
import { hash } from "../stores/hash.ts";
import type { LakeAccess } from "./catalog.ts";
import { nameOfNode } from "./refusals.ts";
import type { DuckLakeTable, ExternalTable } from "./storage/table-storage.ts";

/** Where a node asks to keep its rows. */
export interface TablePlan {
  readonly node: string;
  readonly relation: RelationName;
  /** Absent for what lives inside the catalog file. */
  readonly table?: ExternalTable;
  /** Its runs build on earlier ones, so that the rows cannot be made again by running it. */
  readonly keepsRows: boolean;
  /**
   * A variable chooses its name or location. Another of those is then another table, such as another customer's,
   * and no rows move there.
   */
  readonly isNamedAtRunTime: () => boolean;
}

/** What a plan takes from the ledger. */
export type LedgerPlace = Pick<Ledger, "address" | "stamp" | "heads">;

/** For a command that writes no table, and may have no right to read the ledger. */
export function withoutLedger({ home }: CatalogSettings): LedgerPlace {
  return { address: home.ledger, stamp: "", heads: () => [] };
}

export type ExternalPlan = TablePlan & { readonly table: ExternalTable };

/** The table as it lay when this head was written, whatever its model asks for now. */
export function planOfHead({ ledger, settings }: LakeAccess, head: CatalogObject<ExternalContent>): ExternalPlan {
  const { node, relation, keepsRows = false } = head;
  const { format, location, root, partitionBy, dialect, folderOf } = head.content.version;
  const table: ExternalTable = {
    name: nameOfNode(node),
    format,
    location,
    versionsFolder: root,
    partitionBy,
    keepsRows,
    writeOptions: writeOptionsOf(dialect, folderOf),
    ducklake: format === "ducklake" ? duckLakeTableOf(relation, settings, ledger) : undefined,
  };
  return { node, relation, table, keepsRows, isNamedAtRunTime: () => false };
}

/** Where a table with `format: ducklake` goes. */
export function duckLakeTableOf(
  { schema, name }: RelationName,
  settings: CatalogSettings,
  ledger: LedgerPlace,
): DuckLakeTable {
  const asked = settings.profile.tx.ducklake;
  const dataPath = asked.dataPath ?? joinAddress(settings.lake, "ducklake");
  // A catalog remembers its folder in full, which is the original's once both have been copied.
  const hasFilesThere = ledger.heads().some((head) => {
    const version = versionOf(head);
    return version?.format === "ducklake" && isInside(version.root, dataPath);
  });
  const catalog = asked.catalog ?? defaultCatalog(dataPath, settings);
  return {
    catalog,
    dataPath,
    movesWithData: asked.catalog === undefined || hasFilesThere,
    schema,
    name,
    unusedConfigs: [],
  };
}

/** One file for each data path, so that targets with lakes of their own never share a table. */
function defaultCatalog(dataPath: string, { profile, workingDirectory }: CatalogSettings): string {
  if (!isRemote(dataPath)) {
    return `${dataPath}.catalog`;
  }
  const folder = toAddress(profile.path === IN_MEMORY ? "." : dirname(profile.path), workingDirectory);
  return joinAddress(folder, `ducklake-${hash("sha256", dataPath, "hex").slice(0, 8)}.catalog`);
}

/** Options of COPY that write files as the version has them. */
function writeOptionsOf(dialect: Dialect | undefined, folderOf: string | undefined): Record<string, string> {
  const { format, names, ...options } = dialect?.options ?? {};
  return {
    ...mapValues(options, String),
    ...(format === "array" && { array: "true" }),
    ...(folderOf !== undefined && { file_extension: folderOf }),
  };
}
