import { TxError } from "../../diagnostics/diagnostic.ts";
import { isRemote, joinAddress, nameOf, pathWithin, toAddress } from "../../stores/address.ts";
import { digest } from "../../stores/hash.ts";
import type { ObjectInfo, ObjectStore } from "../../stores/object-store.ts";
import { CannotFingerprint } from "./fingerprint.ts";
import type { FileRead } from "./sql-reads.ts";

const WILDCARD = /[*?[]/;
const COMMIT = /^\d{20}\.json$/;

/** Digests of the files that queries read. Each path is looked at once, until `forget`. */
export class SourceFiles {
  private readonly stamps = new Map<string, Promise<string>>();

  constructor(
    private readonly store: ObjectStore,
    private readonly workingDirectory: string,
  ) {}

  stampOf(read: FileRead): Promise<string> {
    const key = `${read.isDelta} ${read.path}`;
    const stamp = this.stamps.get(key) ?? this.take(read);
    this.stamps.set(key, stamp);
    return stamp;
  }

  /** Gives whether there was anything to forget. */
  forget(): boolean {
    const hadAny = this.stamps.size > 0;
    this.stamps.clear();
    return hadAny;
  }

  private async take({ path, isDelta }: FileRead): Promise<string> {
    const lines = await (isDelta ? this.deltaVersion(path) : this.matches(path)).catch((error: unknown) => {
      if (error instanceof TxError) {
        return [];
      }
      throw error;
    });
    if (lines.length === 0) {
      // The rest of a URL may hold a password or a signature.
      const shown = path.replace(/^(https?:\/\/)(?:[^/]*@)?([^/?]*).*/s, "$1$2");
      throw new CannotFingerprint(`reads ${shown}, which tx cannot fingerprint`);
    }
    return digest(lines.join("\n"));
  }

  /** The newest commit's own stamp tells a table that was made anew from the one that had this version before. */
  private async deltaVersion(path: string): Promise<string[]> {
    const log = joinAddress(toAddress(path, this.workingDirectory), "_delta_log");
    const newest = (await this.store.list(log, { shallow: true })).findLast(({ address }) =>
      COMMIT.test(nameOf(address)),
    );
    return newest ? [describe(newest, nameOf(newest.address))] : [];
  }

  private async matches(path: string): Promise<string[]> {
    const parts = path.split("/");
    const firstWild = parts.findIndex((part) => WILDCARD.test(part));
    if (firstWild < 0) {
      const address = toAddress(path, this.workingDirectory);
      const file = await this.store.stat(address);
      return file ? [describe(file, "")] : this.below(address, ["**"]);
    }
    const folder = toAddress(parts.slice(0, firstWild).join("/") || (firstWild > 0 ? "/" : "."), this.workingDirectory);
    return this.below(folder, parts.slice(firstWild));
  }

  private async below(folder: string, pattern: readonly string[]): Promise<string[]> {
    const isShallow = pattern.length === 1 && pattern[0] !== "**";
    const matcher = globMatcher(pattern);
    return (await this.store.list(folder, { shallow: isShallow })).flatMap((file) => {
      const path = pathWithin(file.address, folder);
      return matcher.test(path) ? [describe(file, path)] : [];
    });
  }
}

/** A local file's tag changes when its folder is copied, and its time need not. */
function describe({ address, size, modifiedAt, tag }: ObjectInfo, name: string): string {
  return `${name} ${size} ${isRemote(address) ? tag : Math.round(modifiedAt)}`;
}

/** Matches at least what DuckDB's glob does: a part with a class or an escape stands for any name. */
function globMatcher(pattern: readonly string[]): RegExp {
  const parts = pattern.map((part, index) => {
    const slash = index === pattern.length - 1 ? "" : "/";
    if (part === "**") {
      return slash === "" ? ".*" : "(?:.*/)?";
    }
    const plain = /[[\\]/.test(part) ? "*" : part;
    return plain.replace(/[.+^${}()|\]]/g, "\\$&").replace(/[*?]+/g, "[^/]*") + slash;
  });
  return new RegExp(`^${parts.join("")}$`, "s");
}
