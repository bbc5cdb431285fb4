import { once } from "node:events";
import { mkdtempSync, realpathSync, rmSync } from "node:fs";
import { createServer } from "node:http";
import { tmpdir } from "node:os";
import { basename, join } from "node:path";
import { fileURLToPath } from "node:url";
import { bundle } from "../../.ci/bundle.mjs";
import { installTools } from "../../.ci/install-tools.mjs";
import { chooseS3Server, startS3Server } from "../../.ci/s3-server.mjs";

/** Installs the tools, builds the executable, and starts the run's S3 and Spark servers when a test first asks. */
export default async function setUp(project) {
  await installTools({ browser: true });
  const s3 = chooseS3Server();
  console.log(s3.notice);
  const scratch = realpathSync(mkdtempSync(join(tmpdir(), "tx-test-")));
  const servers = new Map<string, Promise<{ stop(signal: string): Promise<void> }>>();
  const starts = {
    "/minio": () => startS3Server({ kind: "minio", folder: join(scratch, "minio") }),
    "/seaweedfs": () => startS3Server({ kind: "seaweedfs", folder: join(scratch, "seaweedfs") }),
    "/spark": async () => {
      const { startSparkServer } = await import("../../.ci/spark-server.mjs");
      const kind = process.env.TX_TEST_SPARK ?? "sail";
      return startSparkServer({ kind, folder: join(scratch, "spark"), s3: await started(`/${s3.kind}`) });
    },
  };
  const started = (path) => servers.get(path) ?? servers.set(path, starts[path]()).get(path);
  const starter = createServer((request, response) => {
    started(request.url).then(
      (server) => response.end(JSON.stringify(server)),
      (error) => response.writeHead(500).end(String(error)),
    );
  }).listen(0, "127.0.0.1");
  await once(starter, "listening");
  const built = fileURLToPath(new URL(`../../.cache/${basename(scratch)}`, import.meta.url));
  await bundle(built);
  project.provide("executable", join(built, "cli.js"));
  project.provide("scratch", scratch);
  project.provide("s3Kind", s3.kind);
  project.provide("s3Starter", `http://127.0.0.1:${starter.address().port}`);
  return async () => {
    starter.close();
    for (const starting of servers.values()) {
      await (await starting.catch(() => undefined))?.stop("SIGKILL");
    }
    rmSync(built, { recursive: true, force: true });
    rmSync(scratch, { recursive: true, force: true });
  };
}
