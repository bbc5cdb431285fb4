import { resolve } from "node:path";
import { TxError } from "../diagnostics/diagnostic.ts";
import type { Literal } from "../sql/quote.ts";
import { isS3Secret } from "../stores/s3/settings.ts";
import { SqlError } from "./database.ts";
import { canonicalName, type Extensions } from "./extensions.ts";
import { missingExtensionOf } from "./failure.ts";
import { attachSql, secretSql, setSql, settingText } from "./option-sql.ts";
import type { DatabaseOptions } from "./options.ts";
import { secretName } from "./s3-secrets.ts";
import type { Setup } from "./setup.ts";

/** Listing these in a profile loads nothing: DuckDB's errors show reliably when they are needed. */
const LAZY = ["httpfs", "delta", "aws"];
/** These become part of a secret, where no query can read them. */
export const KEY_SETTINGS = ["s3_access_key_id", "s3_secret_access_key", "s3_session_token"];
const HTTPFS_SETTING = /^(s3_|httpfs_|http_(retr|timeout|keep_alive)|ca_cert_file|enable_(curl_)?server_cert)/;
const PATH_SETTINGS = ["ca_cert_file", "temp_directory", "extension_directory", "secret_directory"];
/** Obeying these would let DuckDB reach S3 before the secrets are made. tx loads and installs in its place. */
const AUTOLOADING = ["autoload_known_extensions", "autoinstall_known_extensions"];
/** These forbid what the other steps do. */
const LAST_SETTINGS = ["enable_external_access", "disabled_filesystems"];

type Setting = readonly [name: string, value: Literal];

/** What DuckDB is given as it opens the file. */
export function openingConfig(options: DatabaseOptions): Record<string, string> {
  const given = listSettings(options.configOptions, options).filter(([name]) => !isLateOption(name));
  const { HOME } = options.environment;
  return {
    ...(HOME && { extension_directory: resolve(HOME, ".duckdb/extensions") }),
    ...Object.fromEntries(given.map(([name, value]) => [name, settingText(value)])),
    ...Object.fromEntries(AUTOLOADING.map((name) => [name, "false"])),
    ...(options.readOnly && options.path !== ":memory:" && { access_mode: "read_only" }),
  };
}

/** Applies the options to the open database, and gives the statements that each connection must run for itself. */
export async function configure(setup: Setup, extensions: Extensions): Promise<string[]> {
  const { options } = setup;
  const settings = [
    ...listSettings(options.configOptions, options).filter(([name]) => isLateOption(name)),
    ...listSettings(options.settings, options),
  ];
  const listed = (options.extensions ?? []).map((entry) => (typeof entry === "string" ? { name: entry } : entry));
  const configurer = new Configurer(setup, extensions);
  listed.forEach(extensions.declare, extensions);

  const isEarly = ([name]: Setting): boolean => /extension|^http_proxy/.test(name) || HTTPFS_SETTING.test(name);
  const isLast = ([name]: Setting): boolean => LAST_SETTINGS.includes(name);
  const isLock = ([name]: Setting): boolean => name === "lock_configuration";
  const canLoadLater = !settings.some((setting) => isLast(setting) || isLock(setting));
  await configurer.apply(settings.filter(isEarly));
  for (const name of listed.map((extension) => canonicalName(extension.name))) {
    if (!canLoadLater || !LAZY.includes(name)) {
      await extensions.require(name);
    }
  }
  await configurer.makeSecrets();
  await configurer.attach();
  await configurer.apply(settings.filter((setting) => !isEarly(setting) && !isLast(setting) && !isLock(setting)));
  await configurer.apply(settings.filter(isLast));
  await configurer.lock(settings.filter(isLock));
  return configurer.perSession.map(([name, value]) => setSql("session", name, value));
}

function isLateOption(name: string): boolean {
  return HTTPFS_SETTING.test(name) || name === "lock_configuration";
}

function listSettings(fields: DatabaseOptions["settings"], { workingDirectory }: DatabaseOptions): Setting[] {
  return Object.entries(fields ?? {}).flatMap(([written, value]): Setting[] => {
    const name = written.toLowerCase();
    if (value === undefined || value === null || KEY_SETTINGS.includes(name) || AUTOLOADING.includes(name)) {
      return [];
    }
    const isPath = PATH_SETTINGS.includes(name) && typeof value === "string" && /^[^~]/.test(value);
    return [[name, isPath ? resolve(workingDirectory, value) : value]];
  });
}

class Configurer {
  readonly perSession: Setting[] = [["errors_as_json", true]];

  constructor(
    private readonly setup: Setup,
    private readonly extensions: Extensions,
  ) {
    const { workingDirectory } = setup.options;
    if (workingDirectory !== resolve()) {
      this.perSession.push(["file_search_path", workingDirectory]);
    }
  }

  async apply(settings: readonly Setting[]): Promise<void> {
    for (const [name, value] of settings) {
      await blaming(`the setting \`${name}\``, () => this.set(name, value));
    }
  }

  /** Leaves open the settings that each new connection makes for itself. */
  async lock(locks: readonly Setting[]): Promise<void> {
    if (locks.length > 0) {
      await this.apply([["allowed_configs", this.perSession.map(([name]) => name)], ...locks]);
    }
  }

  async makeSecrets(): Promise<void> {
    const { options } = this.setup;
    for (const secret of options.secrets?.filter((secret) => !isS3Secret(secret)) ?? []) {
      const name = secretName(secret, options);
      await blaming(`the ${secret.type} secret \`${name}\``, () => this.runOrDefer(secretSql(name, secret)));
    }
  }

  async attach(): Promise<void> {
    const { attach = [], workingDirectory } = this.setup.options;
    for (const [index, attachment] of attach.entries()) {
      const sql = attachSql(attachment, workingDirectory);
      await blaming(`entry ${index + 1} of \`attach\``, async () => {
        if (/\b(s3[an]?|gc?s|r2):\/\//.test(sql)) {
          await this.extensions.require("httpfs");
        }
        await this.runLoading(sql);
      });
    }
  }

  private async set(name: string, value: Literal): Promise<void> {
    if (HTTPFS_SETTING.test(name) && !this.extensions.has("httpfs")) {
      this.extensions.defer("httpfs", setSql("global", name, value));
      return;
    }
    try {
      await this.runOrDefer(setSql("global", name, value));
    } catch (error) {
      if (!(error instanceof SqlError && error.message.includes("cannot be set globally"))) {
        throw error;
      }
      this.perSession.push([name, value]);
    }
  }

  private runOrDefer(sql: string): Promise<void> {
    return this.runLoading(sql, LAZY);
  }

  private async runLoading(sql: string, deferredFor: readonly string[] = []): Promise<void> {
    try {
      await this.setup.run(sql);
    } catch (error) {
      const missing = error instanceof SqlError ? missingExtensionOf(error) : undefined;
      if (missing === undefined || this.extensions.has(missing)) {
        throw error;
      }
      if (deferredFor.includes(missing)) {
        this.extensions.defer(missing, sql);
        return;
      }
      await this.extensions.require(missing);
      await this.runLoading(sql, deferredFor);
    }
  }
}

async function blaming(part: string, work: () => Promise<void>): Promise<void> {
  try {
    await work();
  } catch (error) {
    if (error instanceof SqlError) {
      throw new TxError(`DuckDB refused ${part}: ${error.message}`, { hint: error.hint, cause: error });
    }
    throw error;
  }
}
