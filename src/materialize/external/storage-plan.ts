import type { NodeContext } from "../../compile/compiler-types.ts";
import { suggest } from "../../diagnostics/suggest.ts";
import { toJsonData, toText, toValue } from "../../jinja/index.ts";
import { relationOf } from "../../ledger/objects.ts";
import type { RelationName } from "../../ledger/records.ts";
import { type CatalogSettings, versionsRoot } from "../../ledger/settings.ts";
import type { FormatName } from "../../ledger/table-version.ts";
import type { Manifest, ModelNode, ProjectNode, RelationNode, SnapshotNode } from "../../project/manifest.ts";
import type { Literal } from "../../sql/quote.ts";
import { joinAddress, toAddress, toFolderName } from "../../stores/address.ts";
import type { ExternalPlan, LedgerPlace } from "../../tables/plan.ts";
import { duckLakeTableOf } from "../../tables/plan.ts";
import { isFolder, isOn, type TableOptions } from "../../tables/storage/files/write-options.ts";
import type { ExternalTable } from "../../tables/storage/table-storage.ts";
import { Settings } from "../config.ts";
import { MODES, type Mode } from "../modes/change-request.ts";
import { isNamedAtRunTime } from "../naming.ts";
import { unquoted } from "../relation/names.ts";

export type ExternalNode = ModelNode | SnapshotNode;

/** Where and how a node's rows are stored, as its config and the `external_location` macro say. */
export interface StoragePlan extends ExternalPlan {
  readonly mode: Mode;
  /**
   * The mode comes from dbt-duckdb's `overwrite_or_ignore` or `append` option. As there, the model is not told that it
   * adds to a table, and `--full-refresh` removes nothing.
   */
  readonly modeIsFromOptions: boolean;
}

const FORMATS: readonly FormatName[] = ["parquet", "csv", "json", "delta", "ducklake"];
const FORMAT_BY_ENDING: Readonly<Record<string, FormatName>> = {
  parquet: "parquet",
  csv: "csv",
  tsv: "csv",
  json: "json",
  jsonl: "json",
  ndjson: "json",
};

type WriteOptions = Record<string, string>;

export function isExternal(node: ProjectNode): node is ExternalNode {
  if (node.resourceType !== "model" && node.resourceType !== "snapshot") {
    return false;
  }
  const takesFormat = node.materialized === "incremental" || node.materialized === "snapshot";
  return node.materialized === "external" || (takesFormat && Boolean(node.config.format));
}

export async function planStorage(node: ExternalNode, context: NodeContext, lake: LakeLayout): Promise<StoragePlan> {
  const { settings: catalog, ledger } = lake;
  const settings = Settings.of(node);
  const { format: optionFormat, partition_by: optionColumns, ...writeOptions } = await renderOptions(node, context);
  const asked = toAddress(await renderLocation(settings, context), catalog.workingDirectory);
  const format = chooseFormat(settings, optionFormat, asked, writeOptions);
  const partitionBy = settings.has("partition_by")
    ? settings.texts("partition_by").flatMap(splitColumns)
    : splitColumns(optionColumns);
  const declared = declaredMode(node, settings);
  const fromOptions = declared === "overwrite" ? modeOfOptions({ writeOptions, partitionBy }) : undefined;
  const mode = fromOptions ?? declared;
  const relation = relationOf(node, catalog.profile.catalogName);
  const ducklake =
    format === "ducklake"
      ? {
          ...duckLakeTableOf(relation, catalog, ledger),
          unusedConfigs: unusedByDuckLake(writeOptions, settings, catalog),
        }
      : undefined;
  const location = ducklake ? joinAddress(ducklake.dataPath, ducklake.schema, ducklake.name) : asked;
  const table: ExternalTable = {
    name: node.name,
    format,
    location,
    versionsFolder: versionsFolder(relation, location, settings, lake),
    partitionBy,
    keepsRows: mode !== "overwrite" || node.resourceType === "snapshot",
    usesBounds: mode === "merge" || mode === "delete+insert",
    writeOptions,
    readOptions: readOptionsOf(node, settings, format),
    ducklake,
  };
  const modeIsFromOptions = fromOptions !== undefined;
  // dbt-duckdb starts anew at another location, and such a model is not told that it adds to a table.
  const isNamed = (): boolean => modeIsFromOptions || isNamedAtRunTime(node, lake.manifest);
  return {
    node: node.uniqueId,
    relation,
    table,
    mode,
    modeIsFromOptions,
    keepsRows: table.keepsRows,
    isNamedAtRunTime: isNamed,
  };
}

/** What it takes to tell where a project's tables go. */
export interface LakeLayout {
  readonly settings: CatalogSettings;
  readonly manifest: Manifest;
  readonly ledger: LedgerPlace;
}

/** By the node's config alone. A mode that comes from an external model's `options` shows only in its plan. */
export function keepsRows(node: RelationNode): boolean {
  const hasMode = node.materialized === "external" && (node.config.mode ?? "overwrite") !== "overwrite";
  return hasMode || node.materialized === "incremental" || node.resourceType === "snapshot";
}

function unusedByDuckLake(writeOptions: WriteOptions, settings: Settings, catalog: CatalogSettings): string[] {
  const ownRoot = toAddress(settings.text("external_root") ?? catalog.lake, catalog.workingDirectory);
  const given = {
    location: settings.has("location"),
    options: Object.keys(writeOptions).length > 0,
    external_root: ownRoot !== catalog.lake,
  };
  return Object.entries(given).flatMap(([key, isGiven]) => (isGiven ? [key] : []));
}

async function renderLocation(settings: Settings, context: NodeContext): Promise<string> {
  const names = [context.lookup("this") ?? null, context.lookup("config") ?? null];
  const template = settings.text("location") ?? toText(await context.callMacro("external_location", names));
  const location = (await context.render(template)).trim();
  if (location === "") {
    throw settings.error("location", "is empty", "give a path or URL, or mend the `external_location` macro");
  }
  return location;
}

async function renderOptions(node: ExternalNode, context: NodeContext): Promise<WriteOptions> {
  const settings = Settings.of(node);
  const given = toJsonData(node.config.options ?? {});
  if (typeof given !== "object" || given === null || Array.isArray(given)) {
    throw settings.error("options", "must be a mapping", "for example: options={'compression': 'zstd'}");
  }
  const options: WriteOptions = {};
  for (const [name, value] of Object.entries(given)) {
    if (Object.hasOwn(options, name.toLowerCase())) {
      throw settings.error("options", `sets \`${name.toLowerCase()}\` twice`);
    }
    const isColumnList = name.toLowerCase() === "partition_by" && Array.isArray(value);
    options[name.toLowerCase()] = isColumnList ? value.join(", ") : await context.render(toText(toValue(value)));
  }
  const delimiter = settings.text("delimiter");
  return delimiter === undefined ? options : { ...options, delimiter: await context.render(delimiter) };
}

function chooseFormat(
  settings: Settings,
  option: string | undefined,
  location: string,
  options: WriteOptions,
): FormatName {
  const named = (settings.text("format") ?? option?.replaceAll("'", ""))?.toLowerCase();
  if (named === undefined) {
    const ending = /\.(\w+)(?:\.gz|\.zst)?$/.exec(location.toLowerCase())?.[1] ?? "";
    const byEnding = Object.hasOwn(FORMAT_BY_ENDING, ending) ? FORMAT_BY_ENDING[ending] : undefined;
    return byEnding ?? ("delimiter" in options ? "csv" : "parquet");
  }
  const format = FORMATS.find((each) => each === named);
  if (!format) {
    throw settings.error(
      "format",
      `is \`${named}\`, which is not one of ${FORMATS.join(", ")}`,
      suggest(named, FORMATS),
    );
  }
  return format;
}

/** `a, b`, `(a, b)` and `"a,b"` are all in use. */
export function splitColumns(text: string | undefined): string[] {
  const list = text?.trim().replace(/^\((.*)\)$/s, "$1") ?? "";
  const names = list.match(/(?:"(?:[^"]|"")*"|[^,])+/g) ?? [];
  return names.map((name) => unquoted(name.trim().replace(/^'(.*)'$/s, "$1"))).filter((name) => name !== "");
}

export function declaredMode(node: ExternalNode, settings: Settings): Mode {
  const mode = settings.choice("mode", MODES);
  if (node.materialized !== "incremental") {
    return mode ?? "overwrite";
  }
  const strategy = settings.choice("incremental_strategy", [...MODES, "default", "microbatch"]);
  if (strategy === "microbatch") {
    return "delete+insert";
  }
  if (strategy !== undefined && strategy !== "default") {
    return strategy;
  }
  // A folder's `+mode: overwrite` must not turn an incremental model into one that keeps only its newest rows.
  if (mode !== undefined && mode !== "overwrite") {
    return mode;
  }
  return settings.texts("unique_key").length > 0 ? "delete+insert" : "append";
}

function modeOfOptions(table: TableOptions): Mode | undefined {
  if (!isFolder(table)) {
    return undefined;
  }
  const pattern = table.writeOptions.filename_pattern;
  const keepsOtherFiles = isOn(table, "overwrite_or_ignore");
  const hasUniqueNames = /\{uuid(v\d)?\}/.test(pattern ?? "");
  if (isOn(table, "append") || (keepsOtherFiles && hasUniqueNames)) {
    return "append";
  }
  return keepsOtherFiles && (table.partitionBy.length > 0 || pattern !== undefined) ? "insert_overwrite" : undefined;
}

function versionsFolder(
  relation: RelationName,
  location: string,
  settings: Settings,
  { settings: catalog, ledger }: LakeLayout,
): string {
  const root = settings.text("external_root") ?? catalog.profile.externalRoot;
  const address = root === undefined ? undefined : toAddress(root, catalog.workingDirectory);
  const name = [relation.database, relation.schema, relation.name].filter((part) => part !== undefined).join(".");
  return joinAddress(versionsRoot(ledger, catalog, location, address), toFolderName(name));
}

function readOptionsOf(
  node: ExternalNode,
  settings: Settings,
  format: FormatName,
): Record<string, Literal> | undefined {
  const key = `${format}_read_options`;
  const options = toJsonData(node.config[key] ?? null);
  if (options === null) {
    return undefined;
  }
  if (typeof options !== "object" || Array.isArray(options)) {
    throw settings.error(key, "must be a mapping");
  }
  return options;
}
