import { TxError } from "../../diagnostics/diagnostic.ts";
import { catalogNameOf } from "../../engine/instance.ts";
import type { DatabaseOptions } from "../../engine/options.ts";
import { toAddress } from "../../stores/address.ts";
import { storeOptionsOf } from "../../stores/s3/settings.ts";
import type { StoreOptions } from "../../stores/store-options.ts";
import type { Invocation } from "../invocation.ts";
import type { YamlNode } from "../yaml/node.ts";
import { blaming } from "../yaml/render.ts";
import { readConnection } from "./connection.ts";
import { readCount, readFlag, readText, requireText, warnOfOtherKeys } from "./fields.ts";
import { expandPath } from "./file.ts";
import type { Plugin, Profile } from "./profile.ts";
import { targetData } from "./target-data.ts";
import { readTxSettings } from "./tx-settings.ts";

const KEYS = [
  ..."type path database dbname schema threads external_root plugins disable_transactions tx".split(" "),
  ..."extensions settings config_options secrets use_credential_provider attach retries keep_open".split(" "),
];
const NO_PYTHON = "tx runs no Python";
const UNSUPPORTED = {
  remote: "tx runs DuckDB in its own process, on the file at `path`",
  filesystems: "reach S3, GCS and R2 through `secrets`",
  module_paths: NO_PYTHON,
  flights: NO_PYTHON,
  motherduck_token: "tx does not connect to MotherDuck",
  extension_repositories: "give the extension a `repo` instead",
  capabilities: "tx takes every catalog to behave like DuckDB's own",
  is_ducklake: "`path` is always a DuckDB file",
};

export function catalogPathOf(written: string, invocation: Invocation): string {
  if (written.startsWith(":memory:")) {
    return ":memory:";
  }
  if (/^ducklake:/i.test(written)) {
    throw new TxError("`path` must be a local DuckDB file or `:memory:`, and cannot start with `ducklake:`", {
      hint: "list the DuckLake under `attach` with an `alias`, and set `database` to that alias",
    });
  }
  if (/^(md|motherduck):|^[a-z][\w+.-]+:\/\//i.test(written)) {
    throw new TxError(
      `\`path\` must be a local DuckDB file or \`:memory:\`, and cannot start with \`${written.split(":", 1)}:\``,
      {
        hint: "keep the data elsewhere with `external_root`, and send the catalog there with `tx: {publish: [...]}`",
      },
    );
  }
  return toAddress(expandPath(written, invocation), invocation.workingDirectory);
}

export function readOutput(
  output: YamlNode,
  names: Pick<Profile, "profileName" | "targetName">,
  invocation: Invocation,
): Omit<Profile, "file" | "otherTargets"> {
  checkType(output);
  warnOfOtherKeys(output, KEYS, invocation.warn, UNSUPPORTED);
  const writtenPath = readText(output.at("path")) ?? ":memory:";
  const path = blaming(output.at("path"), () => catalogPathOf(writtenPath, invocation));
  const connection = readConnection(output, path, invocation);
  const tx = readTxSettings(output.at("tx"), path, invocation);
  const facts = {
    ...names,
    path,
    database: readDatabase(output, connection),
    schema: readText(output.at("schema")) ?? "main",
    threads: invocation.flags.threads ?? readCount(output.at("threads"), 1),
    externalRoot: readText(output.at("external_root")),
    disableTransactions: readFlag(output.at("disable_transactions")),
  };
  return {
    ...facts,
    catalogName: catalogNameOf(path),
    plugins: output.at("plugins").items().map(readPlugin),
    target: targetData(output, facts),
    connection,
    storage: { ...readStorage(output, connection), singleWriter: tx.singleWriter },
    tx,
  };
}

function checkType(output: YamlNode): void {
  output.record();
  const type = requireText(output.at("type"));
  if (type !== "duckdb") {
    throw output
      .at("type")
      .error(`tx runs only targets of \`type: duckdb\`, not \`${type}\``, "choose another with --target");
  }
}

function readDatabase(output: YamlNode, { path, attach = [] }: DatabaseOptions): string {
  const node = output.at(output.at("database").data === undefined ? "dbname" : "database");
  const own = catalogNameOf(path);
  const written = readText(node) ?? own;
  if (written === own || `${written}_db` === own) {
    return own;
  }
  if (
    !attach.some((attachment) => (attachment.alias ?? catalogNameOf(attachment.path.replace(/^\w+:/, ""))) === written)
  ) {
    throw node.error(
      `\`database\` is \`${written}\`, but \`path\` opens as \`${own}\``,
      `leave \`database\` out, or set it to \`${own}\` or to the name of an attached database`,
    );
  }
  return written;
}

function readPlugin(node: YamlNode): Plugin {
  node.record();
  return {
    module: requireText(node.at("module")),
    alias: readText(node.at("alias")),
    config: node.at("config").record(),
  };
}

function readStorage(output: YamlNode, connection: DatabaseOptions): StoreOptions {
  return blaming(output.at("settings"), () => storeOptionsOf(connection));
}
