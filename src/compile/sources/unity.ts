import { fileURLToPath } from "node:url";
import { TxError } from "../../diagnostics/diagnostic.ts";
import type { UnitySettings } from "../../project/profile/services.ts";
import { quoteText } from "../../sql/quote.ts";
import { UnityClient } from "../../stores/unity-client.ts";

/** The SQL that reads the files of a table in Unity Catalog. `name` has two parts, or three with the catalog. */
export async function unityScan(name: string, unity: UnitySettings | undefined): Promise<string> {
  if (unity === undefined) {
    throw new TxError("the target names no Unity Catalog", {
      hint: "add `tx: {unity: {url, catalog}}` to the profile",
    });
  }
  if (!/^[^.]+(\.[^.]+){1,2}$/.test(name)) {
    throw new TxError(`\`unity_table\` must be SCHEMA.TABLE or CATALOG.SCHEMA.TABLE, not \`${name}\``);
  }
  const fullName = name.split(".").length === 2 ? `${unity.catalog}.${name}` : name;
  const { data_source_format: format, storage_location: url } = await new UnityClient(unity).getTable(fullName);
  if (!url || (format !== "DELTA" && format !== "PARQUET")) {
    throw new TxError(`\`${fullName}\` is not a Delta or Parquet table, but ${format ?? "a view"}`, {
      hint: "read its files with `external_location`",
    });
  }
  const location = (/^file:\/(\/\/|[^/])/.test(url) ? fileURLToPath(url) : url).replace(/\/+$/, "");
  if (format === "DELTA") {
    return `delta_scan(${quoteText(location)})`;
  }
  const files = location.replace(/[*?[]/g, "[$&]");
  return location.endsWith(".parquet")
    ? `read_parquet(${quoteText(files)}, hive_partitioning = false)`
    : `read_parquet(${quoteText(`${files}/**/*.parquet`)}, union_by_name = true)`;
}
