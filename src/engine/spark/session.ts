import { randomUUID } from "node:crypto";
import { finished } from "node:stream";
import { Client, credentials, Metadata, type ServiceError, status } from "@grpc/grpc-js";
import { readCaCertificates } from "../../stores/s3/certificates.ts";
import { Cancelled, type Column } from "../database.ts";
import type { SparkAddress } from "./address.ts";
import { columnsOf } from "./columns.ts";
import { toSparkFailure } from "./failure.ts";
import { decodeSchema, encodeRequest, INTERRUPT_ALL, type Method, WRITE_IF_ABSENT } from "./protocol.ts";
import type { SparkRelation } from "./relations.ts";

const CONNECT_MILLISECONDS = 60_000;
const FAREWELL_MILLISECONDS = 5000;

const CHANNEL_OPTIONS = {
  "grpc.max_receive_message_length": 256 * 2 ** 20,
  // A job may be silent for hours. Java's gRPC server hangs up on a client that pings more often than this.
  "grpc.keepalive_time_ms": 330_000,
  "grpc.enable_http_proxy": 0,
  "grpc.use_local_subchannel_pool": 1,
};

/** One session of a Spark Connect server, with temporary views of its own. Takes one call at a time. */
export class SparkSession {
  private readonly client: Client;
  private readonly id = randomUUID();
  private running: { cancel(): void } | undefined;
  private interruption: Promise<void> | undefined;
  private hasAnswered = false;

  constructor(
    private readonly address: SparkAddress,
    caCertFile: string | undefined,
  ) {
    const authority = address.useSsl && caCertFile ? Buffer.from(readCaCertificates(caCertFile)) : undefined;
    const security = address.useSsl ? credentials.createSsl(authority) : credentials.createInsecure();
    this.client = new Client(`${address.host}:${address.port}`, security, CHANNEL_OPTIONS);
  }

  async configure(settings: Readonly<Record<string, string>>): Promise<void> {
    const pairs = Object.entries(settings).map(([key, value]) => ({ key, value }));
    await this.call("Config", { operation: { set: { pairs } } }, CONNECT_MILLISECONDS);
  }

  async describe(query: SparkRelation): Promise<Column[]> {
    return columnsOf(decodeSchema(await this.call("AnalyzePlan", { schema: { plan: { query } } })));
  }

  async createView(name: string, input: SparkRelation): Promise<void> {
    await this.call("ExecutePlan", { plan: { command: { view: { input, name, replace: true } } } });
  }

  /** Runs a query for the errors that it raises. */
  async check(query: SparkRelation): Promise<void> {
    await this.call("ExecutePlan", { plan: { query } });
  }

  /** Writes Parquet files into a folder that does not exist yet. */
  async write(
    input: SparkRelation,
    path: string,
    partitionBy: readonly string[],
    options: Readonly<Record<string, string>>,
  ): Promise<void> {
    const write = { input, format: "parquet", path, mode: WRITE_IF_ABSENT, partitionBy, options };
    await this.call("ExecutePlan", { plan: { command: { write } } });
  }

  /** Stops the job on the server. The running call, and later ones, fail with `Cancelled`. */
  cancel(): void {
    const { running } = this;
    this.interruption ??= this.tell("Interrupt", { scope: INTERRUPT_ALL }).then(() => running?.cancel());
  }

  /** Releasing the session also ends a job that began just after it was interrupted. */
  async close(): Promise<void> {
    await this.interruption;
    await this.tell("ReleaseSession", {});
    this.client.close();
  }

  private async call(method: Method, request: object, milliseconds?: number): Promise<Buffer> {
    this.throwIfCancelled();
    try {
      const reply = await this.send(method, request, milliseconds);
      this.hasAnswered = true;
      return reply;
    } finally {
      this.throwIfCancelled();
    }
  }

  /** For what is of no use to retry or report: a server ends a session that is left behind by itself. */
  private async tell(method: Method, request: object): Promise<void> {
    if (this.hasAnswered) {
      await this.send(method, request, FAREWELL_MILLISECONDS).catch(() => undefined);
    }
  }

  /** Gives the last reply. On the wire, a call with one reply is a stream of one. */
  private send(method: Method, request: object, milliseconds = Number.POSITIVE_INFINITY): Promise<Buffer> {
    const { address } = this;
    const stream = this.client.makeServerStreamRequest(
      `/spark.connect.SparkConnectService/${method}`,
      (message: object) => encodeRequest(method, message),
      (bytes) => bytes,
      { session: this.id, user: { id: address.user ?? "tx" }, ...request },
      Metadata.fromHttp2Headers(address.headers),
      { deadline: Date.now() + milliseconds },
    );
    this.running = stream;
    return new Promise((resolve, reject) => {
      let last: Buffer = Buffer.alloc(0);
      stream.on("data", (bytes: Buffer) => {
        last = bytes;
      });
      stream.on("error", (error: ServiceError) => reject(toSparkFailure(error, address)));
      // A stream that fails ends too, so only its status tells of success.
      stream.on("status", ({ code }) => {
        if (code === status.OK) {
          finished(stream, () => resolve(last));
        }
      });
    });
  }

  private throwIfCancelled(): void {
    if (this.interruption !== undefined) {
      throw new Cancelled();
    }
  }
}
