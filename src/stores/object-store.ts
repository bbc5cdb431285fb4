export interface ObjectInfo {
  readonly address: string;
  readonly size: number;
  /** Milliseconds since 1970, by the store's clock. */
  readonly modifiedAt: number;
  /** Differs whenever the contents do. `stat`, `list` and `copy` give the same tag for the same object. */
  readonly tag: string;
}

export interface ListOptions {
  /** Only what lies directly in the folder. */
  readonly shallow?: boolean;
  /** Only addresses that sort after this one. */
  readonly after?: string;
  /** Also the temporary files of writes that are under way or were killed. */
  readonly unfinished?: boolean;
}

/**
 * Files on a disk or objects in a bucket, by address. Every write is atomic, so that a reader or a killed writer
 * leaves the old object or the new one and never a part, and makes the folders that it needs.
 */
export interface ObjectStore {
  get(address: string): Promise<Buffer | undefined>;
  /** Undefined for a folder too. */
  stat(address: string): Promise<ObjectInfo | undefined>;
  /** Sorted by address. A missing folder is empty. */
  list(folder: string, options?: ListOptions): Promise<ObjectInfo[]>;
  /** The addresses of the folders that lie directly in this one. */
  listFolders(folder: string): Promise<string[]>;
  put(address: string, contents: Uint8Array | string): Promise<void>;
  /**
   * True if these contents are now at the address, false if another writer's are. Of racing writers one wins.
   * The contents must be unique to the attempt: after a lost reply they are how the store recognises its own write.
   */
  putIfAbsent(address: string, contents: Uint8Array | string): Promise<boolean>;
  /** Never a hard link. Streams, whatever the size. */
  copy(from: string, to: string): Promise<ObjectInfo>;
  /** Copies only if `to` still has this tag (undefined: is still absent), and otherwise gives undefined. */
  copyIfUnchanged(from: string, to: string, tag: string | undefined): Promise<ObjectInfo | undefined>;
  /** Missing objects are no fault. Folders left empty go too, up to but not including `within`. */
  delete(addresses: readonly string[], within?: string): Promise<void>;
  /** Readies a folder for DuckDB to write into. */
  makeFolder(folder: string): Promise<void>;
  /** Makes files that DuckDB wrote survive a loss of power. */
  flush(addresses: readonly string[]): Promise<void>;
}
