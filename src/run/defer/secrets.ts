import { TxError } from "../../diagnostics/diagnostic.ts";
import { secretSql } from "../../engine/option-sql.ts";
import { accessFields } from "../../engine/s3-secrets.ts";
import type { CatalogObject } from "../../ledger/records.ts";
import type { CatalogSettings } from "../../ledger/settings.ts";
import { pathsIn } from "../../sql/portable.ts";
import { isRemote, joinAddress } from "../../stores/address.ts";
import { settingsFor } from "../../stores/s3/settings.ts";
import type { S3Settings } from "../../stores/store-options.ts";

/** Statements that lend DuckDB the other target's keys for these objects' files, and for no folder that `own` writes. */
export async function lendSecrets(
  objects: readonly CatalogObject[],
  other: CatalogSettings,
  own: CatalogSettings,
): Promise<string[]> {
  const scopes = new Map<S3Settings, Set<string>>();
  for (const prefix of objects.flatMap(prefixesOf).filter(isRemote)) {
    const settings = joinAddress(own.lake, "").startsWith(prefix) ? undefined : settingsIfAny(prefix, other);
    if (settings) {
      scopes.set(settings, (scopes.get(settings) ?? new Set<string>()).add(prefix));
    }
  }
  const statements: string[] = [];
  for (const [settings, scope] of scopes) {
    statements.push(
      secretSql(`_tx_deferred_${statements.length + 1}`, {
        type: "s3",
        scope: [...scope],
        ...accessFields(settings, await settings.keys?.()),
        verify_ssl: settings.verifySsl,
        requester_pays: settings.requesterPays,
      }),
    );
  }
  return statements;
}

function prefixesOf({ content }: CatalogObject): string[] {
  if (content.kind === "external") {
    return [joinAddress(content.version.root, "")];
  }
  return "sql" in content ? pathsIn(content.sql).map(({ value }) => value.replace(/[*?[].*/s, "")) : [];
}

function settingsIfAny(address: string, { profile }: CatalogSettings): S3Settings | undefined {
  try {
    return settingsFor(address, profile.storage.s3 ?? []);
  } catch (error) {
    if (error instanceof TxError) {
      return undefined;
    }
    throw error;
  }
}
