import crypto, { type BinaryToTextEncoding } from "node:crypto";

/** `crypto.hash`, of Node 20.12 and later, is several times quicker than `createHash` for short texts. */
export function hash(algorithm: string, contents: string | Uint8Array, encoding: BinaryToTextEncoding): string {
  return crypto.hash?.(algorithm, contents, encoding) ?? crypto.createHash(algorithm).update(contents).digest(encoding);
}
