import { posix, relative } from "node:path";
import { keyFiller } from "../../compile/data/primary-keys.ts";
import { macroDependencies } from "../../compile/macros/dependencies.ts";
import { groupData, macroData, nodeData, SECTIONS } from "../../compile/node-data.ts";
import { addToList } from "../../graph/graph.ts";
import type { SelectionScope } from "../../graph/selection/scope.ts";
import { readSelectors } from "../../graph/selection/selectors.ts";
import { type Data, type DataRecord, toJsonText } from "../../jinja/index.ts";
import { DBT_VERSION } from "../../project/base-context.ts";
import type { DocsBlock, ProjectNode } from "../../project/manifest.ts";
import { hash } from "../../stores/hash.ts";

export interface CompiledFile {
  readonly sql: string;
  /** Its path in the target folder. */
  readonly name: string;
}

export interface ManifestContents extends SelectionScope {
  /** The SQL of the nodes that this command compiled, by unique id. */
  readonly compiled: ReadonlyMap<string, CompiledFile>;
}

const SCHEMA = "https://schemas.getdbt.com/dbt/manifest/v12.json";
const CUSTOM_VARIABLE_PREFIX = "DBT_ENV_CUSTOM_ENV_";

/** The text of dbt's `manifest.json`. Secrets are not masked yet. */
export function manifestArtifact(contents: ManifestContents): string {
  const { project, manifest, graph, invocation } = contents;
  const calledBy = macroDependencies(project, manifest.macros);
  const withTestedKey = keyFiller(manifest);
  const targetFolder = relative(project.directory, project.targetPath);
  const disabled = new Map<string, DataRecord[]>();
  for (const node of manifest.disabled) {
    addToList(disabled, node.uniqueId, nodeData(node, project));
  }
  const sections = new Map<string, string[]>([...Object.values(SECTIONS), "functions"].map((name) => [name, []]));
  // Each node becomes text at once, so that its data is garbage before the next collection has to copy it.
  for (const [id, node] of manifest.nodes) {
    addToList(
      sections,
      SECTIONS[node.resourceType],
      field(id, withTestedKey(compiledNodeData(node, contents, targetFolder))),
    );
  }
  sections.set(
    "parent_map",
    graph.order.map((id) => field(id, graph.parents(id).toSorted())),
  );
  sections.set(
    "child_map",
    graph.order.map((id) => field(id, graph.children(id).toSorted())),
  );
  const fields = [
    field("metadata", metadata(contents)),
    ...[...sections].map(([name, entries]) => `"${name}":{${entries.join(",")}}`),
    field(
      "macros",
      byId(manifest.macros, (macro) => macroData(macro, calledBy(macro))),
    ),
    field("docs", byId(manifest.docs, docsData)),
    field("groups", byId(manifest.groups, groupData)),
    field("selectors", Object.fromEntries(readSelectors(project, invocation).entries)),
    field("disabled", Object.fromEntries(disabled)),
    field("group_map", groupMembers(contents)),
  ];
  return `{${fields.join(",")}}`;
}

function metadata({ project, invocation }: ManifestContents): DataRecord {
  const custom = Object.entries(invocation.environment)
    .filter(([name]) => name.startsWith(CUSTOM_VARIABLE_PREFIX))
    .map(([name, value]) => [name.slice(CUSTOM_VARIABLE_PREFIX.length), value]);
  return {
    dbt_schema_version: SCHEMA,
    dbt_version: DBT_VERSION,
    generated_at: new Date().toISOString(),
    invocation_id: invocation.id,
    invocation_started_at: invocation.startedAt.toISOString(),
    run_started_at: invocation.startedAt.toISOString(),
    env: Object.fromEntries(custom),
    project_name: project.name,
    project_id: hash("md5", project.name, "hex"),
    user_id: null,
    send_anonymous_usage_stats: false,
    adapter_type: "duckdb",
    quoting: { ...project.quoting, column: null },
  };
}

function compiledNodeData(
  node: ProjectNode,
  { project, compiled }: ManifestContents,
  targetFolder: string,
): DataRecord {
  const data = nodeData(node, project);
  const file = compiled.get(node.uniqueId);
  if (file === undefined || !("code" in node)) {
    return data;
  }
  return Object.assign(data, {
    compiled: true,
    compiled_code: file.sql,
    compiled_path: `${targetFolder}/${file.name}`,
    extra_ctes_injected: true,
    extra_ctes: [],
  });
}

function docsData(block: DocsBlock): DataRecord {
  return {
    name: block.name,
    resource_type: "doc",
    package_name: block.packageName,
    path: posix.basename(block.originalFilePath),
    original_file_path: block.originalFilePath,
    unique_id: block.uniqueId,
    block_contents: block.contents,
  };
}

function groupMembers({ manifest }: ManifestContents): DataRecord {
  const members = new Map<string, string[]>(manifest.groups.map((group) => [group.name, []]));
  for (const [id, node] of manifest.nodes) {
    const group = "group" in node ? node.group : node.config.group;
    if (typeof group === "string") {
      addToList(members, group, id);
    }
  }
  return Object.fromEntries(members);
}

function byId<Item extends { readonly uniqueId: string }>(
  items: readonly Item[],
  dataOf: (item: Item) => DataRecord,
): DataRecord {
  return Object.fromEntries(items.map((item) => [item.uniqueId, dataOf(item)]));
}

function field(name: string, data: Data): string {
  return `${JSON.stringify(name)}:${toJsonText(data)}`;
}
