import { randomUUID } from "node:crypto";
import { inject } from "vitest";
import type { Secret } from "../../src/engine/options.ts";
import { storeOptionsOf } from "../../src/stores/s3/settings.ts";
import type { StoreOptions } from "../../src/stores/store-options.ts";

export type S3Kind = "minio" | "seaweedfs";

interface S3Place {
  readonly kind: S3Kind;
  /** An empty folder of this test's own: `s3://lake/<random>`. */
  readonly root: string;
  readonly bucket: string;
  readonly keyId: string;
  readonly secretKey: string;
  /** `127.0.0.1:port`, plain HTTP. */
  readonly endpoint: string;
  /** The same server over HTTPS, with a certificate that `caCertFile` signed. */
  readonly tlsEndpoint: string;
  readonly caCertFile: string;
}

export interface S3Bucket extends S3Place {
  /** For `secrets` in a profile or in `openDatabase`. */
  readonly secret: Secret;
  /** For `openStore`. */
  readonly storage: StoreOptions;
  /** For `storage_options` in Python's deltalake. */
  readonly storageOptions: Record<string, string>;
  /** For DuckDB as an outside reader. */
  readonly secretSql: string;
}

/** A folder on the run's S3 server, which TX_TEST_S3 chooses. */
export function s3Bucket(): Promise<S3Bucket> {
  return s3BucketOn(inject("s3Kind"));
}

export async function s3BucketOn(kind: S3Kind): Promise<S3Bucket> {
  const response = await fetch(`${inject("s3Starter")}/${kind}`);
  if (!response.ok) {
    throw new Error(await response.text());
  }
  const server = await response.json();
  return describeBucket({ ...server, root: `s3://${server.bucket}/t${randomUUID().slice(0, 8)}` });
}

export function describeBucket(place: S3Place): S3Bucket {
  const { endpoint, keyId, secretKey } = place;
  const secret = { type: "s3", key_id: keyId, secret: secretKey, endpoint, url_style: "path", use_ssl: "false" };
  return {
    ...place,
    secret,
    storage: storeOptionsOf({ secrets: [secret], environment: {}, workingDirectory: "/" }),
    storageOptions: {
      AWS_ACCESS_KEY_ID: keyId,
      AWS_SECRET_ACCESS_KEY: secretKey,
      AWS_ENDPOINT_URL: `http://${endpoint}`,
      AWS_REGION: "us-east-1",
      AWS_ALLOW_HTTP: "true",
    },
    secretSql: `create secret (type s3, key_id '${keyId}', secret '${secretKey}', endpoint '${endpoint}', url_style 'path', use_ssl false)`,
  };
}
