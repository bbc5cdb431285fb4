import { IncomingMessage } from "node:http";
import { setTimeout as sleep } from "node:timers/promises";
import { createSecureContext, rootCertificates } from "node:tls";
import { type GetObjectCommandOutput, S3Client } from "@aws-sdk/client-s3";
import { TxError } from "../../diagnostics/diagnostic.ts";
import { storeOf } from "../address.ts";
import type { S3Limits, S3Settings, StoreOptions } from "../store-options.ts";
import { readCaCertificates } from "./certificates.ts";
import { isTransient, readS3Failure, S3Error } from "./failure.ts";
import { checkEndpoint } from "./settings.ts";

const LIMITS: S3Limits = {
  largestSingleCopyBytes: 5e9,
  partBytes: 16 << 20,
  stallMilliseconds: 20_000,
  attempts: 6,
};
const CONNECT_MILLISECONDS = 4000;
const FIRST_PAUSE_MILLISECONDS = 100;
const REQUESTS_AT_ONCE = 32;
/** While a server copies or assembles a large object, it may say nothing for this many times longer than usual. */
const PATIENCE = 15;

export interface Place {
  readonly Bucket: string;
  readonly Key: string;
  readonly RequestPayer?: "requester";
}

/** Sends requests with one set of settings. It retries by itself, as the SDK would not retry a broken download. */
export class Client {
  readonly limits: S3Limits;
  private readonly usual: S3Client;
  private patient?: S3Client;
  private hasAnswered = false;
  private sending = 0;
  private readonly queue: (() => void)[] = [];

  constructor(
    readonly settings: S3Settings,
    private readonly options: StoreOptions,
  ) {
    checkEndpoint(settings);
    this.limits = { ...LIMITS, ...options.limits };
    this.usual = this.connect(this.limits.stallMilliseconds);
  }

  /** `attempt` must be safe to repeat. `verb` completes "cannot ...". */
  async send<Result>(
    verb: string,
    address: string,
    attempt: (s3: S3Client, place: Place) => Promise<Result>,
    pace: "usual" | "slow" = "usual",
  ): Promise<Result> {
    const s3 = pace === "slow" ? this.patientClient() : this.usual;
    for (let count = 1; ; count++) {
      try {
        const result = await this.inTurn(() => attempt(s3, this.placeOf(address)));
        this.hasAnswered = true;
        return result;
      } catch (error) {
        if (error instanceof TxError) {
          throw error;
        }
        const failure = readS3Failure(error);
        this.hasAnswered ||= failure.status !== undefined;
        const neverConnected = !this.hasAnswered && failure.message.includes("did not establish a connection");
        if (count >= this.limits.attempts || neverConnected || !isTransient(failure, this.hasAnswered)) {
          throw new S3Error(failure, verb, address, this.settings);
        }
        await sleep(FIRST_PAUSE_MILLISECONDS * 2 ** (count - 1) * (0.5 + Math.random()));
      }
    }
  }

  placeOf(address: string): Place {
    const store = storeOf(address);
    return {
      Bucket: store.slice(store.indexOf("//") + 2),
      Key: address.slice(store.length + 1),
      RequestPayer: this.settings.requesterPays ? "requester" : undefined,
    };
  }

  async readBody({ Body: body }: GetObjectCommandOutput): Promise<Buffer> {
    if (!(body instanceof IncomingMessage)) {
      return Buffer.from((await body?.transformToByteArray()) ?? []);
    }
    const stalled = Object.assign(new Error("the download stalled"), { code: "ETIMEDOUT" });
    const timer = setTimeout(() => body.destroy(stalled), this.limits.stallMilliseconds);
    const chunks: Buffer[] = [];
    try {
      for await (const chunk of body) {
        chunks.push(chunk);
        timer.refresh();
      }
      return Buffer.concat(chunks);
    } finally {
      clearTimeout(timer);
    }
  }

  close(): void {
    this.usual.destroy();
    this.patient?.destroy();
  }

  /** Requests wait here and not for a socket, where the time would count as a failure to connect. */
  private async inTurn<Result>(request: () => Promise<Result>): Promise<Result> {
    if (this.sending >= REQUESTS_AT_ONCE) {
      await new Promise<void>((resolve) => this.queue.push(resolve));
    } else {
      this.sending++;
    }
    try {
      return await request();
    } finally {
      const next = this.queue.shift();
      this.sending -= next === undefined ? 1 : 0;
      next?.();
    }
  }

  private patientClient(): S3Client {
    this.patient ??= this.connect(this.limits.stallMilliseconds * PATIENCE);
    return this.patient;
  }

  private connect(socketTimeout: number): S3Client {
    const { endpoint, region, urlStyle, useSsl, verifySsl, keys } = this.settings;
    const { caCertFile } = this.options;
    const ca = caCertFile === undefined ? undefined : [...rootCertificates, readCaCertificates(caCertFile)];
    // The SDK warns on Node 20 about its own future releases, and has no other switch for that.
    process.env.AWS_SDK_JS_NODE_VERSION_SUPPORT_WARNING_DISABLED ??= "true";
    return new S3Client({
      region,
      endpoint: endpoint && `${useSsl ? "https" : "http"}://${endpoint}`,
      ignoreConfiguredEndpointUrls: true,
      forcePathStyle: urlStyle === "path",
      followRegionRedirects: endpoint === undefined,
      credentials: keys ? async () => ({ ...(await keys()) }) : { accessKeyId: "", secretAccessKey: "" },
      signer: keys ? undefined : { sign: async (request) => request },
      defaultsMode: "legacy",
      maxAttempts: 1,
      // Many servers other than AWS refuse the newer checksums. The signature covers the body all the same.
      requestChecksumCalculation: "WHEN_REQUIRED",
      responseChecksumValidation: "WHEN_REQUIRED",
      expectContinueHeader: false,
      requestHandler: {
        connectionTimeout: CONNECT_MILLISECONDS,
        socketTimeout,
        httpsAgent: { secureContext: ca && createSecureContext({ ca }), rejectUnauthorized: verifySsl !== false },
      },
    });
  }
}
