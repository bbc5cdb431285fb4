import { readFileSync, writeFileSync } from "node:fs";
import { beforeAll, describe, expect, onTestFinished, test, vi } from "vitest";
import { maskSecrets } from "../../src/diagnostics/secrets.ts";
import { openStore } from "../../src/stores/open.ts";
import { storeOptionsOf } from "../../src/stores/s3/settings.ts";
import { startFaultyProxy } from "../support/faulty-proxy.ts";
import { runPython } from "../support/readers.ts";
import { s3Bucket } from "../support/s3-server.ts";
import { scratchFolder } from "../support/scratch.ts";
import { testEnvironment } from "../support/tools.ts";
import { openTestDatabase } from "./open-test-database.ts";

const bucket = await s3Bucket();
const { root, secret, keyId, secretKey, endpoint, tlsEndpoint, caCertFile } = bucket;
const server = { type: "s3", endpoint, url_style: "path", use_ssl: false };
const overTls = { ...secret, endpoint: tlsEndpoint, use_ssl: true };

beforeAll(async () => {
  const script = `
    import deltalake, pyarrow
    deltalake.write_deltalake(given["root"] + "/delta", pyarrow.table({"n": [7]}), storage_options=given["storageOptions"])`;
  await runPython(script, bucket);
  const store = openStore(bucket.storage);
  await store.put(`${root}/a.csv`, "n\n7\n");
  await store.close();
});

/** Each reads the number 7 in its own way. */
const clients = {
  async sdk(options, at = root) {
    const store = openStore(storeOptionsOf({ environment: {}, workingDirectory: "/", ...options }));
    onTestFinished(() => store.close());
    return BigInt(String(await store.get(`${at}/a.csv`)).slice(2));
  },
  httpfs: async (options, at = root) => (await (await openTestDatabase(options)).rows(`from '${at}/a.csv'`))[0][0],
  delta: async (options, at = root) =>
    (await (await openTestDatabase(options)).rows(`from delta_scan('${at}/delta')`))[0][0],
};

describe.each(Object.entries(clients))("%s", (_name, read) => {
  const awsKeys = { AWS_ACCESS_KEY_ID: keyId, AWS_SECRET_ACCESS_KEY: secretKey };
  const credentials = `[lake]\naws_access_key_id = ${keyId}\naws_secret_access_key = ${secretKey}\n`;

  test.each(
    Object.entries({
      "a secret": { secrets: [secret] },
      "an endpoint written as a URL": {
        secrets: [{ type: "s3", key_id: keyId, secret: secretKey, endpoint: `http://${endpoint}/` }],
      },
      "the secret with the longest scope": {
        secrets: [
          { ...secret, secret: "other-key" },
          { ...secret, scope: ["s3://other", root] },
        ],
      },
      settings: {
        settings: {
          s3_access_key_id: keyId,
          s3_secret_access_key: secretKey,
          s3_endpoint: endpoint,
          s3_use_ssl: false,
          s3_url_style: "path",
        },
      },
      variables: { environment: { ...testEnvironment, ...awsKeys, AWS_ENDPOINT_URL: `http://${endpoint}` } },
      "the credential chain": {
        secrets: [{ ...server, provider: "credential_chain", profile: "lake" }],
        environment: {
          ...testEnvironment,
          AWS_SHARED_CREDENTIALS_FILE: `${scratchFolder({ credentials })}/credentials`,
        },
      },
      "a private authority": { secrets: [overTls], settings: { ca_cert_file: caCertFile } },
    }),
  )("reads with %s", async (_how, options) => {
    expect(await read(options)).toBe(7n);
  });

  test.each([
    ["`key_id`", { key_id: "unknown" }],
    ["`secret`", { secret: "mistyped-key" }],
    ["`endpoint`", { endpoint: "127.0.0.1:1" }],
    ["`use_ssl: false`", { use_ssl: true }],
    ["`use_ssl: true`", { endpoint: tlsEndpoint }],
    ["`url_style: path`", { url_style: "vhost" }],
    ["`ca_cert_file`", overTls],
  ])("names %s when that is wrong", async (setting, change) => {
    const error = await read({ secrets: [{ ...secret, ...change }] }).catch((error) => error);
    expect(error.hint, error.message).toContain(setting);
    expect(`${error.message} ${error.hint}`).not.toMatch(/mistyped-key|s3cr3t/);
  });

  test("names a missing bucket", async () => {
    await expect(read({ secrets: [secret] }, "s3://missing/folder")).rejects.toMatchObject({
      hint: expect.stringContaining("no bucket s3://missing"),
    });
  });

  test("names a wrong region", async () => {
    const proxy = await startFaultyProxy(bucket, [{ fault: { status: 400, code: "AuthorizationHeaderMalformed" } }]);
    onTestFinished(() => proxy.close());
    await expect(read({ secrets: [proxy.secret] })).rejects.toMatchObject({
      hint: expect.stringContaining("`region`"),
    });
  });

  test("names a `ca_cert_file` that is missing", async () => {
    await expect(read({ secrets: [overTls], settings: { ca_cert_file: "none.pem" } })).rejects.toThrow(
      /`ca_cert_file`.*none.pem/,
    );
  });
});

test.each([
  ["gcs", "gs"],
  ["r2", "r2"],
  ["s3", "s3a"],
])("a secret of type %s serves %s://", async (type, scheme) => {
  const options = { secrets: [{ ...secret, type }] };
  const at = root.replace("s3", scheme);
  expect([await clients.sdk(options, at), await clients.httpfs(options, at)]).toEqual([7n, 7n]);
});

describe("secrets are in place", () => {
  async function catalogWithViews() {
    const path = `${scratchFolder()}/lake.duckdb`;
    const { database, rows } = await openTestDatabase({ path, secrets: [secret] });
    await rows(
      `create view far as from '${root}/a.csv'; create view near as from far; create macro m() as table from near`,
    );
    await database.close();
    expect(readFileSync(path).includes(secretKey)).toBe(false);
    return openTestDatabase({ path, secrets: [secret], extensions: ["httpfs"] });
  }

  test.each([
    "from near",
    "begin; create table t as from near; commit; from t",
    "begin; from m()",
    `begin; select 1; from '${root}/a.csv'`,
    `load httpfs -- first\n; from near`,
  ])("for %j", async (sql) => {
    const { rows, loaded } = await catalogWithViews();
    await rows("begin; create table local as select 'https://localhost' as link; commit");
    expect(await loaded()).toEqual([]);
    expect(await rows(sql)).toEqual([[7n]]);
    expect(await rows("select count(*), bool_or(persistent) from duckdb_secrets()")).toEqual([[1n, false]]);
  });

  test("for a macro that was made a moment ago", async () => {
    const { rows } = await catalogWithViews();
    await rows("begin; create table t as select 1; commit");
    await rows(`create macro fresh(file) as table from read_csv('${root}/' || file)`);
    expect(await rows("begin; from fresh('a.csv')")).toEqual([[7n]]);
  });

  test("in a transaction that began before another connection needed them", async () => {
    const { database, rows } = await catalogWithViews();
    await database.withConnection(async (connection) => {
      await connection.run("begin; create table t as select abs(1) as n");
      await Promise.all([rows("from near"), rows("from far")]);
      await connection.run("insert into t from near; commit");
    });
    expect(await rows("from t")).toEqual([[1], [7]]);
  });
});

test("expiring credentials are renewed for DuckDB and the SDK", async () => {
  const folder = scratchFolder();
  const issue = (SecretAccessKey) => {
    const Expiration = new Date(Date.now() + 3_600_000).toISOString();
    writeFileSync(`${folder}/keys`, JSON.stringify({ Version: 1, AccessKeyId: keyId, SecretAccessKey, Expiration }));
  };
  writeFileSync(`${folder}/config`, `[profile lake]\nregion = eu-north-1\ncredential_process = cat ${folder}/keys\n`);
  const environment = { ...testEnvironment, AWS_CONFIG_FILE: `${folder}/config`, AWS_PROFILE: "lake" };
  const options = { secrets: [{ ...server, provider: "credential_chain" }], environment, workingDirectory: folder };
  const { rows, loaded } = await openTestDatabase(options);
  const store = openStore(storeOptionsOf(options));
  onTestFinished(() => store.close());
  expect(storeOptionsOf(options).s3[0].region).toBe("eu-north-1");

  // The keys are issued two hours ago, so that the renewed ones are used at the server's true time.
  vi.useFakeTimers({ toFake: ["Date"], now: Date.now() - 7_200_000 });
  onTestFinished(() => vi.useRealTimers());
  issue("outdated-key");
  await expect(rows(`from '${root}/a.csv'`)).rejects.toThrow(/403/);
  await expect(store.get(`${root}/a.csv`)).rejects.toThrow(/403/);
  vi.useRealTimers();
  issue(secretKey);
  expect(await rows(`from '${root}/a.csv'`)).toEqual([[7n]]);
  expect(String(await store.get(`${root}/a.csv`))).toBe("n\n7\n");
  expect(await loaded()).toEqual(["httpfs"]);
  expect(maskSecrets("outdated-key")).toBe("*****");
});
