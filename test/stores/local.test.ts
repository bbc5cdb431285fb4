import fs from "node:fs";
import { syncBuiltinESMExports } from "node:module";
import { expect, onTestFinished, test, vi } from "vitest";
import { openStore } from "../../src/stores/open.ts";
import { scratchFolder } from "../support/scratch.ts";

const store = openStore();

test("a full disk leaves the old file and no other", async () => {
  const root = scratchFolder({ old: "old", source: "new" });
  const spy = vi.spyOn(fs, "copyFileSync").mockImplementationOnce((_from, to) => {
    fs.writeFileSync(to, "n");
    throw Object.assign(new Error("no space left on device"), { code: "ENOSPC" });
  });
  syncBuiltinESMExports();
  onTestFinished(() => {
    spy.mockRestore();
    syncBuiltinESMExports();
  });
  await expect(store.copy(`${root}/source`, `${root}/old`)).rejects.toThrow(/the disk is full/);
  expect(fs.readdirSync(root)).toEqual(["old", "source"]);
  expect(fs.readFileSync(`${root}/old`, "utf8")).toBe("old");
});

test("rewriting a copy in place leaves the original alone", async () => {
  const root = scratchFolder({ original: "one" });
  await store.copy(`${root}/original`, `${root}/copy`);
  fs.writeFileSync(`${root}/copy`, "two");
  expect(fs.readFileSync(`${root}/original`, "utf8")).toBe("one");
});

test("deleting removes emptied folders, but not the one named", async () => {
  const root = scratchFolder({ "t/a/b/1": "", "t/c/2": "", "t/c/3": "" });
  await store.delete([`${root}/t/a/b/1`, `${root}/t/c/2`], `${root}/t`);
  expect(fs.readdirSync(`${root}/t`)).toEqual(["c"]);
  await store.delete([`${root}/t/c/3`], `${root}/t`);
  expect(fs.readdirSync(`${root}/t`)).toEqual([]);
});

test("what a killed writer left is neither listed nor in the way", async () => {
  const root = scratchFolder({ ".tx-tmp-1": "half", ".tx-tmp-lock": "", source: "new" });
  fs.utimesSync(`${root}/.tx-tmp-lock`, 0, 0);
  expect(await store.list(root)).toMatchObject([{ address: `${root}/source` }]);
  expect(await store.list(root, { unfinished: true })).toHaveLength(3);
  expect(await store.copyIfUnchanged(`${root}/source`, `${root}/copy`, undefined)).toMatchObject({ size: 3 });
});

test("a file where a folder should be is named as the cause", async () => {
  const root = scratchFolder({ file: "" });
  await expect(store.put(`${root}/file/inside`, "")).rejects.toThrow(/a file stands where/);
});

test("an address that no store serves is refused", async () => {
  await expect(store.get("az://container/file")).rejects.toThrow("tx cannot keep files at az://container");
  await expect(store.get("gs://bucket/file")).rejects.toMatchObject({ hint: expect.stringContaining("type: gcs") });
});
