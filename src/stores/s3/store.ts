import { DeleteObjectCommand, DeleteObjectsCommand } from "@aws-sdk/client-s3";
import { TxError } from "../../diagnostics/diagnostic.ts";
import { storeOf } from "../address.ts";
import { type Backend, byAddress, type Condition, type Source } from "../backend.ts";
import type { ListOptions, ObjectInfo } from "../object-store.ts";
import type { S3Settings, StoreOptions } from "../store-options.ts";
import { isTemporary, temporaryBeside } from "../temporary.ts";
import { Client } from "./client.ts";
import { answered } from "./failure.ts";
import { getObject, headObject, listObjects, requireObject, sourceOf } from "./read.ts";
import { Write } from "./write.ts";

const MOST_DELETIONS = 1000;
const ABSENT: Condition = { tag: undefined };

/** By server and bucket: whether it heeds conditions. */
const probes = new Map<string, Promise<boolean>>();

export class S3Store implements Backend {
  private readonly client: Client;

  constructor(
    settings: S3Settings,
    private readonly options: StoreOptions,
  ) {
    this.client = new Client(settings, options);
  }

  get(address: string): Promise<Buffer | undefined> {
    return getObject(this.client, address);
  }

  async stat(address: string): Promise<ObjectInfo | undefined> {
    return address === storeOf(address) ? undefined : (await headObject(this.client, address))?.info;
  }

  async list(folder: string, options: ListOptions = {}): Promise<ObjectInfo[]> {
    const { objects } = await listObjects(this.client, folder, options);
    return objects
      .filter(({ address }) => address > (options.after ?? "") && (options.unfinished || !isTemporary(address)))
      .sort(byAddress);
  }

  async listFolders(folder: string): Promise<string[]> {
    return (await listObjects(this.client, folder, { shallow: true })).folders.sort();
  }

  async put(address: string, contents: Uint8Array | string): Promise<void> {
    await new Write(this.client, address).upload(sourceOfBytes(contents));
  }

  async putIfAbsent(address: string, contents: Uint8Array | string): Promise<boolean> {
    if (!this.options.singleWriter && !(await this.heedsConditions(address))) {
      throw new TxError(
        `the server of ${storeOf(address)} ignores If-None-Match, so two writers could undo each other's commits`,
        {
          hint: "upgrade the server; or, if only one tx ever writes there at a time, set `tx: {single_writer: true}` in the target",
        },
      );
    }
    return (await this.write(address, sourceOfBytes(contents), ABSENT)) !== undefined;
  }

  async copyWithin(from: string, to: string, condition?: Condition): Promise<ObjectInfo | undefined> {
    const original = await requireObject(this.client, from);
    if (condition !== undefined && original.size <= this.client.limits.partBytes) {
      return this.write(to, sourceOf(this.client, original), condition);
    }
    return (await this.begin(to, condition))?.copy(original);
  }

  async openSource(address: string): Promise<Source> {
    return sourceOf(this.client, await requireObject(this.client, address));
  }

  async write(address: string, source: Source, condition?: Condition): Promise<ObjectInfo | undefined> {
    return (await this.begin(address, condition))?.upload(source);
  }

  async delete(addresses: readonly string[]): Promise<void> {
    for (const store of new Set(addresses.map(storeOf))) {
      const inBucket = addresses.filter((address) => storeOf(address) === store);
      for (let start = 0; start < inBucket.length; start += MOST_DELETIONS) {
        const left = await this.deleteTogether(store, inBucket.slice(start, start + MOST_DELETIONS));
        await Promise.all(left.map((address) => this.deleteOne(address)));
      }
    }
  }

  close(): void {
    this.client.close();
  }

  /** Where the server would not check the condition, it is checked here, and undefined means that it fails. */
  private async begin(address: string, condition: Condition | undefined): Promise<Write | undefined> {
    if (condition === undefined) {
      return new Write(this.client, address);
    }
    const isHeeded = await this.heedsConditions(address);
    // MinIO lets If-Match pass where there is no object.
    const mustLook = !isHeeded || condition.tag !== undefined;
    if (mustLook && (await this.stat(address))?.tag !== condition.tag) {
      return undefined;
    }
    return new Write(this.client, address, isHeeded ? condition : undefined);
  }

  private async heedsConditions(address: string): Promise<boolean> {
    const key = `${this.client.settings.endpoint} ${storeOf(address)}`;
    const probe = probes.get(key) ?? this.probe(temporaryBeside(address));
    probes.set(key, probe);
    try {
      return await probe;
    } catch (error) {
      probes.delete(key);
      throw error;
    }
  }

  private async probe(address: string): Promise<boolean> {
    const create = (): Promise<ObjectInfo | undefined> =>
      new Write(this.client, address, ABSENT).put(Buffer.from("probe"));
    try {
      await create();
      // A first write that stalled and was repeated may still be landing, so one acceptance proves nothing.
      const isRefused = (await create()) === undefined || (await create()) === undefined;
      // Keys that may write but not delete are good enough for commits.
      await this.deleteOne(address).catch(() => undefined);
      return isRefused;
    } catch (error) {
      if (answered(error, 501)) {
        return false;
      }
      throw error;
    }
  }

  /** Gives the addresses that are left. Google's server, and older ones, do not take this request. */
  private async deleteTogether(store: string, addresses: readonly string[]): Promise<readonly string[]> {
    if (addresses.length === 1) {
      return addresses;
    }
    const Objects = addresses.map((address) => ({ Key: this.client.placeOf(address).Key }));
    try {
      const { Errors = [] } = await this.client.send("delete in", store, (s3, { Bucket, RequestPayer }) =>
        s3.send(new DeleteObjectsCommand({ Bucket, RequestPayer, Delete: { Objects, Quiet: true } })),
      );
      return Errors.map(({ Key }) => `${store}/${Key}`);
    } catch (error) {
      if (answered(error, 400, 405, 501)) {
        return addresses;
      }
      throw error;
    }
  }

  private async deleteOne(address: string): Promise<void> {
    try {
      await this.client.send("delete", address, (s3, place) => s3.send(new DeleteObjectCommand(place)));
    } catch (error) {
      if (!answered(error, "NoSuchKey")) {
        throw error;
      }
    }
  }
}

function sourceOfBytes(contents: Uint8Array | string): Source {
  const bytes = Buffer.from(contents);
  return {
    size: bytes.length,
    read: async (start, length) => bytes.subarray(start, start + length),
    close: async () => undefined,
  };
}
