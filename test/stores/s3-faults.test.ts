import { randomBytes } from "node:crypto";
import { expect, onTestFinished, test } from "vitest";
import { openStore } from "../../src/stores/open.ts";
import { type Rule, startFaultyProxy } from "../support/faulty-proxy.ts";
import { s3Bucket } from "../support/s3-server.ts";

const PART = 5 << 20;

async function behindProxy(rules: Rule[], { limits = {}, singleWriter = false } = {}) {
  const proxy = await startFaultyProxy(await s3Bucket(), rules);
  const store = openStore({ ...proxy.storage, singleWriter, limits: { partBytes: PART, ...limits } });
  onTestFinished(async () => {
    await store.close();
    await proxy.close();
  });
  return { store, root: proxy.root, requests: proxy.requests };
}

test.each([
  { status: 500 },
  { status: 503, code: "SlowDown" },
  { status: 409, code: "ConditionalRequestConflict" },
  "stall",
  "drop-reply",
])("a commit and its reading survive %j", async (fault) => {
  const rules = ["PUT", "GET"].map((method) => ({ fault, method, url: /commit/, times: 2 }));
  const { store, root } = await behindProxy(rules, { limits: { stallMilliseconds: 2000 } });
  expect(await store.putIfAbsent(`${root}/commit`, "mine")).toBe(true);
  expect(String(await store.get(`${root}/commit`))).toBe("mine");
  expect(await store.putIfAbsent(`${root}/commit`, "theirs")).toBe(false);
  expect(rules.map(({ times }) => times)).toEqual([0, 0]);
});

test("a download that stalls halfway is begun again", async () => {
  const { store, root } = await behindProxy([{ fault: "stall-body", method: "GET", times: 1 }], {
    limits: { stallMilliseconds: 2000 },
  });
  await store.put(`${root}/file`, "contents");
  expect(String(await store.get(`${root}/file`))).toBe("contents");
});

test("a lost refusal is still a refusal", async () => {
  const rules: Rule[] = [];
  const { store, root } = await behindProxy(rules);
  await store.putIfAbsent(`${root}/commit`, "theirs");
  rules.push({ fault: "drop-reply", method: "PUT", times: 1 });
  expect(await store.putIfAbsent(`${root}/commit`, "mine")).toBe(false);
});

test("retries come to an end", async () => {
  const { store, root, requests } = await behindProxy([{ fault: { status: 503 } }], { limits: { attempts: 3 } });
  await expect(store.put(`${root}/file`, "")).rejects.toThrow(/cannot write .*HTTP 503/);
  expect(requests).toHaveLength(3);
});

test.each([
  ["drop-reply", 1],
  [{ status: 404, code: "NoSuchUpload" }, 1],
  [{ status: 409, code: "ConditionalRequestConflict" }, 2],
])("a large copy goes by parts inside the server, and survives %j at its end", async (fault, times) => {
  const rules: Rule[] = [];
  const { store, root, requests } = await behindProxy(rules, { limits: { largestSingleCopyBytes: PART, attempts: 2 } });
  const contents = randomBytes(PART + 1);
  await store.put(`${root}/from`, contents);
  rules.push({ fault, method: "POST", url: /uploadId/, times });
  const { tag } = await store.copyIfUnchanged(`${root}/from`, `${root}/to`, undefined);
  expect(requests.filter(({ method }) => method === "GET")).toEqual([]);
  expect(requests.map(({ headers }) => headers["x-amz-copy-source-range"])).toContain(`bytes=${PART}-${PART}`);
  expect((await store.stat(`${root}/to`)).tag).toBe(tag);
  expect((await store.get(`${root}/to`)).equals(contents)).toBe(true);
});

test("a failed upload is aborted and leaves the old object", async () => {
  const { store, root, requests } = await behindProxy([
    { fault: { status: 403, code: "AccessDenied" }, url: /partNumber=2/ },
  ]);
  await store.put(`${root}/file`, "old");
  await expect(store.put(`${root}/file`, randomBytes(PART + 1))).rejects.toThrow(/AccessDenied/);
  expect(requests.at(-1)).toMatchObject({ method: "DELETE", url: expect.stringContaining("uploadId") });
  expect(String(await store.get(`${root}/file`))).toBe("old");
});

test("a bucket is probed once", async () => {
  const { store, root, requests } = await behindProxy([]);
  await Promise.all([store.putIfAbsent(`${root}/1`, "a"), store.putIfAbsent(`${root}/2`, "b")]);
  expect(requests.filter(({ url }) => url.includes(".tx-tmp-")).map(({ method }) => method)).toEqual([
    "PUT",
    "PUT",
    "DELETE",
  ]);
});

const withoutConditions: Rule[] = [
  { fault: "ignore-conditions" },
  { fault: { status: 501, code: "NotImplemented" }, when: ({ headers }) => "if-none-match" in headers },
];

test.each(withoutConditions)("a server with the fault $fault takes commits only from a single writer", async (rule) => {
  const careful = await behindProxy([rule]);
  await expect(careful.store.putIfAbsent(`${careful.root}/1`, "a")).rejects.toMatchObject({
    hint: expect.stringContaining("single_writer: true"),
  });
  expect(await careful.store.list(careful.root, { unfinished: true })).toEqual([]);

  const { store, root } = await behindProxy([rule], { singleWriter: true });
  expect([await store.putIfAbsent(`${root}/1`, "a"), await store.putIfAbsent(`${root}/1`, "b")]).toEqual([true, false]);
  expect(String(await store.get(`${root}/1`))).toBe("a");
});

test("objects are deleted one by one where the server takes no list", async () => {
  const { store, root } = await behindProxy([{ fault: { status: 501, code: "NotImplemented" }, method: "POST" }]);
  await Promise.all([store.put(`${root}/1`, ""), store.put(`${root}/2`, "")]);
  await store.delete([`${root}/1`, `${root}/2`]);
  expect(await store.list(root)).toEqual([]);
});
