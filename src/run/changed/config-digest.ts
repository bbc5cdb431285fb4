import { toJsonData, toJsonText } from "../../jinja/index.ts";
import type { StoragePlan } from "../../materialize/external/storage-plan.ts";
import type { NodeConfig, ProjectNode } from "../../project/manifest.ts";
import { digest } from "../../stores/hash.ts";
import type { Workspace } from "../workspace.ts";
import type { FingerprintFormat } from "./fingerprint.ts";

/** These differ from host to host, or are credentials, and change no result. */
const IDLE_SETTING = /^(s3_|http|ca_cert_file$|(worker_)?threads$|memory_limit$|max_(memory|temp_))|_directory$/i;
/** tx calls a project's macros of these names itself, so they show in no compiled SQL. */
const CALLED_BY_TX = /get_incremental_|get_\w*(merge|test)_sql|snapshot_|create_(table|view)_as/;

/** Digests of all that shapes a node's result, other than its SQL and its data. */
export class ConfigDigests {
  private readonly shared: string;
  /** Most nodes share their folder's config. */
  private readonly byConfig = new Map<NodeConfig, string>();

  constructor(
    private readonly workspace: Workspace,
    private readonly format: FingerprintFormat,
  ) {
    const { project, invocation } = workspace;
    const { settings, configOptions } = project.profile.connection;
    const effective = Object.entries({ ...configOptions, ...settings }).filter(([name]) => !IDLE_SETTING.test(name));
    const zone = [invocation.environment.TZ, ...[0, 6].map((month) => new Date(2020, month).getTimezoneOffset())];
    const setsZone = effective.some(([name]) => name.toLowerCase() === "timezone");
    this.shared = digest(
      textOf([effective, setsZone || zone, toJsonData(project.flags), this.macros((name) => CALLED_BY_TX.test(name))]),
    );
  }

  of(node: ProjectNode, plan: StoragePlan | undefined): string {
    const storage = plan && [plan.mode, plan.table.format, plan.table.partitionBy, plan.table.writeOptions];
    return digest(textOf([this.shared, this.digestOf(node.config), storage, this.properties(node)]));
  }

  private digestOf(config: NodeConfig): string {
    const { database, schema, location, external_root, ...placeless } = config;
    const known = this.byConfig.get(config) ?? digest(toJsonText(this.format === 1 ? config : placeless));
    this.byConfig.set(config, known);
    return known;
  }

  private properties(node: ProjectNode): unknown {
    const { invocation, project } = this.workspace;
    if (node.resourceType === "test") {
      return invocation.flags.storeFailures === true;
    }
    if (node.resourceType === "unit_test") {
      // Its overrides may lead the model into any macro.
      return [node.given, node.expect, node.overrides, project.varsFor(node.packageName), this.macros(() => true)];
    }
    if (!("materialized" in node)) {
      return undefined;
    }
    const keepsDocs = Object.values(node.config.persist_docs ?? {}).some(Boolean);
    const columns = node.columns.map(({ name, dataType, constraints, description }) =>
      keepsDocs || dataType || constraints.length > 0 ? [name, dataType, constraints, keepsDocs && description] : [],
    );
    return [columns.flat(), keepsDocs && node.description, node.resourceType === "model" && node.constraints];
  }

  private macros(isWanted: (name: string) => boolean): string[] {
    return this.workspace.manifest.macros
      .filter(({ name, packageName }) => packageName !== "dbt" && isWanted(name))
      .map(({ code }) => code.file.text.slice(code.start, code.end));
  }
}

function textOf(value: unknown): string {
  try {
    return JSON.stringify(value);
  } catch {
    // Only a bigint needs a replacer, which makes every other value slow.
    return JSON.stringify(value, (_, field) => (typeof field === "bigint" ? `${field}n` : field));
  }
}
