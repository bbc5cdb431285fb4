import { createHash } from "node:crypto";
import { createReadStream } from "node:fs";
import { isRemote } from "./address.ts";
import type { ObjectInfo } from "./object-store.ts";

/**
 * Names an object's bytes, wherever it is copied. In a bucket that is its tag, which costs no download: equal
 * checksums always mean equal bytes, but a large object may get another when it is copied.
 */
export async function checksumOf({ address, tag }: Pick<ObjectInfo, "address" | "tag">): Promise<string> {
  if (isRemote(address)) {
    return tag.replaceAll('"', "");
  }
  const md5 = createHash("md5");
  for await (const piece of createReadStream(address, { highWaterMark: 1 << 20 })) {
    md5.update(piece);
  }
  return md5.digest("hex");
}
