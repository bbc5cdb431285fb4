import { Relation } from "../../compile/objects/relation.ts";
import type { TxError } from "../../diagnostics/diagnostic.ts";
import type { Column } from "../../engine/database.ts";
import { isExternalObject, relationOf } from "../../ledger/objects.ts";
import type { TableVersion } from "../../ledger/table-version.ts";
import type { ModelNode, ProjectNode, RelationNode, SourceNode } from "../../project/manifest.ts";
import { commitNumberOf } from "../../tables/storage/delta/storage.ts";
import { mapScalars } from "../../tables/storage/files/column-types.ts";
import { storageOf } from "../../tables/storage/storages.ts";
import { contextOf } from "../context.ts";
import type { TableWriter } from "../external/table-writer.ts";
import type { NodeRun } from "../node-run.ts";
import { type Dialect, mentionsIn, ownSqlOf, type Renamed, viewNameOf, withViews } from "./mentions.ts";
import { Obstacle } from "./obstacle.ts";
import type { Stored } from "./scans.ts";
import { pinSource } from "./sources.ts";

/** A table that the model reads. */
export interface Input {
  /** Its name in the model's session. */
  readonly view: string;
  readonly stored: Stored;
  /** From metadata. The model's own table counts as none. */
  countRows(): Promise<number>;
}

/** A model's SQL with its parents under the names of their views. */
export interface Reading extends Renamed {
  readonly inputs: readonly Input[];
}

type Parent = RelationNode | SourceNode;

const READABLE =
  /^(BOOLEAN|U?(TINY|SMALL|BIG)INT|U?INTEGER|FLOAT|DOUBLE|DECIMAL\(.*|VARCHAR|JSON|ENUM\(.*|BLOB|DATE|TIMESTAMP( WITH TIME ZONE)?)$/s;

export async function readingOf(
  run: NodeRun<ModelNode>,
  writer: TableWriter,
  sql: string,
  dialect: Dialect,
): Promise<Reading> {
  const parents = new Map<string, Parent>();
  for (const parent of [...parentsOf(run, run.node, new Set()), run.node]) {
    const relation = await relationText(run, parent);
    // A source may name a model's table.
    parents.set(relation, parent.resourceType === "source" ? (parents.get(relation) ?? parent) : parent);
  }
  const mentions = mentionsIn(sql, [...parents.keys()], dialect);
  const ownSql = ownSqlOf(sql, mentions, dialect);
  const inputs = new Map<string, Input>();
  for (const [relation, parent] of parents) {
    if (mentions.some((mention) => mention.relation === relation)) {
      const taken = [...inputs.values()].map(({ view }) => view);
      const view = viewNameOf(parent.resourceType === "source" ? parent.identifier : parent.alias, ownSql, taken);
      inputs.set(relation, { view, ...(await pin(run, writer, parent, relation)) });
    }
  }
  const renamed = withViews(sql, mentions, (relation) => inputs.get(relation)?.view ?? relation, dialect);
  return { ...renamed, inputs: [...inputs.values()] };
}

/** With the parents of ephemeral parents, whose SQL is part of the model's. */
function parentsOf(run: NodeRun<ModelNode>, node: ProjectNode, seen: Set<string>): Parent[] {
  return node.dependsOn.flatMap((id): Parent[] => {
    const parent = seen.has(id) ? undefined : run.manifest.nodes.get(id);
    seen.add(id);
    if (parent === undefined || !(parent.resourceType === "source" || "materialized" in parent)) {
      return [];
    }
    return "materialized" in parent && parent.materialized === "ephemeral" ? parentsOf(run, parent, seen) : [parent];
  });
}

async function relationText(run: NodeRun<ModelNode>, parent: Parent): Promise<string> {
  if (parent.resourceType !== "source") {
    return run.compiler.relationName(parent);
  }
  const context = contextOf(run, { values: { source_name: parent.sourceName, table_name: parent.name } });
  const relation = await context.evaluate("source(source_name, table_name)");
  return relation instanceof Relation ? relation.render() : run.compiler.relationName(parent);
}

async function pin(
  run: NodeRun<ModelNode>,
  writer: TableWriter,
  parent: Parent,
  relation: string,
): Promise<Omit<Input, "view">> {
  const name = parent.resourceType === "source" ? `${parent.sourceName}.${parent.name}` : parent.name;
  const version = await versionOf(run, writer, parent, relation);
  const { workingDirectory } = run.invocation;
  const stored = version ? storedOf(version, name) : await pinSource(relation.trim(), workingDirectory, writer.tools);
  if (stored === undefined) {
    throw absence(run, parent, name);
  }
  requireReadable(stored.columns, name);
  const counted = version?.files.reduce((total, file) => total + (file.rows ?? Number.NaN), 0) ?? Number.NaN;
  // DuckDB answers a bare count from the files' footers.
  const ask = async (): Promise<number> =>
    Number((await run.connection.query(`select count(*) from ${relation}`)).rows[0]?.[0]);
  return { stored, countRows: async () => (parent === run.node ? 0 : Number.isNaN(counted) ? ask() : counted) };
}

async function versionOf(
  { node, lake, catalogName }: NodeRun<ModelNode>,
  writer: TableWriter,
  parent: Parent,
  relation: string,
): Promise<TableVersion | undefined> {
  if (parent === node) {
    return writer.base;
  }
  if (parent.resourceType === "source" && /['(]/.test(relation)) {
    return undefined;
  }
  const named = parent.resourceType === "source" ? { ...parent, alias: parent.identifier } : parent;
  const head = lake.catalog.working.objectAt(relationOf(named, catalogName));
  if (head !== undefined) {
    return isExternalObject(head) ? head.content.version : undefined;
  }
  const table = lake.knownPlan(parent.uniqueId)?.table;
  const observation = table && (await storageOf(table.format).observe(table, undefined, writer.tools));
  return (await observation?.adopt?.())?.head;
}

function storedOf(version: TableVersion, name: string): Stored {
  if (version.format === "delta") {
    return { location: version.location, commit: commitNumberOf(version), columns: version.columns };
  }
  if (version.format !== "parquet" || version.customView !== undefined) {
    const how = version.format === "parquet" ? "with `parquet_read_options`" : `as ${version.format}`;
    throw new Obstacle(`\`${name}\` is stored ${how}, and Spark is given only plain Parquet and Delta`, {
      hint: `give \`${name}\` \`format: delta\``,
    });
  }
  return version;
}

function absence({ lake }: NodeRun<ModelNode>, parent: Parent, name: string): TxError {
  if (parent.resourceType === "source") {
    return new Obstacle(`the source \`${name}\` is not plain Parquet or Delta in storage, so Spark cannot read it`, {
      hint: "read it in a model with `materialized: external`, and refer to that",
    });
  }
  if (lake.knownPlan(parent.uniqueId) !== undefined) {
    return new Obstacle(`\`${name}\` has no table in this target's storage yet`, { hint: "build it first" });
  }
  const isSeed = parent.resourceType === "seed";
  return new Obstacle(
    `the ${parent.materialized} \`${name}\` lives only inside the catalog file, out of Spark's reach`,
    {
      hint: `${isSeed ? "copy it in a model with" : "give it"} \`materialized: external\``,
    },
  );
}

function requireReadable(columns: readonly Column[], name: string): void {
  for (const column of columns) {
    mapScalars(column, (type) => {
      if (!READABLE.test(type)) {
        throw new Obstacle(`column \`${column.name}\` of \`${name}\` has the type ${type}, which Spark cannot read`, {
          hint: `cast it to VARCHAR in \`${name}\``,
        });
      }
      return type;
    });
  }
}
