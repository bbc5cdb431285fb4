import type { ObjectInfo, ObjectStore } from "./object-store.ts";

/** The tag that the destination must still have. With no tag, the destination must be absent. */
export interface Condition {
  readonly tag: string | undefined;
}

/** One state of an object, to be read piece by piece. */
export interface Source {
  readonly size: number;
  read(start: number, length: number): Promise<Buffer>;
  close(): Promise<void>;
}

/** One kind of store. Its writes give undefined only if their condition does not hold. */
export interface Backend extends Omit<ObjectStore, "copy" | "copyIfUnchanged" | "makeFolder" | "flush"> {
  /** Both addresses are in this store. */
  copyWithin(from: string, to: string, condition?: Condition): Promise<ObjectInfo | undefined>;
  openSource(address: string): Promise<Source>;
  write(address: string, source: Source, condition?: Condition): Promise<ObjectInfo | undefined>;
}

export function byAddress(left: ObjectInfo, right: ObjectInfo): number {
  return left.address < right.address ? -1 : 1;
}
