import { readFileSync, readlinkSync } from "node:fs";
import { hostname } from "node:os";
import { hash } from "./hash.ts";

/** Tells apart containers that share a host name, and the boots of a machine. */
export function processSpace(): string {
  try {
    return `${readFileSync("/proc/sys/kernel/random/boot_id", "utf8").trim()} ${readlinkSync("/proc/self/ns/pid")}`;
  } catch {
    return "";
  }
}

/** A part of a file's name that tells which process of this host wrote it. */
export function processMark(pid: number = process.pid): string {
  return hash("sha256", `${hostname()} ${processSpace()} ${pid}`, "hex").slice(0, 12);
}
