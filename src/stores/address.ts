import { posix, resolve } from "node:path";

/** An address is an absolute path or a URL such as `s3://bucket/key`, with `/` between its parts and none at the end. */

const SCHEME = /^[a-z][a-z0-9+.-]+:\/\//i;

export function isRemote(address: string): boolean {
  return SCHEME.test(address);
}

/** Turns a path or URL as users write it into an address. */
export function toAddress(pathOrUrl: string, workingDirectory: string): string {
  if (pathOrUrl.startsWith("file://")) {
    return toAddress(pathOrUrl.slice("file://".length), workingDirectory);
  }
  if (isRemote(pathOrUrl)) {
    return pathOrUrl.replace(/\/+$/, "");
  }
  const path = resolve(workingDirectory, pathOrUrl);
  return process.platform === "win32" ? path.replaceAll("\\", "/") : path;
}

export function joinAddress(folder: string, ...parts: readonly string[]): string {
  return [folder.replace(/\/$/, ""), ...parts].join("/");
}

export function parentOf(address: string): string {
  return posix.dirname(address);
}

export function nameOf(address: string): string {
  return posix.basename(address);
}

export function isInside(address: string, folder: string): boolean {
  return address.startsWith(joinAddress(folder, ""));
}

/** The path from `folder` down to an address inside it. */
export function pathWithin(address: string, folder: string): string {
  return address.slice(joinAddress(folder, "").length);
}

/** `s3://bucket` for a URL, and the empty string for every local path. */
export function storeOf(address: string): string {
  return isRemote(address) ? address.split("/", 3).join("/") : "";
}

/** A name in lower case, in characters that every store and every glob takes as they are. */
export function toFolderName(name: string): string {
  return name.toLowerCase().replace(/[^a-z0-9_.-]/gu, (character) => `~${character.codePointAt(0)?.toString(16)}`);
}
