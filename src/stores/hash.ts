import crypto, { type BinaryToTextEncoding } from "node:crypto";

/** `crypto.hash`, of Node 20.12 and later, is several times quicker than `createHash` for short texts. */
export function hash(algorithm: string, contents: string | Uint8Array, encoding: BinaryToTextEncoding): string {
  return crypto.hash?.(algorithm, contents, encoding) ?? crypto.createHash(algorithm).update(contents).digest(encoding);
}

const DIGEST_LENGTH = 11;

/** A short name for some contents, of 64 bits. */
export function digest(contents: string | Uint8Array): string {
  return contents.length === 0 ? "-" : hash("sha256", contents, "base64url").slice(0, DIGEST_LENGTH);
}
