// A real S3 server (MinIO or SeaweedFS) on loopback, over plain HTTP and over HTTPS with a private authority.
import { execFileSync, spawn } from "node:child_process";
import { once } from "node:events";
import { existsSync, mkdirSync, openSync, readFileSync, writeFileSync } from "node:fs";
import { createServer } from "node:net";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { fileURLToPath } from "node:url";
import { PutObjectCommand, S3Client } from "@aws-sdk/client-s3";
import { findMinio, HOW_TO_GET_MINIO } from "./minio.mjs";
import { startTlsRelay } from "./tls-relay.mjs";

const WEED = fileURLToPath(new URL("../.cache/tools/bin/weed", import.meta.url));
const WEED_SERVICES = ["master", "volume", "filer", "s3", "admin"];
const START_MILLISECONDS = 90_000;

const KINDS = { minio: { name: "MinIO", prepare: minio }, seaweedfs: { name: "SeaweedFS", prepare: seaweedfs } };

/** The `kind` that TX_TEST_S3 names, or else MinIO if it is there, with a `notice` for the user. Needs `installTools` to have run. */
export function chooseS3Server() {
  const wanted = process.env.TX_TEST_S3 || undefined;
  if (wanted !== undefined && !Object.hasOwn(KINDS, wanted)) {
    throw new Error(`TX_TEST_S3 is \`${wanted}\`, and must be \`minio\` or \`seaweedfs\``);
  }
  const hasMinio = findMinio() !== undefined;
  if (wanted === "minio" && !hasMinio) {
    throw new Error(`TX_TEST_S3 asks for MinIO, which is not installed: ${HOW_TO_GET_MINIO}`);
  }
  const kind = wanted ?? (hasMinio ? "minio" : "seaweedfs");
  const missing = hasMinio ? "" : ` Nothing runs on MinIO, which is not installed: ${HOW_TO_GET_MINIO}.`;
  return { kind, notice: `The S3 server is ${KINDS[kind].name}.${missing}` };
}

/** Keeps its data in `folder`, and resolves once the bucket takes writes. Needs `installTools` to have run. */
export async function startS3Server({ kind, folder, bucket = "lake", keyId = "tx-key", secretKey = "tx-s3cr3t-key" }) {
  mkdirSync(join(folder, "data"), { recursive: true });
  makeCertificates(folder);
  const { command, env, port, tlsPort, relay } = await KINDS[kind].prepare({ folder, bucket, keyId, secretKey });
  const logFile = join(folder, "server.log");
  const log = openSync(logFile, "w");
  const child = spawn(command[0], command.slice(1), { cwd: folder, env, stdio: ["ignore", log, log] });
  await once(child, "spawn").catch((error) => {
    relay?.close();
    throw error;
  });
  const exited = once(child, "exit");
  process.once("exit", () => child.kill("SIGKILL"));
  const server = {
    kind,
    bucket,
    keyId,
    secretKey,
    endpoint: `127.0.0.1:${port}`,
    tlsEndpoint: `127.0.0.1:${tlsPort}`,
    caCertFile: join(folder, "ca.pem"),
    /** SIGKILL is quicker, for data that need not be kept. */
    async stop(signal = "SIGTERM") {
      relay?.close();
      child.kill(signal);
      await exited;
    },
  };
  if (!(await becomesWritable(server, child))) {
    await server.stop("SIGKILL");
    throw new Error(`${KINDS[kind].name} did not start:\n${readFileSync(logFile, "utf8").slice(-2000)}`);
  }
  return server;
}

async function minio({ folder, bucket, keyId, secretKey }) {
  const [port, tlsPort] = await freePorts(2);
  // MinIO takes a folder for a bucket.
  mkdirSync(join(folder, "data", bucket), { recursive: true });
  const [cert, key] = ["server.pem", "server.key"].map((name) => readFileSync(join(folder, name)));
  // An empty folder of certificates keeps it from taking the user's own, and so from speaking TLS.
  const flags = ["--address", `127.0.0.1:${port}`, "--certs-dir", join(folder, "no-certificates")];
  return {
    command: [findMinio(), "server", join(folder, "data"), ...flags],
    env: {
      HOME: folder,
      MINIO_ROOT_USER: keyId,
      MINIO_ROOT_PASSWORD: secretKey,
      MINIO_BROWSER: "off",
      MINIO_UPDATE: "off",
      MINIO_CALLHOME_ENABLE: "off",
    },
    port,
    tlsPort,
    relay: await startTlsRelay({ port: tlsPort, toPort: port, cert, key }),
  };
}

async function seaweedfs({ folder, bucket, keyId, secretKey }) {
  const names = [...WEED_SERVICES.flatMap((name) => [`${name}.port`, `${name}.port.grpc`]), "s3.port.https"];
  const free = await freePorts(names.length);
  const ports = Object.fromEntries(names.map((name, index) => [name, free[index]]));
  const flags = {
    ...ports,
    dir: join(folder, "data"),
    bucket,
    ip: "127.0.0.1",
    "ip.bind": "127.0.0.1",
    "master.telemetry": false,
    "admin.ui": false,
    webdav: false,
    "s3.port.iceberg": 0,
    "s3.port.lance": 0,
    "s3.autoCreateBucket": false,
    "s3.iam.readOnly": false,
    "s3.cert.file": join(folder, "server.pem"),
    "s3.key.file": join(folder, "server.key"),
  };
  return {
    command: [WEED, "mini", ...Object.entries(flags).map(([name, value]) => `-${name}=${value}`)],
    env: { AWS_ACCESS_KEY_ID: keyId, AWS_SECRET_ACCESS_KEY: secretKey },
    port: ports["s3.port"],
    tlsPort: ports["s3.port.https"],
  };
}

async function becomesWritable(server, child) {
  process.env.AWS_SDK_JS_NODE_VERSION_SUPPORT_WARNING_DISABLED = "true";
  const client = new S3Client({
    endpoint: `http://${server.endpoint}`,
    region: "us-east-1",
    forcePathStyle: true,
    maxAttempts: 1,
    credentials: { accessKeyId: server.keyId, secretAccessKey: server.secretKey },
  });
  const deadline = Date.now() + START_MILLISECONDS;
  try {
    while (child.exitCode === null && Date.now() < deadline) {
      // Large enough to need one of SeaweedFS's volumes, which are the last part to come up.
      const write = new PutObjectCommand({ Bucket: server.bucket, Key: ".ready", Body: Buffer.alloc(8192) });
      if (await client.send(write, { abortSignal: AbortSignal.timeout(10_000) }).catch(() => false)) {
        return true;
      }
      await sleep(100);
    }
    return false;
  } finally {
    client.destroy();
  }
}

export async function freePorts(count) {
  const servers = Array.from({ length: count }, () => createServer().listen(0, "127.0.0.1"));
  await Promise.all(servers.map((server) => once(server, "listening")));
  const ports = servers.map((server) => server.address().port);
  await Promise.all(servers.map((server) => once(server.close(), "close")));
  return ports;
}

function makeCertificates(folder) {
  if (existsSync(join(folder, "server.pem"))) {
    return;
  }
  const openssl = (line) => execFileSync("openssl", line.split(" "), { cwd: folder, stdio: "pipe" });
  const newKey = "-newkey ec -pkeyopt ec_paramgen_curve:prime256v1 -nodes";
  writeFileSync(join(folder, "server.ext"), "subjectAltName=IP:127.0.0.1,DNS:localhost\n");
  openssl(`req -x509 ${newKey} -days 3650 -subj /CN=tx-local-authority -keyout ca.key -out ca.pem`);
  openssl(`req ${newKey} -subj /CN=localhost -keyout server.key -out server.csr`);
  openssl(
    "x509 -req -in server.csr -CA ca.pem -CAkey ca.key -set_serial 1 -days 3650 -extfile server.ext -out server.pem",
  );
}
