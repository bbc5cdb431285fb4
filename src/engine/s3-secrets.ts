import { renewalTime } from "../stores/s3/credential-chain.ts";
import { checkEndpoint, s3SecretsOf, s3SettingsOf } from "../stores/s3/settings.ts";
import type { S3Keys, S3Settings } from "../stores/store-options.ts";
import type { DatabaseOptions, Options } from "./options.ts";

export interface NamedSecret {
  readonly name: string;
  readonly fields: Options;
}

/** These tell tx where to find keys. DuckDB is given the keys themselves, so it needs no `aws` extension. */
const SPENT_FIELDS = ["provider", "chain", "profile", "refresh", "validation", "fallback"];

/** dbt-duckdb's name for a secret that has none, which attachments may refer to. */
export function secretName(secret: Options, options: DatabaseOptions): string {
  const all: readonly Options[] = options.secrets ?? [];
  return String(secret.name ?? `_dbt_secret_${all.indexOf(secret) + 1}`);
}

/** The fields of a DuckDB secret that reaches what the AWS SDK does with these settings. */
export function accessFields(settings: S3Settings, keys: S3Keys | undefined): Options {
  return {
    key_id: keys?.accessKeyId,
    secret: keys?.secretAccessKey,
    session_token: keys?.sessionToken,
    region: settings.region,
    endpoint: settings.endpoint,
    url_style: settings.urlStyle,
    use_ssl: settings.useSsl,
  };
}

/** The profile's secrets for S3, completed in the same way as for the AWS SDK. */
export class S3Secrets {
  private readonly secrets: readonly { name: string; written: Options; settings: S3Settings }[];
  /** When `resolve` will give newer keys. */
  renewAt = Number.POSITIVE_INFINITY;

  constructor(options: DatabaseOptions) {
    this.secrets = s3SecretsOf(options).map((written) => ({
      name: secretName(written, options),
      written,
      settings: s3SettingsOf(written, options),
    }));
  }

  get isEmpty(): boolean {
    return this.secrets.length === 0;
  }

  async resolve(): Promise<NamedSecret[]> {
    const resolved: NamedSecret[] = [];
    let renewAt = Number.POSITIVE_INFINITY;
    for (const { name, written, settings } of this.secrets) {
      checkEndpoint(settings);
      const keys = await settings.keys?.();
      renewAt = Math.min(renewAt, keys ? renewalTime(keys) : renewAt);
      const fields = {
        ...Object.fromEntries(Object.entries(written).filter(([field]) => !SPENT_FIELDS.includes(field))),
        ...accessFields(settings, keys),
      };
      resolved.push({ name, fields });
    }
    this.renewAt = renewAt;
    return resolved;
  }
}
