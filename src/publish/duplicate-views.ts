/**
 * A schema that has the catalog file's own name, such as `shop` in `shop.duckdb`, can be named in no way that works
 * both in that file and in a renamed copy: DuckDB calls `shop.orders` ambiguous, and `shop.shop.orders` names the file.
 * So in the snapshot, views read a duplicate of each such relation, in a schema of another name.
 */

import { keyOf } from "../ledger/objects.ts";
import type { CatalogObject, RelationName } from "../ledger/records.ts";
import { withoutNamesake } from "../sql/portable.ts";
import type { InventoryEntry } from "../tables/storage/catalog/inventory.ts";
import { queryOf } from "../tables/storage/catalog/inventory.ts";
import { createSchemaSql, createSql, createViewSql, fullName } from "../tables/storage/catalog/statements.ts";
import { plannedRewrites, type Rewrite, type Transform } from "./views.ts";

const DUPLICATE_SCHEMA = "_tx_twins";

export function rewritesWithDuplicates(
  entries: readonly InventoryEntry[],
  objects: ReadonlyMap<string, CatalogObject>,
  catalogName: string,
  makePortable: Transform,
): Rewrite[] {
  const namesakes = entries.filter(({ relation }) => relation.schema.toLowerCase() === catalogName.toLowerCase());
  if (namesakes.length === 0) {
    return plannedRewrites(entries, objects, makePortable);
  }
  const wanted = new Set<string>();
  const transform: Transform = (sql) =>
    withoutNamesake(makePortable(sql), catalogName, (name) => {
      wanted.add(name.toLowerCase());
      return DUPLICATE_SCHEMA;
    });
  const rewrites = plannedRewrites(entries, objects, transform);
  // A duplicate's own query may ask for further duplicates, which this loop then reaches too.
  for (const name of wanted) {
    const key = keyOf({ schema: catalogName, name });
    const original = namesakes.find(({ relation }) => keyOf(relation) === key);
    rewrites.unshift(...duplicateOf({ schema: catalogName, name }, objects.get(key), original, transform));
  }
  return rewrites;
}

function duplicateOf(
  original: RelationName,
  object: CatalogObject | undefined,
  entry: InventoryEntry | undefined,
  transform: Transform,
): Rewrite[] {
  const relation = { schema: DUPLICATE_SCHEMA, name: original.name };
  const duplicate = (create: (name: string, catalogName: string) => string): Rewrite[] => [
    {
      relation,
      statement: (catalog) => `${createSchemaSql(relation, catalog)};\n${create(fullName(relation, catalog), catalog)}`,
    },
  ];
  if (object && object.content.kind !== "table") {
    const content =
      "sql" in object.content ? { ...object.content, sql: transform(object.content.sql) } : object.content;
    return duplicate((name) => createSql(name, content));
  }
  if (entry?.kind === "view") {
    const query = transform(queryOf(entry.sql));
    return duplicate((name) => createViewSql(name, query));
  }
  return entry
    ? duplicate((name, catalog) => `create or replace table ${name} as from ${fullName(original, catalog)}`)
    : [];
}
