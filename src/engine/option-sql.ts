import { TxError } from "../diagnostics/diagnostic.ts";
import { rememberSecret } from "../diagnostics/secrets.ts";
import { type Literal, quoteIdentifier, quoteLiteral, quoteText } from "../sql/quote.ts";
import { isRemote, toAddress } from "../stores/address.ts";
import type { Attachment, DatabaseOptions, Options } from "./options.ts";

const SENSITIVE_NAME = /(^|_)(secret|secret_access_key|password|token|connection_string|encryption_key)$|_headers$/i;
const PASSWORDS = [/\b(?:password|passwd|\w*token)\s*=\s*('[^']*'|[^\s&;]+)/gi, /:\/\/[^/:@\s]*:([^@\s]+)@/g];
const FILE_TYPES = ["duckdb", "sqlite", "ducklake"];

export function isSensitive(name: string): boolean {
  return SENSITIVE_NAME.test(name);
}

/** The passwords in a connection string or URL. */
export function passwordsIn(text: string): string[] {
  return PASSWORDS.flatMap((pattern) =>
    [...text.matchAll(pattern)].map(([, password = ""]) => unquote(password)),
  ).filter(Boolean);
}

export function rememberSecretsOf(options: DatabaseOptions): void {
  // An attachment's `secret` is only the name of one.
  const attachments = (options.attach ?? []).map(({ path, options }) => ({ ...options, secret: undefined, path }));
  for (const fields of [options.settings, options.configOptions, ...(options.secrets ?? []), ...attachments]) {
    for (const [name, value] of Object.entries(fields ?? {})) {
      const texts = typeof value === "object" ? Object.values(value ?? {}).map(String) : [String(value ?? "")];
      (isSensitive(name) ? texts : texts.flatMap(passwordsIn)).forEach(rememberSecret);
    }
  }
}

export function settingText(value: Literal): string {
  return typeof value === "object" ? quoteLiteral(value) : String(value);
}

export function setSql(scope: "global" | "session", name: string, value: Literal): string {
  const literal = Array.isArray(value) ? quoteLiteral(value) : quoteText(settingText(value));
  return `set ${scope === "global" ? "global " : ""}${quoteIdentifier(name)} = ${literal}`;
}

/** Always a temporary secret, which DuckDB never writes to disk. */
export function secretSql(name: string, fields: Options): string {
  const options = Object.entries(fields).flatMap(([key, value]) =>
    value === undefined || value === null || key === "name" || key === "persistent"
      ? []
      : [`${optionName(key)} ${secretValue(value)}`],
  );
  return `create or replace temporary secret ${quoteIdentifier(name)} (${options.join(", ")})`;
}

export function attachSql({ path, alias, options = {} }: Attachment, workingDirectory: string): string {
  const rendered = Object.entries(options).flatMap(([name, value]) => {
    if (value === undefined || value === null || (name === "read_only" && !value)) {
      return [];
    }
    return [`${optionName(name)} ${quoteLiteral(typeof value === "string" ? unquote(value) : value)}`];
  });
  const isFile = FILE_TYPES.includes(String(options.type ?? "duckdb").toLowerCase());
  const target = quoteText(isFile ? absolutePath(path, workingDirectory) : path);
  const named = alias === undefined ? "" : ` as ${quoteIdentifier(unquote(alias))}`;
  return `attach if not exists ${target}${named}${rendered.length > 0 ? ` (${rendered.join(", ")})` : ""}`;
}

/** Leaves alone what is not plainly a file, such as `:memory:`, `postgres:dbname=x` or the name of a secret. */
function absolutePath(path: string, workingDirectory: string): string {
  const [, prefix = "", file = ""] = /^((?:ducklake:|sqlite:|duckdb:)*)(.*)$/is.exec(path) ?? [];
  const isPlain = !isRemote(file) && !/^~|:|^$/.test(file) && (prefix === "" || file.includes("."));
  return isPlain ? prefix + toAddress(file, workingDirectory) : path;
}

function secretValue(value: Literal): string {
  if (typeof value !== "object" || value === null) {
    return quoteText(String(value));
  }
  if (Array.isArray(value)) {
    return quoteLiteral(value.map(String));
  }
  return `map ${quoteLiteral(Object.fromEntries(Object.entries(value).map(([key, item]) => [key, String(item)])))}`;
}

function optionName(name: string): string {
  if (!/^[a-z_]\w*$/i.test(name)) {
    throw new TxError(`\`${name}\` cannot be the name of an option`);
  }
  return name;
}

/** dbt-duckdb pastes some values into SQL as they are, so profiles have them in quotes. */
function unquote(text: string): string {
  const [, quote, inner] = /^\s*(['"])(.*)\1\s*$/s.exec(text) ?? [];
  return quote === undefined || inner === undefined ? text : inner.replaceAll(quote + quote, quote);
}
