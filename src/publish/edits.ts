import { keyOf } from "../ledger/objects.ts";
import type { CatalogObject, RelationName } from "../ledger/records.ts";
import type { Profile } from "../project/profile/profile.ts";
import { withAbsolutePaths, withoutCatalog } from "../sql/portable.ts";
import { quoteName } from "../sql/quote.ts";
import type { Catalog } from "../tables/catalog.ts";
import type { InventoryEntry } from "../tables/storage/catalog/inventory.ts";
import { fullName } from "../tables/storage/catalog/statements.ts";
import { rewritesWithDuplicates } from "./duplicate-views.ts";
import type { ProjectScope } from "./scope.ts";
import type { Rewrite } from "./views.ts";

/** How a snapshot differs from the working catalog. Most often it does not. */
export interface Edits {
  /** The tables and views that it leaves out. */
  readonly leftOut: readonly InventoryEntry[];
  /** Whether some of those are another target's. */
  readonly leavesOutOthers: boolean;
  /** Statements that drop all that it leaves out, for a catalog of this name. */
  readonly drops: (catalogName: string) => string[];
  /** What a rollback shows in place of the working catalog's objects. */
  readonly pinned: readonly CatalogObject[];
  readonly rewrites: readonly Rewrite[];
}

export function planEdits(catalog: Catalog, scope: ProjectScope, visible: ReadonlyMap<string, CatalogObject>): Edits {
  const { working, ledger, settings, database } = catalog;
  const isLeftOut = ([key, { relation }]: [string, InventoryEntry]): boolean =>
    visible.has(key) ? ledger.pins().has(key) : !belongsInSnapshot(catalog, scope, key, relation);
  const leftOut = [...working.inventory].filter(isLeftOut).map(([, entry]) => entry);
  const leaving = new Set(leftOut);
  const staying = [...working.inventory]
    .filter(([key, entry]) => visible.has(key) || !leaving.has(entry))
    .map(([, entry]) => entry);
  const usedSchemas = new Set(staying.map(({ relation }) => relation.schema));
  const foreignSchemas = [...new Set(leftOut.map(({ relation }) => relation.schema))].filter(
    (name) => !usedSchemas.has(name) && isOtherTargetsSchema(settings.profile, scope, name),
  );
  const functions = ledger
    .heads()
    .filter((head) => head.content.kind === "function" && !visible.has(keyOf(head.relation)));
  const makePortable = (sql: string): string =>
    withAbsolutePaths(withoutCatalog(sql, database.name), settings.workingDirectory);
  return {
    leftOut,
    leavesOutOthers: foreignSchemas.length > 0,
    drops: (catalogName) => [
      ...leftOut.map(({ kind, relation }) => `drop ${kind} if exists ${fullName(relation, catalogName)} cascade`),
      ...functions.map(({ relation }) => `drop macro table if exists ${fullName(relation, catalogName)}`),
      ...foreignSchemas.map((name) => `drop schema ${quoteName(catalogName, name)} cascade`),
    ],
    pinned: [...ledger.pins().keys()].flatMap((key) => visible.get(key) ?? []),
    rewrites: rewritesWithDuplicates(staying, visible, database.name, makePortable),
  };
}

/** What the ledger does not know travels along, such as a source or a hook's table, unless it is another target's. */
function belongsInSnapshot(
  { working, ledger, settings }: Catalog,
  scope: ProjectScope,
  key: string,
  { schema }: RelationName,
): boolean {
  if (scope.read.has(key)) {
    return true;
  }
  const isMadeByTx = ledger.headAt(key) !== undefined || working.markAt(key) !== undefined;
  return !isMadeByTx && (scope.built.has(key) || !isOtherTargetsSchema(settings.profile, scope, schema));
}

/** A schema belongs to the target whose own schema is the longest start of its name, as dbt names custom schemas. */
function isOtherTargetsSchema(profile: Profile, scope: ProjectScope, schema: string): boolean {
  const name = schema.toLowerCase();
  const claim = (targetSchema: string): number =>
    `${name}_`.startsWith(`${targetSchema.toLowerCase()}_`) ? targetSchema.length : 0;
  const others = profile.otherTargets.filter(({ path }) => path === profile.path);
  return (
    name !== "main" && !scope.schemas.has(name) && others.some((other) => claim(other.schema) > claim(profile.schema))
  );
}
