import * as z from "zod/mini";
import { isRemote, toAddress } from "../../stores/address.ts";
import type { Invocation } from "../invocation.ts";
import type { YamlNode } from "../yaml/node.ts";
import { showData, validate } from "../yaml/validate.ts";
import { readCount, readFlag, readText, requireText, warnOfOtherKeys } from "./fields.ts";
import { expandPath } from "./file.ts";
import type { Destination, TxSettings } from "./profile.ts";
import { readDuckLake, readSpark, readUnity } from "./services.ts";

const MILLISECONDS: Readonly<Record<string, number>> = { s: 1000, m: 60_000, h: 3_600_000, d: 86_400_000 };

export function readTxSettings(node: YamlNode, catalogPath: string, invocation: Invocation): TxSettings {
  warnOfOtherKeys(node, ["ledger", "publish", "keep", "single_writer", "ducklake", "spark", "unity"], invocation.warn);
  const keep = node.at("keep");
  warnOfOtherKeys(keep, ["snapshots", "for"], invocation.warn);
  const ledger = readText(node.at("ledger"));
  return {
    ledger: ledger && addressOf(ledger, invocation),
    publish: readPublications(node.at("publish"), catalogPath, invocation),
    keep: { snapshots: readCount(keep.at("snapshots"), 3), forMilliseconds: readDuration(keep.at("for"), "24h") },
    singleWriter: readFlag(node.at("single_writer")),
    ducklake: readDuckLake(node.at("ducklake"), invocation, (written) => addressOf(written, invocation)),
    spark: readSpark(node.at("spark"), invocation),
    unity: readUnity(node.at("unity"), invocation),
  };
}

function addressOf(written: string, invocation: Invocation): string {
  return toAddress(isRemote(written) ? written : expandPath(written, invocation), invocation.workingDirectory);
}

function readPublications(node: YamlNode, catalogPath: string, invocation: Invocation): Destination[] | undefined {
  if (node.data === undefined || node.data === null) {
    return undefined;
  }
  const publications: Destination[] = [];
  for (const item of Array.isArray(node.data) ? node.items() : [node]) {
    const publication = readPublication(item, invocation);
    if (publication.to === catalogPath) {
      throw item.error("a snapshot cannot be published over the working catalog", "name a file other than `path`");
    }
    if (publications.some(({ to }) => to === publication.to)) {
      throw item.error(`two snapshots would be published to ${publication.to}`);
    }
    publications.push(publication);
  }
  return publications;
}

function readPublication(node: YamlNode, invocation: Invocation): Destination {
  if (typeof node.data === "string") {
    return { to: addressOf(requireText(node), invocation), follow: false };
  }
  const anything = z.optional(z.unknown());
  // A mistyped `role` would publish everything to readers who should see only a part, so it is more than a warning.
  validate(z.strictObject({ to: anything, follow: anything, role: anything, root: anything }), node);
  return {
    to: addressOf(requireText(node.at("to")), invocation),
    follow: readFlag(node.at("follow")),
    role: readText(node.at("role")),
    root: readText(node.at("root")),
  };
}

function readDuration(node: YamlNode, fallback: string): number {
  const data = node.data ?? fallback;
  const milliseconds = parseDuration(String(data));
  if (milliseconds === undefined) {
    throw node.error(`${node.label()} must be a length of time, not ${showData(data)}`, DURATION_HINT);
  }
  return milliseconds;
}

export const DURATION_HINT = "write 0, 90s, 30m, 24h or 7d";

/** In milliseconds. */
export function parseDuration(text: string): number | undefined {
  const [, amount, unit = ""] = /^(\d+(?:\.\d+)?) ?([a-z])$/.exec(text === "0" ? "0s" : text) ?? [];
  const milliseconds = MILLISECONDS[unit];
  return milliseconds === undefined ? undefined : Number(amount) * milliseconds;
}
