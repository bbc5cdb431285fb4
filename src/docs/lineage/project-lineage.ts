import type { Connection } from "../../engine/database.ts";
import type { Table } from "../../sql/tree/nodes.ts";
import type { TableNode } from "../relations.ts";
import { NodeFinder } from "./node-finder.ts";
import { type Parsed, parseQueries } from "./parse.ts";
import { traceModel } from "./query.ts";
import { fieldNamed, isSameName, type Origin, type Shape, unknownOrigin, unknownShape } from "./shape.ts";

export interface LineageRequest {
  /** Each after its parents. */
  readonly nodes: readonly TableNode[];
  readonly database: string;
  /** The maps are by unique id. */
  readonly compiled: ReadonlyMap<string, string>;
  /** What stands after FROM for each source that is a file or a query. */
  readonly fileSources: ReadonlyMap<string, string>;
  /** The names that the database or the files have, for nodes that exist. */
  readonly columns: ReadonlyMap<string, readonly string[]>;
}

export interface ModelLineage {
  /** The built table's columns, or else those that the SQL shows. */
  readonly columns: readonly { readonly name: string; readonly origin: Origin }[];
  /** Why the SQL may make more columns than are listed. */
  readonly incomplete?: string;
}

/** The origin of each column of each model and snapshot, from their SQL alone. */
export async function traceProject(
  connection: Connection,
  request: LineageRequest,
): Promise<Map<string, ModelLineage>> {
  const { nodes, compiled, columns } = request;
  const models = nodes.filter((node) => "code" in node);
  const scans = new Map([...request.fileSources].map(([id, from]) => [id, `select * from ${from}`]));
  const texts = [...models.flatMap(({ uniqueId }) => compiled.get(uniqueId) ?? []), ...scans.values()];
  const parse = await parseQueries(connection, texts);
  const finder = new NodeFinder(nodes, request.database, sourceTables(scans, parse));
  const shapes = new Map([...columns].map(([id, names]) => [id, shapeOfNode(id, names, true)]));
  const lineage = new Map<string, ModelLineage>();
  for (const model of models) {
    const { uniqueId } = model;
    const sql = compiled.get(uniqueId);
    const isPython = "language" in model && model.language === "python";
    const parsed = isPython ? "it is a Python model" : sql === undefined ? "it was not compiled" : parse(sql);
    const findNode = (table: Table): Shape | undefined => {
      const id = finder.find(table, model);
      return id === undefined ? undefined : (shapes.get(id) ?? shapeOfNode(id, [], false));
    };
    const shape = typeof parsed === "string" ? unknownShape(parsed) : traceModel(parsed, findNode);
    const built = columns.get(uniqueId);
    const traced = built ? matchColumns(shape, built) : namedColumns(shape);
    const names = traced.columns.map(({ name }) => name);
    shapes.set(uniqueId, shapeOfNode(uniqueId, names, traced.incomplete === undefined));
    lineage.set(uniqueId, traced);
  }
  return lineage;
}

function sourceTables(scans: ReadonlyMap<string, string>, parse: (sql: string) => Parsed): Map<string, Table> {
  const tables = new Map<string, Table>();
  for (const [id, sql] of scans) {
    const query = parse(sql);
    if (typeof query !== "string" && query.type === "SELECT_NODE") {
      tables.set(id, query.from_table);
    }
  }
  return tables;
}

/** A node as its children see it. */
function shapeOfNode(node: string, names: readonly string[], isComplete: boolean): Shape {
  const own = (column: string): Origin => ({ inputs: [{ node, column }], isCopy: true });
  return { fields: names.map((name) => ({ name, origin: own(name) })), others: isComplete ? undefined : own };
}

function matchColumns({ fields, others }: Shape, built: readonly string[]): ModelLineage {
  const areAligned =
    !others &&
    fields.length === built.length &&
    built.every((name, index) => isSameName(fields[index]?.name ?? name, name));
  const originOf = (name: string, index: number): Origin => {
    // DuckDB numbers the second of two like-named columns, and which is the second is not known.
    const twin = (other: string): boolean => `${name}_1` === other || `${other}_1` === name;
    if (others && built.some((other) => twin(other) && (fieldNamed(fields, other) ?? fieldNamed(fields, name)))) {
      return unknownOrigin("two columns may have the same name");
    }
    const field = areAligned ? fields[index] : fieldNamed(fields, name);
    if (field) {
      return field.origin;
    }
    if (fields.some((each) => each.name === undefined)) {
      return unknownOrigin("it may be an expression that has no alias");
    }
    return others?.(name) ?? unknownOrigin("the model's SQL makes no column of this name");
  };
  return { columns: built.map((name, index) => ({ name, origin: originOf(name, index) })) };
}

function namedColumns({ fields, others }: Shape): ModelLineage {
  const columns = fields.flatMap(({ name, origin }) => (name === undefined ? [] : [{ name, origin }]));
  if (others) {
    const reason = fields.length === 0 ? others("*").unknown : undefined;
    return { columns, incomplete: reason ?? "it takes all columns of something whose columns are not known" };
  }
  return { columns, incomplete: columns.length < fields.length ? "an expression has no alias" : undefined };
}
