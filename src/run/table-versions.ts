import { TxError } from "../diagnostics/diagnostic.ts";
import { suggest } from "../diagnostics/suggest.ts";
import type { Connection } from "../engine/database.ts";
import { relationOf } from "../ledger/objects.ts";
import type { ExternalContent, RelationName, TableContent } from "../ledger/records.ts";
import { IN_MEMORY } from "../ledger/settings.ts";
import type { StoragePlan } from "../materialize/external/storage-plan.ts";
import { isExternal, planStorage } from "../materialize/external/storage-plan.ts";
import type { Manifest, RelationNode } from "../project/manifest.ts";
import { withoutLedger } from "../tables/plan.ts";
import { isReadable } from "../tables/storage/compare-rows.ts";
import { storageOf } from "../tables/storage/storages.ts";
import type { StorageTools } from "../tables/storage/table-storage.ts";
import { storageTools } from "../tables/storage/table-storage.ts";
import type { HistoryEntry, TableUpkeep, VersionChoice } from "../tables/storage/table-upkeep.ts";
import { parseVersionChoice, upkeepOf } from "../tables/storage/table-upkeep.ts";
import type { KeptVersion } from "../tables/versions.ts";
import { chooseVersion, historyOf, keptVersions } from "../tables/versions.ts";
import type { Session } from "./session.ts";
import type { Workspace } from "./workspace.ts";

/** A model's table, and the means to work on its versions. */
export interface OpenTable {
  readonly node: RelationNode;
  readonly relation: RelationName;
  /** Absent for a catalog table. */
  readonly plan: StoragePlan | undefined;
  /** Absent unless its format has a log of its own. The ledger keeps the versions of all others. */
  readonly upkeep: TableUpkeep | undefined;
  readonly tools: StorageTools;
  readonly session: Session;
}

/** One version of a table, by its number in the history. */
export interface NumberedVersion {
  readonly number: number;
  readonly content: ExternalContent | TableContent;
}

type Project = Pick<Workspace, "session" | "compiler" | "manifest">;

/** By its name, by `package.name` or `name.vN`, or by its unique id. A bare name means the latest version. */
export function findModel(manifest: Manifest, name: string): RelationNode {
  const nodes = [...manifest.nodes.values()].filter((node) => "materialized" in node);
  const qualified = nodes.filter(({ uniqueId }) => `.${uniqueId}`.endsWith(`.${name}`));
  const named = nodes.filter((node) => node.name === name);
  const latest = named.filter((node) => node.resourceType !== "model" || node.version === node.latestVersion);
  const [node, other] = [latest, named, qualified].find((found) => found.length > 0) ?? [];
  if (!node) {
    const names = nodes.map((each) => each.name);
    throw new TxError(`there is no model \`${name}\``, { hint: suggest(name, names) ?? "`tx ls` lists the models" });
  }
  if (other) {
    throw new TxError(`\`${name}\` names more than one model`, { hint: `write ${node.uniqueId} or ${other.uniqueId}` });
  }
  return node;
}

/** Lends a connection with the profile's settings and secrets, which locks no file. */
export async function withoutLocks<Result>(
  session: Session,
  work: (connection: Connection) => Promise<Result>,
): Promise<Result> {
  const database = await session.openOther({ path: IN_MEMORY, attach: [] });
  return database.withConnection(work);
}

export async function openModelTable(
  { session, compiler, manifest }: Project,
  node: RelationNode,
  connection: Connection,
): Promise<OpenTable> {
  const { settings, store, invocation } = session;
  const shared = {
    node,
    session,
    relation: relationOf(node, session.catalogName),
    tools: storageTools(store, connection, invocation),
  };
  if (!isExternal(node)) {
    return { ...shared, plan: undefined, upkeep: undefined };
  }
  // A key that may only read a Delta table can still list its versions.
  const ledger = await session
    .ledger()
    .catch((error: unknown) => (error instanceof TxError ? withoutLedger(settings) : Promise.reject(error)));
  const plan = await planStorage(node, compiler.context(node, { connect: async () => connection }), {
    settings,
    ledger,
    manifest,
  });
  return { ...shared, plan, upkeep: await upkeepOf(plan.table) };
}

/** Newest first. */
export async function tableHistory(table: OpenTable): Promise<HistoryEntry[]> {
  const { plan, upkeep, tools } = table;
  return plan && upkeep ? upkeep.history(plan.table, tools) : historyOf(await versionsInLedger(table));
}

/** The newest if none is chosen. */
export async function tableVersionAt(table: OpenTable, at: VersionChoice | undefined): Promise<NumberedVersion> {
  const { plan, upkeep, tools, node } = table;
  if (plan && upkeep) {
    const version = await upkeep.versionAt(plan.table, at, tools);
    return { number: upkeep.numberOf(version), content: { kind: "external", version } };
  }
  const { step, content } = chooseVersion(await versionsInLedger(table), node.name, at);
  const isThere =
    content.kind === "external" ? await isReadable(content.version, tools.store) : content.stored !== undefined;
  if (!isThere) {
    throw new TxError(`the files of version ${step.number} of \`${node.name}\` are gone`, {
      hint: `\`tx table history ${node.name}\` lists the other versions`,
    });
  }
  return { number: step.number, content };
}

/** The version that this one was made from. Undefined for the first. */
export async function tableVersionBefore(
  table: OpenTable,
  { number, content }: NumberedVersion,
): Promise<NumberedVersion | undefined> {
  const { plan, upkeep, tools } = table;
  if (plan && upkeep && content.kind === "external") {
    const version = await upkeep.versionBefore(plan.table, content.version, tools);
    return { number: upkeep.numberOf(version), content: { kind: "external", version } };
  }
  return number === 0 ? undefined : tableVersionAt(table, number - 1);
}

/** A query for the version with this number or of this time. It needs no extension for the table's format. */
export async function earlierVersionSql(
  project: Project,
  node: RelationNode,
  at: string,
  connection: Connection,
): Promise<string> {
  const table = await openModelTable(project, node, connection);
  const { plan, upkeep, tools } = table;
  if (!plan || !upkeep) {
    // Retention would take the files from under a view that read any other table's version.
    throw noLogError(table);
  }
  return storageOf(plan.table.format).readSql(await upkeep.versionAt(plan.table, parseVersionChoice(at), tools));
}

export function noLogError({ node, plan }: OpenTable): TxError {
  const kind = plan ? `stored as ${plan.table.format}` : `materialized as \`${node.materialized}\` with no \`format\``;
  return new TxError(`\`${node.name}\` is ${kind}, which has no log of its own`, {
    hint: "this needs an external or incremental model with `format: delta` or `format: ducklake`",
  });
}

async function versionsInLedger({ session, relation, node }: OpenTable): Promise<KeptVersion[]> {
  const versions = keptVersions(await session.ledger(), relation);
  if (versions.length === 0) {
    const isQuery = ["view", "table_function", "ephemeral"].includes(node.materialized);
    const fault = isQuery
      ? `is materialized as \`${node.materialized}\`, which keeps no log of versions`
      : "has no table yet";
    throw new TxError(`\`${node.name}\` ${fault}`, {
      hint: isQuery ? undefined : `\`tx build -s ${node.name}\` builds it`,
    });
  }
  return versions;
}
