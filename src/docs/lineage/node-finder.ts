import { addToList } from "../../graph/graph.ts";
import { isEphemeral } from "../../project/ephemeral.ts";
import type { Table } from "../../sql/tree/nodes.ts";
import { relationNameOf, type TableNode } from "../relations.ts";
import { pathOf } from "./from.ts";
import { isSameName } from "./shape.ts";

const NOT_OF_THE_TABLE = ["query_location", "alias", "column_name_alias", "sample"];

/** Tells which node of the project a table in a FROM clause is. */
export class NodeFinder {
  private readonly byName = new Map<string, TableNode[]>();
  private readonly fingerprints = new Map<string, string>();

  constructor(
    nodes: readonly TableNode[],
    private readonly defaultDatabase: string,
    /** What `source()` renders for each source that is a file or a query, by unique id. */
    fileSources: ReadonlyMap<string, Table>,
  ) {
    for (const node of nodes.filter(({ uniqueId }) => !fileSources.has(uniqueId))) {
      const { name } = relationNameOf(node);
      addToList(this.byName, (isEphemeral(node) ? `__dbt__cte__${name}` : name).toLowerCase(), node);
    }
    for (const [id, table] of fileSources) {
      this.fingerprints.set(id, fingerprint(table));
    }
  }

  /** The unique id. Where a source and a model are one table, the reader's own parent is the one that it means. */
  find(table: Table, reader: TableNode): string | undefined {
    const sources = reader.dependsOn.filter((id) => this.fingerprints.has(id));
    const own = sources.length > 0 ? fingerprint(table) : undefined;
    const source = sources.find((id) => this.fingerprints.get(id) === own);
    if (source) {
      return source;
    }
    const path = pathOf(table);
    const isFunction = table.type === "TABLE_FUNCTION";
    const named = (this.byName.get(path.at(-1)?.toLowerCase() ?? "") ?? []).filter(
      (node) => isFunction === (node.config.materialized === "table_function") && this.standsAt(node, path),
    );
    return (named.find(({ uniqueId }) => reader.dependsOn.includes(uniqueId)) ?? named[0])?.uniqueId;
  }

  private standsAt(node: TableNode, path: readonly string[]): boolean {
    const [, schema = "main", database] = path.toReversed();
    const isAt = (first: string, second: string): boolean =>
      isSameName(node.database, first) && isSameName(node.schema, second);
    if (isEphemeral(node)) {
      return path.length === 1;
    }
    return database ? isAt(database, schema) : isAt(this.defaultDatabase, schema) || isAt(schema, "main");
  }
}

/** The same for two tables that are written alike, wherever they stand and whatever they are called there. */
function fingerprint(table: Table): string {
  return JSON.stringify(table, function (this: unknown, key, value) {
    return key === "query_location" || (this === table && NOT_OF_THE_TABLE.includes(key)) ? undefined : value;
  });
}
