// Installs what the tests need besides Node: S3 servers, outside readers and DuckDB's extensions.
import { execFileSync } from "node:child_process";
import { existsSync, linkSync, mkdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { fileURLToPath } from "node:url";
import { installChromium } from "./chromium.mjs";
import { installMinio } from "./minio.mjs";

const requirements = fileURLToPath(new URL("tools.txt", import.meta.url));
const cache = fileURLToPath(new URL("../.cache", import.meta.url));
const tools = join(cache, "tools");
const stamp = join(tools, "installed.txt");
const lock = join(cache, "tools.lock");

// INSTALL from a file puts each extension in ~/.duckdb, where every DuckDB of this version looks for it.
const INSTALL_EXTENSIONS = `
import duckdb, glob, sysconfig
for path in glob.glob(sysconfig.get_path("purelib") + "/duckdb_extension_*/extensions/*/*.duckdb_extension"):
    duckdb.install_extension(path)
`;

/** Only the tests ask for a `browser`, which may take the system's package manager. */
export async function installTools({ browser = false } = {}) {
  mkdirSync(cache, { recursive: true });
  await takeLock();
  try {
    const wanted = readFileSync(requirements, "utf8");
    if (!existsSync(stamp) || readFileSync(stamp, "utf8") !== wanted) {
      run("python3", ["-m", "venv", tools]);
      run(join(tools, "bin/pip"), ["install", "--quiet", "--disable-pip-version-check", "-r", requirements]);
      writeFileSync(stamp, wanted);
    }
    if (!hasExtensions(wanted)) {
      run(join(tools, "bin/python"), ["-c", INSTALL_EXTENSIONS]);
    }
    installMinio();
    if (browser) {
      installChromium();
    }
  } finally {
    rmSync(lock);
  }
}

function hasExtensions(wanted) {
  const system = process.platform === "darwin" ? "osx" : process.platform;
  const platform = `${system}_${process.arch === "x64" ? "amd64" : process.arch}`;
  return [...wanted.matchAll(/^duckdb-extension-(.+)==(.+)$/gm)].every(([, name, version]) => {
    const file = `${name.replaceAll("-", "_")}.duckdb_extension`;
    return existsSync(join(process.env.HOME ?? "", ".duckdb/extensions", `v${version}`, platform, file));
  });
}

function run(command, args) {
  execFileSync(command, args, { stdio: ["ignore", "inherit", "inherit"] });
}

async function takeLock() {
  const claim = `${lock}.${process.pid}`;
  writeFileSync(claim, String(process.pid));
  while (!tryLink(claim)) {
    await sleep(100);
  }
  rmSync(claim);
}

function tryLink(claim) {
  try {
    linkSync(claim, lock);
    return true;
  } catch (error) {
    if (error.code !== "EEXIST") {
      throw error;
    }
    removeIfAbandoned();
    return false;
  }
}

function removeIfAbandoned() {
  try {
    process.kill(Number(readFileSync(lock, "utf8")), 0);
  } catch (error) {
    if (error.code === "ESRCH") {
      rmSync(lock, { force: true });
    }
  }
}

if (process.argv[1] === fileURLToPath(import.meta.url)) {
  await installTools({ browser: true });
}
