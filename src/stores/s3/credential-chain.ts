import { existsSync, readFileSync } from "node:fs";
import { homedir } from "node:os";
import { join } from "node:path";
import { messageOf, TxError } from "../../diagnostics/diagnostic.ts";
import { rememberSecret } from "../../diagnostics/secrets.ts";
import type { S3Keys } from "../store-options.ts";

export type Variables = Readonly<Record<string, string | undefined>>;

/** A query keeps the keys that it started with, so they are renewed well before they expire. */
const MARGIN_MILLISECONDS = 15 * 60_000;

/** When to ask for new keys: halfway through the life that short-lived ones have left. */
export function renewalTime({ expiration }: S3Keys): number {
  if (expiration === undefined) {
    return Number.POSITIVE_INFINITY;
  }
  return expiration.getTime() - Math.min(MARGIN_MILLISECONDS, (expiration.getTime() - Date.now()) / 2);
}

/** Keys from where the AWS tools look: variables, shared files, SSO, a process, web identity, the machine's role. */
export function chainKeys(variables: Variables, profile: string | undefined): () => Promise<S3Keys> {
  let current: Promise<S3Keys> | undefined;
  let renewAt = 0;
  return () => {
    if (current === undefined || Date.now() >= renewAt) {
      renewAt = Number.POSITIVE_INFINITY;
      current = findKeys(variables, profile);
      current.then(
        (keys) => {
          rememberSecret(keys.secretAccessKey);
          rememberSecret(keys.sessionToken ?? "");
          renewAt = renewalTime(keys);
        },
        () => {
          renewAt = 0;
        },
      );
    }
    return current;
  };
}

/** The `region` of a profile in the AWS config file. */
export function chainRegion(variables: Variables, profile: string | undefined): string | undefined {
  const { configFilepath } = sharedFiles(variables);
  const name = profile ?? variables.AWS_PROFILE ?? "default";
  const sections = existsSync(configFilepath) ? readFileSync(configFilepath, "utf8").split(/^\s*\[/m) : [];
  const section = sections.find((text) => text.replace(/^profile\s+/, "").startsWith(`${name}]`));
  return /^region\s*=\s*([\w-]+)/m.exec(section ?? "")?.[1];
}

function sharedFiles(variables: Variables): { filepath: string; configFilepath: string } {
  const folder = join(variables.HOME ?? homedir(), ".aws");
  return {
    filepath: variables.AWS_SHARED_CREDENTIALS_FILE ?? join(folder, "credentials"),
    configFilepath: variables.AWS_CONFIG_FILE ?? join(folder, "config"),
  };
}

async function findKeys(variables: Variables, profile: string | undefined): Promise<S3Keys> {
  const { AWS_ACCESS_KEY_ID: accessKeyId, AWS_SECRET_ACCESS_KEY: secretAccessKey } = variables;
  if (profile === undefined && accessKeyId && secretAccessKey) {
    return { accessKeyId, secretAccessKey, sessionToken: variables.AWS_SESSION_TOKEN || undefined };
  }
  const { defaultProvider } = await import("@aws-sdk/credential-provider-node");
  try {
    return await defaultProvider({
      ...sharedFiles(variables),
      profile: profile ?? variables.AWS_PROFILE,
      ignoreCache: true,
    })();
  } catch (error) {
    throw new TxError(`\`provider: credential_chain\` found no AWS credentials: ${messageOf(error)}`, {
      hint: "set AWS_PROFILE, sign in with `aws sso login`, or give the secret `key_id` and `secret`",
      cause: error,
    });
  }
}
