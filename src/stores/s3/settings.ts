import { resolve } from "node:path";
import { TxError } from "../../diagnostics/diagnostic.ts";
import { rememberSecret } from "../../diagnostics/secrets.ts";
import type { Literal } from "../../sql/quote.ts";
import { storeOf } from "../address.ts";
import type { S3Keys, S3Settings, StoreOptions } from "../store-options.ts";
import { chainKeys, chainRegion, type Variables } from "./credential-chain.ts";

type Fields = Readonly<Record<string, Literal | undefined>>;

/** The parts of a target that say how to reach S3. */
export interface S3Sources {
  readonly secrets?: readonly Fields[];
  readonly settings?: Fields;
  readonly configOptions?: Fields;
  readonly environment: Variables;
  readonly workingDirectory: string;
}

/** The schemes that each type of secret serves, as in DuckDB. */
const SCHEMES: ReadonlyMap<string, readonly string[]> = new Map([
  ["s3", ["s3://", "s3a://", "s3n://"]],
  ["gcs", ["gs://", "gcs://"]],
  ["r2", ["r2://"]],
]);

const IP_ADDRESS = /^(\d+\.\d+\.\d+\.\d+|\[[\da-f:]+\])(:|\/|$)/i;
const TRUTH: ReadonlyMap<string, boolean> = new Map([
  ...["true", "t", "1", "yes", "y"].map((word) => [word, true] as const),
  ...["false", "f", "0", "no", "n"].map((word) => [word, false] as const),
]);

export function storeOptionsOf(sources: S3Sources): StoreOptions {
  const caCertFile = text(settingsOf(sources).ca_cert_file);
  return {
    s3: s3SecretsOf(sources).map((secret) => s3SettingsOf(secret, sources)),
    caCertFile: caCertFile && resolve(sources.workingDirectory, caCertFile),
  };
}

export function isS3Secret(secret: Fields): boolean {
  return SCHEMES.has(typeOf(secret)) && secret.bearer_token === undefined;
}

/** The secrets for S3, and one more for the keys or the endpoint in `s3_*` settings and AWS_* variables. */
export function s3SecretsOf(sources: S3Sources): Fields[] {
  const secrets = (sources.secrets ?? []).filter(isS3Secret);
  const coversAll = secrets.some((secret) => typeOf(secret) === "s3" && secret.scope === undefined);
  const fallback = fallbackOf(sources);
  return coversAll || !(fallback.key_id || fallback.endpoint) ? secrets : [...secrets, { type: "s3", fallback: true }];
}

export function s3SettingsOf(secret: Fields, sources: S3Sources): S3Settings {
  const type = typeOf(secret);
  const origin = originOf(secret);
  const fallback = type === "s3" ? fallbackOf(sources) : providerDefaults(secret);
  const field = (name: string): string | undefined => text(secret[name]) ?? text(fallback[name]);
  const flag = (name: string): boolean | undefined => toFlag(field(name), name, origin);
  const [, scheme, endpoint] = /^(?:(https?):\/\/)?(.*?)\/*$/is.exec(field("endpoint") ?? "") ?? [];
  const chain = chainOf(secret, sources.environment);
  // A URL is how the AWS tools name a server, and an IP address can have no bucket in front of it.
  const usualStyle = scheme || IP_ADDRESS.test(endpoint ?? "") ? "path" : "vhost";
  return {
    origin,
    scopes: secret.scope === undefined ? (SCHEMES.get(type) ?? []) : [secret.scope].flat().map(String),
    endpoint: endpoint === "s3.amazonaws.com" ? undefined : endpoint || undefined,
    region: field("region") ?? chain?.region ?? "us-east-1",
    urlStyle: toUrlStyle(field("url_style") ?? usualStyle, origin),
    useSsl: flag("use_ssl") ?? scheme?.toLowerCase() !== "http",
    verifySsl: flag("verify_ssl"),
    requesterPays: flag("requester_pays"),
    kmsKeyId: field("kms_key_id"),
    keys: staticKeys(secret, origin) ?? chain?.keys ?? staticKeys(fallback, origin),
  };
}

/** The settings with the longest scope that covers the address. */
export function settingsFor(address: string, all: readonly S3Settings[]): S3Settings {
  const [best] = all
    .flatMap((settings) => settings.scopes.map((scope) => ({ settings, scope })))
    .filter(({ scope }) => `${address}/`.startsWith(scope))
    .sort((left, right) => right.scope.length - left.scope.length);
  const [type] = [...SCHEMES].find(([, schemes]) => schemes.some((scheme) => address.startsWith(scheme))) ?? [];
  if (type === undefined) {
    throw new TxError(`tx cannot keep files at ${storeOf(address)}`, {
      hint: "use a local path, or an address that starts with s3://, s3a://, gs:// or r2://",
    });
  }
  if (best === undefined) {
    throw new TxError(`the profile has no credentials for ${address}`, {
      hint: `add a secret with \`type: ${type}\` under \`secrets\`, whose \`scope\`, if it has one, covers this address`,
    });
  }
  return best.settings;
}

/** Refuses what could only fail later, with a puzzling error of name resolution. */
export function checkEndpoint({ endpoint, urlStyle, origin }: S3Settings): void {
  if (endpoint !== undefined && !URL.canParse(`http://${endpoint}`)) {
    throw new TxError(`\`endpoint\` in ${origin} is \`${endpoint}\`, which is not a host and port`);
  }
  if (urlStyle === "vhost" && IP_ADDRESS.test(endpoint ?? "")) {
    throw new TxError(`\`url_style: vhost\` in ${origin} cannot work with the IP address ${endpoint}`, {
      hint: "set `url_style: path`",
    });
  }
}

function chainOf(secret: Fields, variables: Variables): { region?: string; keys: S3Settings["keys"] } | undefined {
  if (text(secret.provider)?.toLowerCase() !== "credential_chain") {
    return undefined;
  }
  const profile = text(secret.profile);
  return { region: chainRegion(variables, profile), keys: chainKeys(variables, profile) };
}

function typeOf(secret: Fields): string {
  return String(secret.type).toLowerCase();
}

function originOf(secret: Fields): string {
  if (secret.fallback) {
    return "the `s3_*` settings or AWS_* variables";
  }
  return secret.name === undefined ? `the profile's ${typeOf(secret)} secret` : `the secret \`${secret.name}\``;
}

function settingsOf(sources: S3Sources): Fields {
  return { ...sources.configOptions, ...sources.settings };
}

/** What stands in for the keys that a secret leaves out. */
function fallbackOf(sources: S3Sources): Fields {
  const settings = settingsOf(sources);
  const variables = sources.environment;
  const keys = text(settings.s3_access_key_id)
    ? [settings.s3_access_key_id, settings.s3_secret_access_key, settings.s3_session_token]
    : [variables.AWS_ACCESS_KEY_ID, variables.AWS_SECRET_ACCESS_KEY, variables.AWS_SESSION_TOKEN];
  return {
    key_id: keys[1] ? keys[0] : text(settings.s3_access_key_id),
    secret: keys[0] ? keys[1] : undefined,
    session_token: keys[2],
    region: settings.s3_region || variables.AWS_REGION || variables.AWS_DEFAULT_REGION,
    endpoint:
      settings.s3_endpoint ||
      variables.DUCKDB_S3_ENDPOINT ||
      variables.AWS_ENDPOINT_URL_S3 ||
      variables.AWS_ENDPOINT_URL,
    url_style: settings.s3_url_style,
    use_ssl: settings.s3_use_ssl ?? variables.DUCKDB_S3_USE_SSL,
    requester_pays: settings.s3_requester_pays,
    kms_key_id: settings.s3_kms_key_id,
  };
}

function providerDefaults(secret: Fields): Fields {
  const isR2 = typeOf(secret) === "r2";
  if (isR2 && !secret.account_id && !secret.endpoint) {
    throw new TxError(`${originOf(secret)} needs \`account_id\` or \`endpoint\``);
  }
  const endpoint = isR2 ? `${secret.account_id}.r2.cloudflarestorage.com` : "storage.googleapis.com";
  return { endpoint, region: "auto", url_style: "path" };
}

function staticKeys(fields: Fields, origin: string): (() => Promise<S3Keys>) | undefined {
  const accessKeyId = text(fields.key_id);
  const secretAccessKey = text(fields.secret);
  const sessionToken = text(fields.session_token);
  if (accessKeyId === undefined && secretAccessKey === undefined) {
    return undefined;
  }
  rememberSecret(secretAccessKey ?? "");
  rememberSecret(sessionToken ?? "");
  return async () => {
    if (accessKeyId === undefined || secretAccessKey === undefined) {
      throw new TxError(`\`${accessKeyId ? "secret" : "key_id"}\` is missing or empty in ${origin}`);
    }
    return { accessKeyId, secretAccessKey, sessionToken };
  };
}

function text(value: Literal | undefined): string | undefined {
  return value === undefined || value === null || value === "" ? undefined : String(value);
}

function toFlag(value: string | undefined, name: string, origin: string): boolean | undefined {
  const flag = TRUTH.get(value?.toLowerCase() ?? "");
  if (value !== undefined && flag === undefined) {
    throw new TxError(`\`${name}\` in ${origin} must be true or false, not \`${value}\``);
  }
  return flag;
}

function toUrlStyle(value: string, origin: string): "path" | "vhost" {
  const style = value.toLowerCase();
  if (style !== "path" && style !== "vhost") {
    throw new TxError(`\`url_style\` in ${origin} must be \`path\` or \`vhost\`, not \`${value}\``);
  }
  return style;
}
