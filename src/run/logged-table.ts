import type { Compiler } from "../compile/compiler.ts";
import { TxError } from "../diagnostics/diagnostic.ts";
import { suggest } from "../diagnostics/suggest.ts";
import type { Connection } from "../engine/database.ts";
import { IN_MEMORY } from "../ledger/settings.ts";
import { type ExternalNode, isExternal, planStorage, type StoragePlan } from "../materialize/external/storage-plan.ts";
import type { Manifest, RelationNode } from "../project/manifest.ts";
import { formatOf } from "../tables/storage/formats.ts";
import type { FormatTools } from "../tables/storage/table-format.ts";
import { noVersionsError, parseVersionChoice, type TableUpkeep, upkeepOf } from "../tables/storage/table-upkeep.ts";
import type { Session } from "./session.ts";

/** A model whose format keeps a log of versions, and the means to work on it. */
export interface LoggedTable extends StoragePlan {
  readonly node: ExternalNode;
  readonly upkeep: TableUpkeep;
  readonly tools: FormatTools;
}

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

export function toolsOf({ store, invocation }: Session, connection: Connection): FormatTools {
  return { connection, store, warn: invocation.warn, inform: (message) => invocation.log("info", message) };
}

/** Lends a connection with the profile's settings and secrets, which locks no file. */
export async function withoutLocks<Result>(
  session: Session,
  work: (connection: Connection) => Promise<Result>,
): Promise<Result> {
  const database = await session.openOther({ path: IN_MEMORY, attach: [] });
  return database.withConnection(work);
}

export async function openLoggedTable(
  { session, compiler }: { readonly session: Session; readonly compiler: Compiler },
  node: RelationNode,
  connection: Connection,
): Promise<LoggedTable> {
  if (!isExternal(node)) {
    throw noVersionsError(node.name, `materialized as \`${node.materialized}\` with no \`format\``);
  }
  const plan = await planStorage(node, compiler.context(node, { connect: async () => connection }), session.settings);
  return { ...plan, node, upkeep: await upkeepOf(plan.table), tools: toolsOf(session, connection) };
}

/** A query for the version with this number or of this time. It needs no extension for the table's format. */
export async function earlierVersionSql({ table, upkeep, tools }: LoggedTable, at: string): Promise<string> {
  return formatOf(table.format).readSql(await upkeep.versionAt(table, parseVersionChoice(at), tools));
}
