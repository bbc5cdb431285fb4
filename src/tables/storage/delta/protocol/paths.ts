import { isInside, pathWithin } from "../../../../stores/address.ts";

/** A path in the log is a URI, so a folder whose name already has escapes in it is escaped a second time. */
export function encodePath(path: string): string {
  return encodeURIComponent(path).replaceAll("%2F", "/").replaceAll("%3D", "=");
}

/** The file's path within the table, or its whole address if it lies elsewhere. One file has one such path. */
export function decodePath(uri: string, location: string): string {
  const path = uri
    .replace(/(?:%[0-9a-f]{2})+/gi, (escapes) => Buffer.from(escapes.replaceAll("%", ""), "hex").toString())
    .replace(/^file:(?:\/\/)?(?=\/)/, "")
    .replace(/^s3[an]:\/\//, "s3://")
    .replace(/^\.\//, "");
  return isInside(path, location) ? pathWithin(path, location) : path;
}
