import { isRemote, storeOf } from "./address.ts";
import type { Backend, Condition } from "./backend.ts";
import { localStore } from "./local/store.ts";
import type { ObjectInfo, ObjectStore } from "./object-store.ts";
import { settingsFor } from "./s3/settings.ts";
import type { S3Store } from "./s3/store.ts";
import type { S3Settings, StoreOptions } from "./store-options.ts";

export interface OpenStore extends ObjectStore {
  /** Ends the connections to S3. */
  close(): Promise<void>;
}

/** One store for every address. The AWS SDK is loaded when the first remote one is used. */
export function openStore(options: StoreOptions = {}): OpenStore {
  const remotes = new Map<S3Settings, Promise<S3Store>>();

  async function backendOf(address: string): Promise<Backend> {
    if (!isRemote(address)) {
      return localStore;
    }
    const settings = settingsFor(address, options.s3 ?? []);
    const remote =
      remotes.get(settings) ?? import("./s3/store.ts").then(({ S3Store }) => new S3Store(settings, options));
    remotes.set(settings, remote);
    return remote;
  }

  async function transfer(from: string, to: string, condition?: Condition): Promise<ObjectInfo | undefined> {
    const origin = await backendOf(from);
    const destination = await backendOf(to);
    if (origin === destination && storeOf(from) === storeOf(to)) {
      return origin.copyWithin(from, to, condition);
    }
    const source = await origin.openSource(from);
    try {
      return await destination.write(to, source, condition);
    } finally {
      await source.close();
    }
  }

  async function byBackend(addresses: readonly string[]): Promise<Map<Backend, string[]>> {
    const groups = new Map<Backend, string[]>();
    for (const address of addresses) {
      const backend = await backendOf(address);
      const group = groups.get(backend) ?? [];
      groups.set(backend, group);
      group.push(address);
    }
    return groups;
  }

  return {
    get: async (address) => (await backendOf(address)).get(address),
    stat: async (address) => (await backendOf(address)).stat(address),
    list: async (folder, listOptions) => (await backendOf(folder)).list(folder, listOptions),
    listFolders: async (folder) => (await backendOf(folder)).listFolders(folder),
    put: async (address, contents) => (await backendOf(address)).put(address, contents),
    async putIfAbsent(address, contents) {
      const backend = await backendOf(address);
      const isWritten = await backend.putIfAbsent(address, contents);
      return isWritten || (await backend.get(address))?.equals(Buffer.from(contents)) === true;
    },
    async copy(from, to) {
      const written = await transfer(from, to);
      if (written === undefined) {
        throw new Error(`an unconditional copy to ${to} was refused`);
      }
      return written;
    },
    copyIfUnchanged: (from, to, tag) => transfer(from, to, { tag }),
    async delete(addresses, within) {
      for (const [backend, group] of await byBackend(addresses)) {
        await backend.delete(group, within);
      }
    },
    async makeFolder(folder) {
      if (!isRemote(folder)) {
        await localStore.makeFolder(folder);
      }
    },
    flush: (addresses) => localStore.flush(addresses.filter((address) => !isRemote(address))),
    async close() {
      for (const remote of await Promise.allSettled(remotes.values())) {
        if (remote.status === "fulfilled") {
          remote.value.close();
        }
      }
      remotes.clear();
    },
  };
}
