// `npm run start:s3`: the example's `prod` target, on an S3 server that this script installs and starts on loopback.
import { once } from "node:events";
import { fileURLToPath } from "node:url";
import { installTools } from "../.ci/install-tools.mjs";
import { chooseS3Server, startS3Server } from "../.ci/s3-server.mjs";
import { tour } from "./tour.mjs";

await installTools();
const { kind, notice } = chooseS3Server();
console.log(notice);
const folder = fileURLToPath(new URL(`../.cache/example-s3/${kind}`, import.meta.url));
const server = await startS3Server({ kind, folder });
const access = {
  AWS_ACCESS_KEY_ID: server.keyId,
  AWS_SECRET_ACCESS_KEY: server.secretKey,
  S3_ENDPOINT: server.endpoint,
};
try {
  tour({ ...access, DBT_TARGET: "prod", AWS_EC2_METADATA_DISABLED: "true" });
  if (process.argv.includes("--stay")) {
    console.log(`\nThe server is at http://${server.endpoint} until Ctrl-C. Its key is in .ci/s3-server.mjs.`);
    await once(process, "SIGINT");
  }
} finally {
  await server.stop();
}
