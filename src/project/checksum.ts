import { readFileSync, statSync } from "node:fs";
import { hash } from "../stores/hash.ts";
import type { ProjectNode } from "./manifest.ts";

export interface Checksum {
  readonly name: "sha256" | "path" | "none";
  readonly checksum: string;
}

/** dbt knows a larger seed only by its path. */
const LARGEST_HASHED_SEED = 1024 * 1024;

/** The `checksum` of the node in dbt's manifest. */
export function checksumOf(node: ProjectNode): Checksum {
  if (node.resourceType === "seed") {
    return statSync(node.absolutePath).size > LARGEST_HASHED_SEED
      ? { name: "path", checksum: node.originalFilePath }
      : sha256(readFileSync(node.absolutePath, "utf8"));
  }
  const isGenericTest = node.resourceType === "test" && node.generic !== undefined;
  return "code" in node && !isGenericTest ? sha256(node.code.file.text) : { name: "none", checksum: "" };
}

/** As Python's `strip`, this leaves a byte order mark in place. */
function sha256(text: string): Checksum {
  const stripped = text.startsWith("\ufeff") ? text.trimEnd() : text.trim();
  return { name: "sha256", checksum: hash("sha256", stripped, "hex") };
}
