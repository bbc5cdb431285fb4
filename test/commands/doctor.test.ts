import { describe, expect, it } from "vitest";
import { openStore } from "../../src/stores/open.ts";
import { withReader } from "../support/duckdb-reader.ts";
import { createProject, profileWith } from "../support/project.ts";
import { s3Bucket } from "../support/s3-server.ts";

const MODELS = {
  "models/a.sql": "{{ config(materialized='external') }} select 1 as id",
  "models/b.sql": "{{ config(materialized='external', format='delta') }} select 2 as id",
};

describe("tx doctor", () => {
  it("leaves nothing behind, and finds a missing file, a hold, and a bad profile", async () => {
    const project = createProject({ "profiles.yml": profileWith({ external_root: "lake" }), ...MODELS });
    const before = project.files();
    await project.succeed("doctor");
    expect(project.files().filter((path) => !path.startsWith("logs/"))).toEqual(before);
    expect(project.exists("lake")).toBe(false);
    await project.succeed("build");
    expect((await project.succeed("doctor")).stdout).toContain("2 of 2 exist");

    const file = project.files("lake").find((path) => path.includes("main.a/part-"));
    project.write({ [`lake/${file}`]: null, "tests/never.sql": "select 1", snapshot: null });
    await project.tx("test --publish never");
    const { exit, stderr } = await project.tx("doctor");
    expect(exit).toBe(1);
    for (const text of [`${file} is missing`, "--full-refresh", "`never` failed", "tx catalog pull"]) {
      expect(stderr).toContain(text);
    }
    project.write({ "profiles.yml": profileWith({ extensions: ["no_such_extension"] }) });
    expect(await project.tx("doctor")).toMatchObject({ exit: 1, stdout: expect.stringMatching(/FAIL +extensions/) });
    expect(await project.tx("doctor -t nope")).toMatchObject({
      exit: 1,
      stdout: expect.stringMatching(/FAIL +profile/),
    });
  });

  it("gives the remedy for an untrusted certificate and for a wrong key", async () => {
    const { root, secret, storage, tlsEndpoint, caCertFile } = await s3Bucket();
    const overTls = { ...secret, endpoint: tlsEndpoint, use_ssl: true };
    const doctor = (target: object) =>
      createProject({ "profiles.yml": profileWith({ external_root: root, ...target }) }).tx("doctor");
    const failure = (text: string) => ({ exit: 1, stderr: expect.stringContaining(text) });
    expect(await doctor({ secrets: [overTls] })).toMatchObject(failure("ca_cert_file"));
    expect(await doctor({ secrets: [{ ...secret, secret: "not-the-one" }] })).toMatchObject(failure("does not belong"));
    expect(await doctor({ secrets: [overTls], settings: { ca_cert_file: caCertFile } })).toMatchObject({ exit: 0 });
    const store = openStore(storage);
    expect(await store.list(root, { unfinished: true })).toEqual([]);
    await store.close();
  });
});

describe("tx catalog init-sql", () => {
  it("lets stock DuckDB read a snapshot in a bucket, over TLS and as a follower, and holds no credentials", async () => {
    const { root, secret, keyId, secretKey, tlsEndpoint, caCertFile } = await s3Bucket();
    const publish = [`${root}/bi/lake.duckdb`, { to: `${root}/bi/follow.duckdb`, follow: true }, "local.duckdb"];
    const target = { external_root: `${root}/lake`, schema: "gold", tx: { publish } };
    const project = createProject({ "profiles.yml": profileWith({ ...target, secrets: [secret] }), ...MODELS });
    await project.succeed("build");
    const read = async (line: string) => {
      const { stdout } = await project.succeed(line);
      expect(stdout).not.toContain(secretKey);
      const setUp = stdout.replaceAll("<KEY_ID>", keyId).replaceAll("<SECRET>", secretKey);
      expect(await withReader(":memory:", { setUp }, (reader) => reader.rows("from a, b"))).toEqual(["1 | 2"]);
      return stdout;
    };
    expect(await read(`catalog init-sql ${root}/bi/follow.duckdb`)).toContain("LOAD delta");
    const secrets = [{ ...secret, endpoint: tlsEndpoint, use_ssl: true, scope: root }];
    project.write({ "profiles.yml": profileWith({ ...target, secrets, settings: { ca_cert_file: caCertFile } }) });
    expect(await read("catalog init-sql")).not.toContain("delta");

    project.write({ "profiles.yml": profileWith({ ...target, secrets: [{ ...secret, secret: "not-the-one" }] }) });
    expect(await project.tx("query 'select 1'")).toMatchObject({ exit: 0, stderr: "" });
  });
});
