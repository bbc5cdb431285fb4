/** Finds an Iceberg table's newest metadata file, in a catalog that is configured in PyIceberg's words. */

import { resolve } from "node:path";
import * as z from "zod/mini";
import { TxError } from "../../diagnostics/diagnostic.ts";
import { rememberSecret } from "../../diagnostics/secrets.ts";
import type { Connection } from "../../engine/database.ts";
import { passwordsIn } from "../../engine/option-sql.ts";
import { quoteText } from "../../sql/quote.ts";
import { callApi } from "../../stores/json-api.ts";

const BY_ATTACHING =
  "attach the catalog in the profile with `type: iceberg`, or use iceberg_scan in `external_location`";

const PROPERTIES = z.nullish(z.object({ prefix: z.optional(z.string()) }));
const REST_CONFIG = z.object({ defaults: PROPERTIES, overrides: PROPERTIES });
const REST_TABLE = z.object({ "metadata-location": z.string() });

export interface IcebergLookUp {
  /** The plugin's `config`. */
  readonly config: Readonly<Record<string, string | undefined>>;
  /** The namespace's parts, and then the table's name. */
  readonly parts: readonly string[];
  readonly connection: Connection;
  readonly workingDirectory: string;
}

export function metadataLocation(lookUp: IcebergLookUp): Promise<string> {
  const { catalog, uri, type, token = "" } = lookUp.config;
  if (catalog === undefined || (uri === undefined && type === undefined)) {
    throw new TxError("the iceberg plugin needs `catalog` and `uri` in its `config` in the profile", {
      hint: "tx does not read .pyiceberg.yaml",
    });
  }
  [token, ...passwordsIn(uri ?? "")].forEach(rememberSecret);
  const kind = type?.toLowerCase() ?? kindOf(uri ?? "");
  if (uri === undefined || (kind !== "sql" && kind !== "rest")) {
    throw new TxError(
      `the iceberg plugin serves a \`sql\` or \`rest\` catalog with a \`uri\`, and this is a \`${kind}\` one`,
      {
        hint: BY_ATTACHING,
      },
    );
  }
  return kind === "sql" ? findInDatabase(lookUp, catalog, uri) : findByRest(lookUp, uri);
}

function kindOf(uri: string): string {
  const scheme = /^[a-z]*/.exec(uri)?.[0] ?? "";
  return { http: "rest", https: "rest", sqlite: "sql", postgresql: "sql", thrift: "hive" }[scheme] ?? scheme;
}

async function findInDatabase(lookUp: IcebergLookUp, catalog: string, uri: string): Promise<string> {
  const { parts, connection } = lookUp;
  const { rows } = await connection.query(
    `select metadata_location from ${tablesSql(uri, lookUp.workingDirectory)} where catalog_name = ${quoteText(catalog)}
     and table_namespace = ${quoteText(parts.slice(0, -1).join("."))} and table_name = ${quoteText(parts.at(-1) ?? "")}`,
  );
  const location = rows[0]?.[0];
  if (typeof location !== "string") {
    throw new TxError(`the Iceberg catalog \`${catalog}\` has no table \`${parts.join(".")}\``, {
      hint: "`iceberg_table` in the source's `meta` names another",
    });
  }
  return location;
}

/** `uri` is SQLAlchemy's. */
function tablesSql(uri: string, workingDirectory: string): string {
  const [, scheme, rest = ""] = /^([a-z]+)(?:\+\w+)?:\/\/(.*)$/s.exec(uri) ?? [];
  if (scheme === "sqlite") {
    return `sqlite_scan(${quoteText(resolve(workingDirectory, rest.slice(1)))}, 'iceberg_tables')`;
  }
  if (scheme === "postgresql") {
    return `postgres_scan(${quoteText(`postgresql://${rest}`)}, 'public', 'iceberg_tables')`;
  }
  throw new TxError("the `uri` of an Iceberg `sql` catalog must start with sqlite:// or postgresql://");
}

async function findByRest({ config, parts }: IcebergLookUp, uri: string): Promise<string> {
  const signIn = ["credential", "auth", "rest.sigv4-enabled"].find((key) => config[key] !== undefined);
  if (signIn !== undefined) {
    throw new TxError(`the iceberg plugin signs in only by \`token\`, not by \`${signIn}\``, { hint: BY_ATTACHING });
  }
  const api = { name: "the Iceberg catalog", url: uri.replace(/\/+$/, ""), token: config.token };
  const query = config.warehouse === undefined ? "" : `?warehouse=${encodeURIComponent(config.warehouse)}`;
  const { defaults, overrides } = await callApi(api, { path: `/v1/config${query}`, answer: REST_CONFIG });
  const prefix = overrides?.prefix ?? config.prefix ?? defaults?.prefix;
  const namespace = encodeURIComponent(parts.slice(0, -1).join("\x1f"));
  const path = `/v1/${prefix ? `${prefix}/` : ""}namespaces/${namespace}/tables/${encodeURIComponent(parts.at(-1) ?? "")}`;
  return (await callApi(api, { path, answer: REST_TABLE }))["metadata-location"];
}
