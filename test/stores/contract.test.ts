import { randomBytes, randomUUID } from "node:crypto";
import { afterAll, describe, expect, test } from "vitest";
import { findMinio, HOW_TO_GET_MINIO } from "../../.ci/minio.mjs";
import { openStore } from "../../src/stores/open.ts";
import { storeOptionsOf } from "../../src/stores/s3/settings.ts";
import { s3BucketOn } from "../support/s3-server.ts";
import { scratchFolder } from "../support/scratch.ts";

const PART = 5 << 20;
const buckets = await Promise.all((findMinio() ? ["minio", "seaweedfs"] : ["seaweedfs"]).map(s3BucketOn));
const roots = {
  local: async () => scratchFolder(),
  ...Object.fromEntries(buckets.map(({ kind, root }) => [kind, async () => `${root}/${randomUUID()}`])),
};
const secrets = buckets.map(({ secret, root }) => ({ ...secret, scope: root }));
const store = openStore({
  ...storeOptionsOf({ secrets, environment: {}, workingDirectory: "/" }),
  limits: { partBytes: PART, largestSingleCopyBytes: PART },
});
afterAll(() => store.close());

const textAt = async (address) => (await store.get(address))?.toString();
const names = async (root, options?) =>
  (await store.list(root, options)).map(({ address }) => address.slice(root.length + 1));
const putAll = (root, paths) => Promise.all(paths.map((path) => store.put(`${root}/${path}`, path)));

if (!findMinio()) {
  test.skip(`the minio store: ${HOW_TO_GET_MINIO}`);
}

describe.each(Object.entries(roots))("the %s store", (_name, newRoot) => {
  test("finds nothing where nothing is", async () => {
    const root = await newRoot();
    await putAll(root, ["folder/file"]);
    for (const path of ["missing", "missing/deeper", "folder", "folder/file/inside"]) {
      expect(await store.get(`${root}/${path}`), path).toBeUndefined();
      expect(await store.stat(`${root}/${path}`), path).toBeUndefined();
    }
    expect(await store.list(`${root}/missing`)).toEqual([]);
    expect(await store.listFolders(`${root}/missing`)).toEqual([]);
    await expect(store.copy(`${root}/missing`, `${root}/copy`)).rejects.toThrow(/no such file/);
  });

  test("changes the tag with the contents", async () => {
    const address = `${await newRoot()}/a/b`;
    await store.put(address, "one");
    const before = await store.stat(address);
    await store.put(address, Buffer.from("two"));
    expect(await textAt(address)).toBe("two");
    expect(before).toMatchObject({ address, size: 3 });
    expect(Math.abs(before.modifiedAt - Date.now())).toBeLessThan(120_000);
    expect((await store.stat(address)).tag).not.toBe(before.tag);
  });

  test("lists in order, shallowly, and after an address", async () => {
    const root = await newRoot();
    await putAll(root, ["t/b", "t/a/2", "t/a/1", "t/a.x", "t/c/d/e", "t2/other"]);
    expect(await names(`${root}/t`)).toEqual(["a.x", "a/1", "a/2", "b", "c/d/e"]);
    expect(await names(`${root}/t`, { shallow: true })).toEqual(["a.x", "b"]);
    expect(await names(`${root}/t`, { after: `${root}/t/a/1` })).toEqual(["a/2", "b", "c/d/e"]);
    expect(await store.listFolders(`${root}/t`)).toEqual([`${root}/t/a`, `${root}/t/c`]);
  });

  test("keeps odd names as they are", async () => {
    const root = await newRoot();
    const odd = ["a b", "a%20b", "k=x%2Fy/z", "q'&<>", "é+:#?"];
    await putAll(root, odd);
    expect(await names(root)).toEqual(odd);
    for (const name of odd) {
      await store.copy(`${root}/${name}`, `${root}/${name}.copy`);
      expect(await textAt(`${root}/${name}.copy`)).toBe(name);
    }
    await store.delete((await store.list(root)).map(({ address }) => address));
    expect(await names(root)).toEqual([]);
  });

  test("lists and deletes more than 1,000 objects", async () => {
    const root = await newRoot();
    const paths = Array.from({ length: 1010 }, (_, index) => String(index).padStart(4, "0"));
    await store.put(`${root}/seed`, "");
    await Promise.all(paths.map((path) => store.copy(`${root}/seed`, `${root}/many/${path}`)));
    expect(await names(`${root}/many`)).toEqual(paths);
    await store.delete(
      [...paths, "missing"].map((path) => `${root}/many/${path}`),
      root,
    );
    expect(await names(root)).toEqual(["seed"]);
  });

  test("lets one of racing writers win", async () => {
    const root = await newRoot();
    const writers = ["a", "b", "c", "d", "e", "f"];
    const won = await Promise.all(writers.map((writer) => store.putIfAbsent(`${root}/log/1`, writer)));
    const winners = writers.filter((_, index) => won[index]);
    expect(winners).toEqual([await textAt(`${root}/log/1`)]);
    expect(await store.putIfAbsent(`${root}/log/1`, winners[0])).toBe(true);
    expect(await names(root, { unfinished: true })).toEqual(["log/1"]);
  });

  describe.each(Object.entries(roots))("copying to the %s store", (_other, otherRoot) => {
    test.each([0, 100, 2 * PART + 7])("%i bytes", async (size) => {
      const [from, folder, contents] = [`${await newRoot()}/from`, await otherRoot(), randomBytes(size)];
      const to = `${folder}/new/to`;
      await store.put(from, contents);
      const { tag } = await store.copy(from, to);
      expect((await store.get(to)).equals(contents)).toBe(true);
      expect(await store.stat(to)).toMatchObject({ size, tag });
      expect(await store.list(folder, { unfinished: true })).toMatchObject([{ address: to, size, tag }]);
    });

    test.each([100, PART + 7])("%i bytes, only if nothing changed", async (size) => {
      const [from, to] = [await newRoot(), `${await otherRoot()}/to`];
      const contents = [randomBytes(size), randomBytes(size), randomBytes(size)];
      await Promise.all(contents.map((bytes, index) => store.put(`${from}/${index}`, bytes)));
      expect(await store.copyIfUnchanged(`${from}/0`, to, "stale")).toBeUndefined();
      const { tag } = await store.copyIfUnchanged(`${from}/0`, to, undefined);
      expect(await store.copyIfUnchanged(`${from}/1`, to, undefined)).toBeUndefined();
      const raced = await Promise.all([1, 2].map((index) => store.copyIfUnchanged(`${from}/${index}`, to, tag)));
      expect(raced.filter(Boolean).map((info) => info.tag)).toEqual([(await store.stat(to)).tag]);
      expect((await store.get(to)).equals(contents[raced[0] ? 1 : 2])).toBe(true);
    });
  });
});
