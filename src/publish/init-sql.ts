import { isExternalObject } from "../ledger/objects.ts";
import type { CatalogObject } from "../ledger/records.ts";
import { type CatalogSettings, snapshotAlias } from "../ledger/settings.ts";
import type { Destination } from "../project/profile/profile.ts";
import { quoteIdentifier, quoteName, quoteText } from "../sql/quote.ts";
import { isRemote } from "../stores/address.ts";
import { settingsFor } from "../stores/s3/settings.ts";
import type { S3Settings } from "../stores/store-options.ts";

/** What a stock DuckDB must run to read the snapshot at a destination, which shows these objects. It holds no credentials. */
export function initSql(
  settings: CatalogSettings,
  destination: Destination,
  objects: readonly CatalogObject[],
): string {
  const { profile, lake } = settings;
  const versions = objects.filter(isExternalObject).map(({ content }) => content.version);
  const places = objects.length > 0 ? versions.map(({ root }) => root) : [lake];
  const remote = [destination.to, ...places].filter(isRemote);
  const secrets = new Set(remote.map((address) => settingsFor(address, profile.storage.s3 ?? [])));
  const scansDelta = destination.follow && versions.some(({ format }) => format === "delta");
  const extensions = [...(secrets.size > 0 ? ["httpfs"] : []), ...(scansDelta ? ["delta"] : [])];
  const hasSchema = objects.some(({ relation }) => relation.schema.toLowerCase() === profile.schema.toLowerCase());
  // A reader's own database is most often the one in memory.
  const name = snapshotAlias(profile);
  const lines = [
    ...(secrets.size > 0 ? ["-- Put in a key that can read the bucket for <KEY_ID> and <SECRET>."] : []),
    ...extensions.flatMap((extension) => [`INSTALL ${extension};`, `LOAD ${extension};`]),
    ...([...secrets].some(({ useSsl }) => useSsl) ? trustSql(profile.storage.caCertFile, scansDelta) : []),
    ...[...secrets].map((secret, index) => secretSql(`${name}_${index + 1}`, secret)),
    `ATTACH IF NOT EXISTS ${quoteText(destination.to)} AS ${quoteIdentifier(name)} (TYPE duckdb, READ_ONLY);`,
    `USE ${quoteName(name, hasSchema ? profile.schema : "main")};`,
  ];
  return `${lines.join("\n")}\n`;
}

function trustSql(file: string | undefined, scansDelta: boolean): string[] {
  if (file === undefined) {
    return [];
  }
  return [
    "-- The reader needs a copy of this file.",
    ...(scansDelta ? ["-- For delta_scan, start it with the variable SSL_CERT_FILE naming that copy too."] : []),
    `SET GLOBAL ca_cert_file = ${quoteText(file)};`,
  ];
}

function secretSql(name: string, settings: S3Settings): string {
  const { keys, endpoint, region, urlStyle, useSsl, verifySsl, requesterPays, scopes } = settings;
  const fields = [
    "TYPE s3",
    ...(keys ? ["KEY_ID '<KEY_ID>'", "SECRET '<SECRET>'"] : []),
    ...(endpoint === undefined ? [] : [`ENDPOINT ${quoteText(endpoint)}`]),
    `REGION ${quoteText(region)}`,
    `URL_STYLE ${quoteText(urlStyle)}`,
    `USE_SSL ${useSsl}`,
    ...(verifySsl === false ? ["VERIFY_SSL false"] : []),
    ...(requesterPays ? ["REQUESTER_PAYS true"] : []),
    ...(scopes.includes("s3://") ? [] : [`SCOPE [${scopes.map(quoteText).join(", ")}]`]),
  ];
  return `CREATE OR REPLACE SECRET ${quoteIdentifier(name)} (\n  ${fields.join(",\n  ")}\n);`;
}
