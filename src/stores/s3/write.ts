import {
  AbortMultipartUploadCommand,
  type CompletedPart,
  CompleteMultipartUploadCommand,
  CopyObjectCommand,
  CreateMultipartUploadCommand,
  PutObjectCommand,
  UploadPartCommand,
  UploadPartCopyCommand,
} from "@aws-sdk/client-s3";
import type { Condition, Source } from "../backend.ts";
import type { ObjectInfo } from "../object-store.ts";
import type { Client } from "./client.ts";
import { answered } from "./failure.ts";
import { headObject, toEtag, toInfo, WRITE_ID } from "./read.ts";

const MOST_PARTS = 10_000;
const MOST_UPLOADS = 3;
const PARTS_AT_ONCE = 4;
const COPY_PART_BYTES = 512 << 20;

interface Part {
  readonly UploadId: string | undefined;
  readonly PartNumber: number;
}

/** Sends one part and gives its ETag. */
type PartSender = (part: Part, start: number, length: number) => Promise<string | undefined>;

/** One write of one object. Each way of writing gives undefined if the condition did not hold. */
export class Write {
  private readonly id = crypto.randomUUID();
  /** How often the request that makes the object visible was sent. */
  private sendings = 0;

  constructor(
    private readonly client: Client,
    private readonly address: string,
    private readonly condition?: Condition,
  ) {}

  put(body: Uint8Array): Promise<ObjectInfo | undefined> {
    return this.conclude(async () => {
      const { ETag } = await this.client.send("write", this.address, (s3, place) =>
        s3.send(new PutObjectCommand({ ...place, ...this.properties(), ...this.finalHeaders(), Body: body })),
      );
      return toInfo(this.address, body.length, ETag);
    });
  }

  async upload(source: Source): Promise<ObjectInfo | undefined> {
    const { partBytes } = this.client.limits;
    if (source.size <= partBytes) {
      return this.put(await source.read(0, source.size));
    }
    return this.inParts(source.size, partBytes, async (part, start, length) => {
      const body = await source.read(start, length);
      const { ETag } = await this.client.send("write", this.address, (s3, place) =>
        s3.send(new UploadPartCommand({ ...place, ...part, Body: body })),
      );
      return ETag;
    });
  }

  /** Copies inside the server. Few servers heed a condition on a plain copy, so that one goes by parts too. */
  async copy(from: ObjectInfo): Promise<ObjectInfo | undefined> {
    const { Bucket, Key } = this.client.placeOf(from.address);
    const CopySource = `${Bucket}/${Key.split("/").map(encodeURIComponent).join("/")}`;
    const { largestSingleCopyBytes, partBytes } = this.client.limits;
    const verb = `copy ${from.address} to`;
    if (from.size <= largestSingleCopyBytes && this.condition === undefined) {
      const { CopyObjectResult: result } = await this.client.send(
        verb,
        this.address,
        (s3, place) => s3.send(new CopyObjectCommand({ ...place, ...this.encryption(), CopySource })),
        from.size > partBytes ? "slow" : "usual",
      );
      return toInfo(this.address, from.size, result?.ETag, result?.LastModified);
    }
    return this.inParts(from.size, Math.min(COPY_PART_BYTES, largestSingleCopyBytes), async (part, start, length) => {
      const range = {
        CopySource,
        CopySourceIfMatch: toEtag(from.tag),
        CopySourceRange: `bytes=${start}-${start + length - 1}`,
      };
      const { CopyPartResult: result } = await this.client.send(
        verb,
        this.address,
        (s3, place) => s3.send(new UploadPartCopyCommand({ ...place, ...part, ...range })),
        "slow",
      );
      return result?.ETag;
    });
  }

  /** S3 wants an upload that met a conflicting write begun anew, not merely completed again. */
  private async inParts(size: number, usualBytes: number, sendPart: PartSender): Promise<ObjectInfo | undefined> {
    for (let attempt = 1; ; attempt++) {
      try {
        return await this.uploadParts(size, usualBytes, sendPart);
      } catch (error) {
        if (attempt >= MOST_UPLOADS || !answered(error, "ConditionalRequestConflict", "NoSuchUpload")) {
          throw error;
        }
      }
    }
  }

  private async uploadParts(size: number, usualBytes: number, sendPart: PartSender): Promise<ObjectInfo | undefined> {
    const { client, address } = this;
    const { UploadId } = await client.send("write", address, (s3, place) =>
      s3.send(new CreateMultipartUploadCommand({ ...place, ...this.properties() })),
    );
    let written: ObjectInfo | undefined;
    try {
      const Parts = await sendParts(UploadId, size, Math.max(usualBytes, Math.ceil(size / MOST_PARTS)), sendPart);
      written = await this.conclude(async () => {
        const upload = { UploadId, MultipartUpload: { Parts } };
        const { ETag } = await client.send(
          "write",
          address,
          (s3, place) => s3.send(new CompleteMultipartUploadCommand({ ...place, ...upload, ...this.finalHeaders() })),
          "slow",
        );
        return toInfo(address, size, ETag);
      });
      return written;
    } finally {
      if (written === undefined) {
        // Parts cost money until they are removed. The failure that led here is the one to report.
        await client
          .send("write", address, (s3, place) => s3.send(new AbortMultipartUploadCommand({ ...place, UploadId })))
          .catch(() => undefined);
      }
    }
  }

  /** A request that is refused when it is repeated may have been carried out the first time. */
  private async conclude(finish: () => Promise<ObjectInfo>): Promise<ObjectInfo | undefined> {
    try {
      return await finish();
    } catch (error) {
      const mayHaveLanded = this.sendings > 1 && answered(error, 404, 409, 412);
      const head = mayHaveLanded ? await headObject(this.client, this.address) : undefined;
      if (head?.writeId === this.id) {
        return head.info;
      }
      if (this.condition !== undefined && answered(error, 412, "PreconditionFailed", "NoSuchKey")) {
        return undefined;
      }
      throw error;
    }
  }

  private finalHeaders(): { IfMatch?: string; IfNoneMatch?: string } {
    this.sendings++;
    if (this.condition === undefined) {
      return {};
    }
    return this.condition.tag === undefined ? { IfNoneMatch: "*" } : { IfMatch: toEtag(this.condition.tag) };
  }

  private properties(): { Metadata: Record<string, string> } {
    return { ...this.encryption(), Metadata: { [WRITE_ID]: this.id } };
  }

  private encryption(): { ServerSideEncryption?: "aws:kms"; SSEKMSKeyId?: string } {
    const { kmsKeyId } = this.client.settings;
    return kmsKeyId === undefined ? {} : { ServerSideEncryption: "aws:kms", SSEKMSKeyId: kmsKeyId };
  }
}

async function sendParts(
  UploadId: string | undefined,
  size: number,
  partBytes: number,
  sendPart: PartSender,
): Promise<CompletedPart[]> {
  const parts: CompletedPart[] = [];
  const count = Math.ceil(size / partBytes);
  let next = 0;
  const work = async (): Promise<void> => {
    while (next < count) {
      const index = next++;
      const start = index * partBytes;
      try {
        const ETag = await sendPart({ UploadId, PartNumber: index + 1 }, start, Math.min(partBytes, size - start));
        parts[index] = { PartNumber: index + 1, ETag };
      } catch (error) {
        next = count;
        throw error;
      }
    }
  };
  const workers = Array.from({ length: PARTS_AT_ONCE }, work);
  await Promise.allSettled(workers);
  await Promise.all(workers);
  return parts;
}
