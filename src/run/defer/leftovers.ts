import { quoteName } from "../../sql/quote.ts";
import type { Catalog } from "../../tables/catalog.ts";
import { standInPrefix } from "./names.ts";

/** Removes the stand-ins of earlier `--defer-to` builds, once none of this target's views reads any. */
export async function dropUnreadStandIns({ working, ledger, settings, database }: Catalog): Promise<void> {
  const prefix = standInPrefix(settings.profile);
  const all = [...working.inventory.values()].map(({ relation }) => relation.schema);
  const schemas = new Set(all.filter((schema) => schema.startsWith(prefix)));
  if (schemas.size === 0) {
    return;
  }
  const shown = [...ledger.liveHeads(), ...[...ledger.pins().values()].map((pin) => pin.object)];
  if (!shown.some((object) => object && "sql" in object.content && object.content.sql.includes(prefix))) {
    const drops = [...schemas].map((schema) => `drop schema if exists ${quoteName(database.name, schema)} cascade`);
    await database.withConnection((connection) => connection.run(drops.join(";\n")));
  }
}
