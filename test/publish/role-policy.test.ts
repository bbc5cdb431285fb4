import { execFileSync } from "node:child_process";
import { GetObjectCommand, ListObjectsV2Command, PutObjectCommand, S3Client } from "@aws-sdk/client-s3";
import { expect, onTestFinished, test } from "vitest";
import { findMinio, findMinioClient } from "../../.ci/minio.mjs";
import { rolePolicy } from "../../src/publish/roles/policy.ts";
import { openStore } from "../../src/stores/open.ts";
import { createProject, profileWith } from "../support/project.ts";
import { describeBucket, type S3Bucket, s3BucketOn } from "../support/s3-server.ts";
import { scratchFolder } from "../support/scratch.ts";

const GRANT = "grants={'select': ['analyst']}";
const model = (config: string) =>
  `{{ config(materialized='external', ${config}) }} select {{ var('turn', 1) }} as turn, 'x' as part`;

function clientFor({ endpoint, keyId, secretKey }: S3Bucket): S3Client {
  const credentials = { accessKeyId: keyId, secretAccessKey: secretKey };
  return new S3Client({ endpoint: `http://${endpoint}`, region: "us-east-1", forcePathStyle: true, credentials });
}

async function minioUserWith(bucket: S3Bucket, policy: string): Promise<S3Bucket> {
  const [keyId, secretKey] = [bucket.root.slice(-9), "analyst-s3cr3t"];
  const folder = scratchFolder({ "policy.json": policy });
  const env = {
    PATH: process.env.PATH,
    HOME: folder,
    MC_HOST_test: `http://${bucket.keyId}:${bucket.secretKey}@${bucket.endpoint}`,
  };
  const admin = (...words: string[]) => execFileSync(findMinioClient(), ["admin", ...words], { cwd: folder, env });
  admin("user", "add", "test", keyId, secretKey);
  admin("policy", "create", "test", keyId, "policy.json");
  admin("policy", "attach", "test", keyId, "--user", keyId);
  return describeBucket({ ...bucket, keyId, secretKey });
}

async function seaweedfsUserWith(bucket: S3Bucket, policy: string): Promise<S3Bucket> {
  const signer = await clientFor(bucket).config.signer();
  const UserName = bucket.root.slice(-9);
  const call = async (parameters: Record<string, string>) => {
    const body = String(new URLSearchParams({ Version: "2010-05-08", ...parameters }));
    const headers = { host: bucket.endpoint, "content-type": "application/x-www-form-urlencoded" };
    const request = { method: "POST", protocol: "http:", hostname: "127.0.0.1", path: "/", headers, body };
    const response = await fetch(`http://${bucket.endpoint}/`, await signer.sign(request, { signingService: "iam" }));
    const text = await response.text();
    expect(response.status, text).toBe(200);
    return (name: string) => new RegExp(`<${name}>(.*?)<`).exec(text)?.[1] ?? "";
  };
  await call({ Action: "CreateUser", UserName });
  const made = await call({ Action: "CreatePolicy", PolicyName: UserName, PolicyDocument: policy });
  await call({ Action: "AttachUserPolicy", UserName, PolicyArn: made("Arn") });
  const key = await call({ Action: "CreateAccessKey", UserName });
  return describeBucket({ ...bucket, keyId: key("AccessKeyId"), secretKey: key("SecretAccessKey") });
}

/** `userWith` makes a user with no right but those of the policy. */
const SERVERS = [
  { kind: "minio", userWith: minioUserWith },
  { kind: "seaweedfs", userWith: seaweedfsUserWith },
] as const;

test.for(SERVERS)(
  "on $kind, a key with the role's policy reads the role's tables, and is refused all else",
  async ({ kind, userWith }, { skip }) => {
    skip(kind === "minio" && !(findMinio() && findMinioClient()), "needs MinIO and its client `mc`");
    const bucket = await s3BucketOn(kind);
    const { root } = bucket;
    const publish = [
      `${root}/analyst.duckdb.all`,
      { to: `${root}/analyst.duckdb`, role: "analyst" },
      { to: `${root}/follow.duckdb`, role: "analyst", follow: true },
    ];
    const project = createProject({
      "profiles.yml": profileWith({ external_root: root, secrets: [bucket.secret], tx: { publish } }),
      "models/orders.sql": model(`partition_by=['part'], ${GRANT}`),
      "models/orders_private.sql": model("partition_by=['part']"),
      "models/rates.sql": model(GRANT),
      "models/events.sql": model(`format='delta', ${GRANT}`),
      "models/events_private.sql": model("format='delta'"),
      "models/nested_private.sql": `-- {{ ref('events') }}\n${model(`location='${root}/events/_more/nested_private.parquet'`)}`,
    });
    await project.succeed("build");
    const analyst = await userWith(bucket, (await project.succeed("catalog policy analyst")).stdout);
    await project.succeed("build -s orders rates events --vars 'turn: 2'");

    for (const file of ["analyst.duckdb", "follow.duckdb"]) {
      const setUp = `load delta; ${analyst.secretSql}; attach '${root}/${file}' as bi (read_only); use bi`;
      const turns = "select orders.turn, rates.turn, events.turn from orders, rates, events";
      expect(await project.queryFiles(turns, { setUp })).toEqual(["2 | 2 | 2"]);
    }

    const [store, client] = [openStore(bucket.storage), clientFor(analyst)];
    onTestFinished(() => {
      store.close();
      client.destroy();
    });
    const statusOf = (answer: Promise<unknown>) =>
      answer.then(
        () => 200,
        (error) => error.$metadata.httpStatusCode,
      );
    const Bucket = bucket.bucket;
    const prefix = `${root.slice(`s3://${Bucket}/`.length)}/`;
    const names = (await store.list(root)).map(({ address }) => address.slice(root.length + 1));
    const forbidden = names.filter((name) => /_private|\.all$/.test(name) || /^_tx\/shop\/dev\/(?!data\/)/.test(name));
    expect(forbidden.join()).toMatch(/snapshots\/.*analyst.duckdb.all.*nested_private.*events_private.*orders_private/);
    for (const name of names) {
      const got = client.send(new GetObjectCommand({ Bucket, Key: prefix + name }));
      const status = await statusOf(got.then(({ Body }) => Body?.transformToByteArray()));
      expect([name, status]).toEqual([name, forbidden.includes(name) ? 403 : 200]);
    }
    for (const Prefix of ["", prefix, `${prefix}orders`, `${prefix}_tx/`]) {
      expect(await statusOf(client.send(new ListObjectsV2Command({ Bucket, Prefix })))).toBe(403);
    }
    const overwrite = new PutObjectCommand({ Bucket, Key: `${prefix}rates.parquet`, Body: "x" });
    expect(await statusOf(client.send(overwrite))).toBe(403);
  },
);

test("a policy's own marks in a name stand for themselves, and locations are closed unless the role follows", () => {
  const version = { format: "parquet", root: "s3://b/a*b?/$x", location: "s3://b/t.parquet", files: [] };
  const policy = rolePolicy({
    role: "analyst",
    grantedNodes: new Set(["t"]),
    objects: [{ node: "t", content: { kind: "external", version } }],
    destinations: [{ to: "/bi/analyst.duckdb", role: "analyst", follow: false }],
    ledger: "s3://b/_tx",
  });
  const Resource = [`arn:aws:s3:::b/a\${*}b\${?}/\${$}x/*`];
  expect(policy).toEqual({
    Version: "2012-10-17",
    Statement: [{ Effect: "Allow", Action: ["s3:GetObject"], Resource }],
  });
});
