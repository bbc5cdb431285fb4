import type { CatalogObject } from "../ledger/objects.ts";
import type { Catalog } from "../tables/catalog.ts";
import type { Standing } from "../tables/storage/catalog/inventory.ts";
import type { ProjectScope } from "./scope.ts";

/**
 * What stands in the working catalog and does not belong in this target's snapshot: the objects of deleted models and
 * of other targets. Whatever else the ledger does not know, such as a source or a hook's table, travels along.
 */
export function strangers(
  catalog: Catalog,
  scope: ProjectScope,
  visible: ReadonlyMap<string, CatalogObject>,
): Standing[] {
  const { working, ledger } = catalog;
  const isStranger = (key: string, { relation }: Standing): boolean => {
    if (visible.has(key) || scope.read.has(key)) {
      return false;
    }
    if (ledger.state.heads.has(key)) {
      return true;
    }
    return !scope.built.has(key) && (working.isMadeByTx(key) || isOtherTargetsSchema(catalog, scope, relation.schema));
  };
  return [...working.inventory].filter(([key, standing]) => isStranger(key, standing)).map(([, standing]) => standing);
}

/** A schema belongs to the target whose own schema is the longest start of its name, as dbt names custom schemas. */
export function isOtherTargetsSchema(catalog: Catalog, scope: ProjectScope, schema: string): boolean {
  const { profile } = catalog.settings;
  const name = schema.toLowerCase();
  const claim = (targetSchema: string): number =>
    `${name}_`.startsWith(`${targetSchema.toLowerCase()}_`) ? targetSchema.length : 0;
  const others = profile.otherTargets.filter(({ path }) => path === profile.path);
  return (
    name !== "main" && !scope.schemas.has(name) && others.some((other) => claim(other.schema) > claim(profile.schema))
  );
}
