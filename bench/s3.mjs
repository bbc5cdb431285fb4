import { randomUUID } from "node:crypto";
import { rmSync } from "node:fs";
import { join } from "node:path";
import { startS3Server } from "../.ci/s3-server.mjs";
import { cache } from "./set-up.mjs";

const folder = join(cache, "s3");
let server;

/** The variables that point the projects' `s3` target at a new, empty folder of a local server. */
export async function s3Variables() {
  // The figures in docs/performance.md are SeaweedFS's, and must not depend on what a machine has installed.
  server ??= await startS3Server({ kind: "seaweedfs", folder });
  return {
    BENCH_S3_ROOT: `s3://${server.bucket}/${randomUUID()}`,
    BENCH_S3_ENDPOINT: server.endpoint,
    AWS_ACCESS_KEY_ID: server.keyId,
    AWS_SECRET_ACCESS_KEY: server.secretKey,
  };
}

export async function stopS3() {
  await server?.stop("SIGKILL");
  server = undefined;
  rmSync(folder, { recursive: true, force: true });
}
