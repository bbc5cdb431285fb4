export interface S3Keys {
  readonly accessKeyId: string;
  readonly secretAccessKey: string;
  readonly sessionToken?: string;
  readonly expiration?: Date;
}

/** How to reach the buckets whose addresses start with one of `scopes`. */
export interface S3Settings {
  /** Where users wrote this, for messages: "the secret `minio`". */
  readonly origin: string;
  readonly scopes: readonly string[];
  /** `host[:port][/path]`, with no scheme. Undefined for AWS. */
  readonly endpoint?: string;
  readonly region: string;
  readonly urlStyle: "path" | "vhost";
  readonly useSsl: boolean;
  readonly verifySsl?: boolean;
  readonly requesterPays?: boolean;
  readonly kmsKeyId?: string;
  /** Gives keys that are good for some minutes yet. Undefined for anonymous access. */
  readonly keys?: () => Promise<S3Keys>;
}

export interface S3Limits {
  /** A larger object is copied inside S3 part by part. */
  readonly largestSingleCopyBytes: number;
  /** A larger object is uploaded in parts of this size. */
  readonly partBytes: number;
  /** A request that moves no byte for so long is given up and tried again. */
  readonly stallMilliseconds: number;
  readonly attempts: number;
}

export interface StoreOptions {
  readonly s3?: readonly S3Settings[];
  /** An absolute path to the certificates of a private authority. */
  readonly caCertFile?: string;
  /** Allows commits on a server that ignores conditional writes. */
  readonly singleWriter?: boolean;
  readonly limits?: Partial<S3Limits>;
}
