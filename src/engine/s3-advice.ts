import { TxError } from "../diagnostics/diagnostic.ts";
import { parentOf, storeOf } from "../stores/address.ts";
import { openStore } from "../stores/open.ts";
import { storeOptionsOf } from "../stores/s3/settings.ts";
import type { S3Settings } from "../stores/store-options.ts";
import type { Failure } from "./failure.ts";
import type { DatabaseOptions } from "./options.ts";

const REMOTE_TROUBLE = /\bHTTP\b|https?:\/\/|\bS3\b|ObjectStore/i;
const S3_ADDRESS = /\b(?:s3[an]?|gc?s|r2):\/\/[^\s'"*?[]+/;
const LIMITS = { attempts: 1, stallMilliseconds: 3000 };

/**
 * httpfs and the Delta reader say little about why a request failed. So the same place is tried through the AWS SDK,
 * whose errors tell which setting is wrong. Gives undefined if nothing is wrong with the settings.
 */
export async function adviseOnS3(options: DatabaseOptions, failure: Failure, sql: string): Promise<string | undefined> {
  if (!REMOTE_TROUBLE.test(`${failure.kind} ${failure.message}`) || /^(Parser|Binder|Conversion)$/.test(failure.kind)) {
    return undefined;
  }
  const storage = storeOptionsOf(options);
  const address =
    S3_ADDRESS.exec(failure.message)?.[0] ??
    addressInUrl(failure.message, storage.s3 ?? []) ??
    S3_ADDRESS.exec(sql)?.[0];
  if (address === undefined) {
    return undefined;
  }
  const store = openStore({ ...storage, limits: LIMITS });
  try {
    const folder = address === storeOf(address) || address.endsWith("/") ? address : parentOf(address);
    await store.get(`${folder.replace(/\/$/, "")}/.tx-absent`);
    return undefined;
  } catch (error) {
    return error instanceof TxError ? (error.hint ?? error.message) : undefined;
  } finally {
    await store.close();
  }
}

/** The address behind a URL that DuckDB made of it. */
function addressInUrl(message: string, all: readonly S3Settings[]): string | undefined {
  const [, host = "", path = ""] = /https?:\/\/([^/\s'"]+)([^\s'"?]*)/.exec(message) ?? [];
  for (const { endpoint, region, scopes } of all) {
    const server = endpoint ?? (host.endsWith(".s3.amazonaws.com") ? "s3.amazonaws.com" : `s3.${region}.amazonaws.com`);
    const scheme = scopes[0]?.split("://", 1)[0];
    if (host === server) {
      return `${scheme}:/${path}`;
    }
    if (host.endsWith(`.${server}`)) {
      return `${scheme}://${host.slice(0, -server.length - 1)}${path}`;
    }
  }
  return undefined;
}
