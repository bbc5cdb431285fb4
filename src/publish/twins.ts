/**
 * A schema that has the catalog file's own name, such as `shop` in `shop.duckdb`, can be named in no way that works
 * both in that file and in a renamed copy: DuckDB calls `shop.orders` ambiguous, and `shop.shop.orders` names the file.
 * So in the snapshot, views read a twin of each such relation, in a schema of another name.
 */

import { type CatalogObject, keyOf, type RelationName } from "../ledger/objects.ts";
import { withoutNamesake } from "../sql/portable.ts";
import type { Standing } from "../tables/storage/catalog/inventory.ts";
import { createSchemaSql, createSql, createViewSql, fullName } from "../tables/storage/catalog/statements.ts";
import { plannedRewrites, queryOf, type Rewrite, type Transform } from "./views.ts";

const TWIN_SCHEMA = "_tx_twins";

export function rewritesWithTwins(
  standing: readonly Standing[],
  objects: ReadonlyMap<string, CatalogObject>,
  catalogName: string,
  makePortable: Transform,
): Rewrite[] {
  const namesakes = standing.filter(({ relation }) => relation.schema.toLowerCase() === catalogName.toLowerCase());
  if (namesakes.length === 0) {
    return plannedRewrites(standing, objects, makePortable);
  }
  const wanted = new Set<string>();
  const transform: Transform = (sql) =>
    withoutNamesake(makePortable(sql), catalogName, (name) => {
      wanted.add(name.toLowerCase());
      return TWIN_SCHEMA;
    });
  const rewrites = plannedRewrites(standing, objects, transform);
  // A twin's own query may ask for further twins, which this loop then reaches too.
  for (const name of wanted) {
    const key = keyOf({ schema: catalogName, name });
    const original = namesakes.find(({ relation }) => keyOf(relation) === key);
    rewrites.unshift(...twinOf({ schema: catalogName, name }, objects.get(key), original, transform));
  }
  return rewrites;
}

function twinOf(
  original: RelationName,
  object: CatalogObject | undefined,
  standing: Standing | undefined,
  transform: Transform,
): Rewrite[] {
  const relation = { schema: TWIN_SCHEMA, name: original.name };
  const twin = (create: (name: string, catalogName: string) => string): Rewrite[] => [
    {
      relation,
      statement: (catalog) => `${createSchemaSql(relation, catalog)};\n${create(fullName(relation, catalog), catalog)}`,
    },
  ];
  if (object && object.content.kind !== "table") {
    const content =
      "sql" in object.content ? { ...object.content, sql: transform(object.content.sql) } : object.content;
    return twin((name) => createSql(name, content));
  }
  if (standing?.kind === "view") {
    const query = transform(queryOf(standing.sql));
    return twin((name) => createViewSql(name, query));
  }
  return standing
    ? twin((name, catalog) => `create or replace table ${name} as from ${fullName(original, catalog)}`)
    : [];
}
