// Finds MinIO and its client, and installs conda-forge's builds if there is no MinIO and micromamba is at hand.
import { spawnSync } from "node:child_process";
import { existsSync, rmSync } from "node:fs";
import { delimiter, join } from "node:path";
import { fileURLToPath } from "node:url";

const PREFIX = fileURLToPath(new URL("../.cache/minio", import.meta.url));
const PACKAGES = ["minio-server=2025.01.20.14.49.07", "minio-client=2025.08.13.08.35.41"];

export const HOW_TO_GET_MINIO = "put `minio`, or `micromamba` to install it, on the PATH";

export function findMinio() {
  return findPrograms("minio")[0];
}

export function findMinioClient() {
  // Midnight Commander is called `mc` too.
  const isMinios = (path) => /minio/i.test(spawnSync(path, ["--version"], { encoding: "utf8" }).stdout ?? "");
  return [...findPrograms("mcli"), ...findPrograms("mc")].find(isMinios);
}

/** A failure is only a warning, since SeaweedFS can stand in. */
export function installMinio() {
  const [micromamba] = findPrograms("micromamba");
  if (findMinio() || !micromamba) {
    return;
  }
  const words = ["create", "--yes", "--quiet", "--prefix", PREFIX, "--override-channels", "--channel", "conda-forge"];
  const { status } = spawnSync(micromamba, [...words, ...PACKAGES], { stdio: ["ignore", "inherit", "inherit"] });
  if (status !== 0) {
    rmSync(PREFIX, { recursive: true, force: true });
    console.warn("warning: micromamba could not install MinIO from conda-forge");
  }
}

function findPrograms(name) {
  const folders = [...(process.env.PATH ?? "").split(delimiter).filter(Boolean), join(PREFIX, "bin")];
  return folders.map((folder) => join(folder, name)).filter((path) => existsSync(path));
}
