import { existsSync } from "node:fs";
import { mkdtemp, readdir, rm } from "node:fs/promises";
import { tmpdir } from "node:os";
import { basename, join } from "node:path";
import { promisify } from "node:util";
import { messageOf, TxError } from "../diagnostics/diagnostic.ts";
import { quoteText } from "../sql/quote.ts";
import { isRemote } from "../stores/address.ts";
import type { Extension } from "./options.ts";
import type { Setup } from "./setup.ts";

const REPOSITORIES: Readonly<Record<string, string>> = {
  core: "http://extensions.duckdb.org",
  core_nightly: "http://nightly-extensions.duckdb.org",
  community: "http://community-extensions.duckdb.org",
};
/** A name from a profile or from SQL must not choose which package is fetched, so only these are. */
const HAVE_WHEELS = new Set(
  "avro aws azure delta ducklake excel fts httpfs iceberg inet mysql_scanner postgres_scanner spatial sqlite_scanner tpcds tpch vss".split(
    " ",
  ),
);
const PIPS = [["python3", "-m", "pip"], ["python", "-m", "pip"], ["pip"]];
const ANSWER_MILLISECONDS = 3000;
const PIP_MILLISECONDS = 180_000;

/** Installs from DuckDB's repository, or else from PyPI. DuckDB checks the signature when it loads the file. */
export async function installExtension(setup: Setup, extension: Extension): Promise<void> {
  const [version = "", platform = "", custom = "", directory = ""] = await setup.firstRow(
    `select library_version, platform, current_setting('custom_extension_repository'), current_setting('extension_directory')
     from pragma_version(), pragma_platform()`,
  );
  const { name, repo = "core" } = extension;
  const mirror = custom || setup.options.environment.TX_EXTENSION_REPOSITORY;
  const repository = (repo === "core" ? mirror : undefined) || (REPOSITORIES[repo] ?? repo);
  const wheel =
    repo === "core" && HAVE_WHEELS.has(name) && `duckdb-extension-${name.replaceAll("_", "-")}==${version.slice(1)}`;
  const attempts = [
    () => fromRepository(setup, name, repository),
    ...(wheel ? [() => fromWheel(setup, name, wheel)] : []),
  ];
  const notes: string[] = [];
  for (const attempt of attempts) {
    try {
      return await attempt();
    } catch (error) {
      notes.push(messageOf(error).split("\n", 1).join());
    }
  }
  const file = `${name}.duckdb_extension`;
  const download = `${REPOSITORIES[repo] ?? repo}/${version}/${platform}/${file}.gz`;
  throw new TxError(`DuckDB's extension \`${name}\` is needed, and is not installed`, {
    notes,
    hint: [
      `on a machine with a network, download and unpack ${download}${wheel ? ` or the PyPI wheel ${wheel}` : ""}`,
      `then copy ${file} to ${directory || "~/.duckdb/extensions"}/${version}/${platform}/ on this one`,
    ].join("\n"),
  });
}

async function fromRepository(setup: Setup, name: string, repository: string): Promise<void> {
  if (!(await mayAnswer(setup, repository))) {
    throw new TxError(`${repository} cannot be reached`);
  }
  await setup.run(`install ${quoteText(name)} from ${quoteText(repository)}`);
}

/** Where packets are dropped, INSTALL waits for minutes. Through a proxy, only DuckDB's own attempt can tell. */
async function mayAnswer(setup: Setup, repository: string): Promise<boolean> {
  if (!isRemote(repository)) {
    return existsSync(repository);
  }
  const [proxy] = await setup.firstRow("select current_setting('http_proxy')");
  if (proxy || !repository.startsWith("http")) {
    return true;
  }
  try {
    await fetch(repository, { method: "HEAD", redirect: "manual", signal: AbortSignal.timeout(ANSWER_MILLISECONDS) });
    return true;
  } catch {
    return false;
  }
}

async function fromWheel(setup: Setup, name: string, wheel: string): Promise<void> {
  const folder = await mkdtemp(join(tmpdir(), "tx-extension-"));
  try {
    await unpackWheel(setup, wheel, folder);
    const files = await readdir(folder, { recursive: true });
    const file = files.find((path) => basename(path) === `${name}.duckdb_extension`);
    if (file === undefined) {
      throw new TxError(`the wheel ${wheel} does not hold the extension`);
    }
    await setup.run(`install ${quoteText(join(folder, file))}`);
  } finally {
    await rm(folder, { recursive: true, force: true });
  }
}

async function unpackWheel(setup: Setup, wheel: string, folder: string): Promise<void> {
  const execute = promisify((await import("node:child_process")).execFile);
  // Wheels only, so that none of the package's code runs.
  const flags = "install --quiet --no-deps --no-input --only-binary :all: --retries 0 --timeout 5".split(" ");
  const options = { cwd: folder, env: setup.options.environment, timeout: PIP_MILLISECONDS };
  for (const [program = "", ...prefix] of PIPS) {
    const isAtHand = await execute(program, [...prefix, "--version"], options).catch(() => false);
    if (isAtHand) {
      await execute(program, [...prefix, ...flags, "--target", folder, wheel], options).catch((cause: unknown) => {
        throw new TxError(`pip could not fetch ${wheel}`, { cause });
      });
      return;
    }
  }
  throw new TxError("pip, which could fetch it from PyPI, is not installed");
}
