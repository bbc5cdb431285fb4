import { GetObjectCommand, HeadObjectCommand, ListObjectsV2Command } from "@aws-sdk/client-s3";
import { TxError } from "../../diagnostics/diagnostic.ts";
import { joinAddress, storeOf } from "../address.ts";
import type { Source } from "../backend.ts";
import type { ListOptions, ObjectInfo } from "../object-store.ts";
import type { Client } from "./client.ts";
import { answered } from "./failure.ts";

/** The metadata key under which a write signs its object, to know it again after a lost reply. */
export const WRITE_ID = "tx-write";

export interface ObjectHead {
  readonly info: ObjectInfo;
  readonly writeId?: string;
}

export interface Listing {
  readonly objects: ObjectInfo[];
  readonly folders: string[];
}

export function toInfo(address: string, size = 0, etag = "", modified = new Date()): ObjectInfo {
  return { address, size, modifiedAt: modified.getTime(), tag: etag.replaceAll('"', "") };
}

export function toEtag(tag: string): string {
  return `"${tag}"`;
}

export async function getObject(client: Client, address: string, range?: string): Promise<Buffer | undefined> {
  try {
    return await client.send("read", address, async (s3, place) =>
      client.readBody(await s3.send(new GetObjectCommand({ ...place, Range: range }))),
    );
  } catch (error) {
    if (answered(error, "NoSuchKey")) {
      return undefined;
    }
    throw error;
  }
}

export async function headObject(client: Client, address: string): Promise<ObjectHead | undefined> {
  try {
    const head = await client.send("read", address, (s3, place) => s3.send(new HeadObjectCommand(place)));
    const info = toInfo(address, head.ContentLength, head.ETag, head.LastModified);
    return head.ContentType?.endsWith("directory") ? undefined : { info, writeId: head.Metadata?.[WRITE_ID] };
  } catch (error) {
    if (answered(error, 404)) {
      return undefined;
    }
    if (answered(error, 301, 400, 401, 403)) {
      // The answer to a HEAD has no body, so a GET is asked for the reason.
      await getObject(client, address, "bytes=0-0");
    }
    throw error;
  }
}

export async function requireObject(client: Client, address: string): Promise<ObjectInfo> {
  const head = await headObject(client, address);
  if (head === undefined) {
    throw new TxError(`cannot copy ${address}: no such file`);
  }
  return head.info;
}

export function sourceOf(client: Client, { address, size, tag }: ObjectInfo): Source {
  const read = (start: number, length: number): Promise<Buffer> =>
    client.send("read", address, async (s3, place) => {
      const range = `bytes=${start}-${start + length - 1}`;
      return client.readBody(await s3.send(new GetObjectCommand({ ...place, Range: range, IfMatch: toEtag(tag) })));
    });
  return {
    size,
    async read(start, length) {
      try {
        return length === 0 ? Buffer.alloc(0) : await read(start, length);
      } catch (error) {
        throw answered(error, 412) ? new TxError(`${address} changed while it was being copied`) : error;
      }
    },
    close: async () => undefined,
  };
}

export async function listObjects(client: Client, folder: string, options: ListOptions): Promise<Listing> {
  const store = storeOf(folder);
  const listing: Listing = { objects: [], folders: [] };
  let token: string | undefined;
  do {
    const page = await client.send("list", joinAddress(folder, ""), (s3, { Key, ...bucket }) =>
      s3.send(
        new ListObjectsV2Command({
          ...bucket,
          Prefix: Key,
          Delimiter: options.shallow ? "/" : undefined,
          StartAfter: options.after?.startsWith(joinAddress(folder, ""))
            ? client.placeOf(options.after).Key
            : undefined,
          ContinuationToken: token,
        }),
      ),
    );
    for (const { Key = "/", Size, ETag, LastModified } of page.Contents ?? []) {
      // Consoles and Hadoop mark a folder with an empty object of its name.
      if (!Key.endsWith("/")) {
        listing.objects.push(toInfo(`${store}/${Key}`, Size, ETag, LastModified));
      }
    }
    listing.folders.push(...(page.CommonPrefixes ?? []).map(({ Prefix = "" }) => `${store}/${Prefix.slice(0, -1)}`));
    token = page.IsTruncated ? page.NextContinuationToken : undefined;
  } while (token !== undefined);
  return listing;
}
