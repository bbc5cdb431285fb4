import type { Warn } from "../../diagnostics/diagnostic.ts";
import { rememberSecretsOf } from "../../engine/option-sql.ts";
import type { Attachment, DatabaseOptions, Extension, Retries, Secret } from "../../engine/options.ts";
import { isS3Secret, s3SettingsOf } from "../../stores/s3/settings.ts";
import type { Invocation } from "../invocation.ts";
import type { YamlNode } from "../yaml/node.ts";
import { blaming } from "../yaml/render.ts";
import { readCount, readFlag, readOptions, readText, requireText, warnOfOtherKeys } from "./fields.ts";

const S3_SECRET_KEYS = [
  ..."type name provider scope persistent key_id secret session_token region endpoint url_style use_ssl".split(" "),
  ..."account_id profile refresh validation verify_ssl kms_key_id requester_pays url_compatibility_mode".split(" "),
  ..."http_proxy http_proxy_username http_proxy_password extra_http_headers".split(" "),
];
const ATTACHMENT_KEYS = ["path", "alias", "type", "secret", "read_only", "options", "is_ducklake"];

export function readConnection(output: YamlNode, path: string, invocation: Invocation): DatabaseOptions {
  const { workingDirectory, environment, warn } = invocation;
  const itemsOf = (key: string): YamlNode[] => output.at(key).items();
  const connection = {
    path,
    workingDirectory,
    environment,
    extensions: itemsOf("extensions").map(readExtension),
    settings: readOptions(output.at("settings")),
    configOptions: readOptions(output.at("config_options")),
    secrets: [
      ...itemsOf("secrets").map((node) => readSecret(node, invocation)),
      ...readCredentialProvider(output.at("use_credential_provider")),
    ],
    attach: itemsOf("attach").flatMap((node) => readAttachment(node, warn)),
    retries: readRetries(output.at("retries")),
  };
  rememberSecretsOf(connection);
  return connection;
}

function readExtension(node: YamlNode): Extension {
  if (typeof node.data === "string") {
    return { name: requireText(node) };
  }
  node.record();
  return { name: requireText(node.at("name")), repo: readText(node.at("repo")) };
}

function readSecret(node: YamlNode, invocation: Invocation): Secret {
  const secret = { ...readOptions(node), type: requireText(node.at("type")).toLowerCase() };
  if (readFlag(node.at("persistent"))) {
    invocation.warn({
      message: "tx ignores `persistent`, as it writes no secret to disk",
      at: node.at("persistent").keySpan(),
      hint: "the secret is made anew for each command",
    });
  }
  return isS3Secret(secret) ? checkS3Secret(secret, node, invocation) : secret;
}

function checkS3Secret(secret: Secret, node: YamlNode, invocation: Invocation): Secret {
  const provider = String(secret.provider ?? "config").toLowerCase();
  if (provider !== "config" && provider !== "credential_chain") {
    throw node.at("provider").error(`\`provider\` must be \`config\` or \`credential_chain\`, not \`${provider}\``);
  }
  if (secret.assume_role_arn !== undefined) {
    const hint = "put `role_arn` in a profile of ~/.aws/config, and name that with `profile`";
    throw node.at("assume_role_arn").error("tx does not support `assume_role_arn`", hint);
  }
  const known = Object.fromEntries(
    Object.entries(secret).filter(([key, value]) => S3_SECRET_KEYS.includes(key) && value !== null),
  );
  const spellings = Object.keys(node.record()).filter((key) => S3_SECRET_KEYS.includes(key.toLowerCase()));
  warnOfOtherKeys(node, [...S3_SECRET_KEYS, ...spellings], invocation.warn, {
    chain: "credentials are sought in the AWS SDK's own order",
  });
  blaming(node, () => s3SettingsOf(known, invocation));
  return { ...known, type: secret.type };
}

function readCredentialProvider(node: YamlNode): Secret[] {
  if (!node.data) {
    return [];
  }
  if (node.data !== "aws") {
    throw node.error("`use_credential_provider` can only be `aws`");
  }
  return [{ type: "s3", provider: "credential_chain" }];
}

function readAttachment(node: YamlNode, warn: Warn): Attachment[] {
  warnOfOtherKeys(node, ATTACHMENT_KEYS, warn, { capabilities: "tx takes every catalog to behave like DuckDB's own" });
  const path = requireText(node.at("path"));
  if (/^(ducklake:)?(md|motherduck):/i.test(path)) {
    warn({ message: "tx does not connect to MotherDuck, and leaves this database out", at: node.at("path").span() });
    return [];
  }
  const options = readOptions(node.at("options"));
  const direct = Object.entries({
    type: readText(node.at("type")),
    secret: readText(node.at("secret")),
    read_only: readFlag(node.at("read_only")),
  }).filter(([, value]) => value);
  const [repeated] = direct.find(([key]) => key in options) ?? [];
  if (repeated !== undefined) {
    throw node.at(repeated).error(`\`${repeated}\` is given both here and under \`options\``, "remove one of them");
  }
  return [{ path, alias: readText(node.at("alias")), options: { ...Object.fromEntries(direct), ...options } }];
}

function readRetries(node: YamlNode): Retries | undefined {
  if (Object.keys(node.record()).length === 0) {
    return undefined;
  }
  const listed = node.at("retryable_exceptions");
  const exceptions = listed.data ? listed.items().map(requireText) : ["IOException"];
  return {
    connectAttempts: readCount(node.at("connect_attempts"), 1),
    queryAttempts: readCount(node.at("query_attempts"), 1),
    kinds: exceptions.map((name) => name.replace(/Exception$/, "").replace(/^Transaction$/, "TransactionContext")),
  };
}
