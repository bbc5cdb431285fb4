import { dirname } from "node:path";
import type { RelationName } from "../../ledger/objects.ts";
import { type CatalogSettings, IN_MEMORY } from "../../ledger/settings.ts";
import { isRemote, joinAddress, toAddress } from "../../stores/address.ts";
import { hash } from "../../stores/hash.ts";
import type { DuckLakeTable } from "../../tables/storage/table-format.ts";
import type { Settings } from "../config.ts";

/** Where a node with `format: ducklake` goes. */
export function planDuckLakeTable(
  { schema, name }: RelationName,
  writeOptions: Readonly<Record<string, string>>,
  settings: Settings,
  catalog: CatalogSettings,
): DuckLakeTable {
  const asked = catalog.profile.tx.ducklake;
  const dataPath = asked.dataPath ?? joinAddress(catalog.lake, "ducklake");
  const ownRoot = toAddress(settings.text("external_root") ?? catalog.lake, catalog.workingDirectory);
  const given = {
    location: settings.has("location"),
    options: Object.keys(writeOptions).length > 0,
    external_root: ownRoot !== catalog.lake,
  };
  return {
    catalog: asked.catalog ?? defaultCatalog(dataPath, catalog),
    dataPath,
    movesWithData: asked.catalog === undefined,
    schema,
    name,
    unusedConfigs: Object.entries(given).flatMap(([key, isGiven]) => (isGiven ? [key] : [])),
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
