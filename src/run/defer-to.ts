/** `--defer-to TARGET`: unselected parents come from another target's ledger, which is only read. */

import { Compiler } from "../compile/compiler.ts";
import type { RelationName } from "../compile/compiler-types.ts";
import { TxError } from "../diagnostics/diagnostic.ts";
import { Ledger } from "../ledger/ledger.ts";
import { isExternalObject, keyOf, relationOf } from "../ledger/objects.ts";
import type { CatalogObject } from "../ledger/records.ts";
import { type CatalogSettings, catalogSettings, IN_MEMORY } from "../ledger/settings.ts";
import { loadContents } from "../ledger/stored-files.ts";
import type { Lake } from "../materialize/external/lake.ts";
import { loadProject } from "../project/load.ts";
import type { ProjectNode } from "../project/manifest.ts";
import type { Catalog } from "../tables/catalog.ts";
import { standInFor, TRANSIENT_CATALOG } from "./defer/names.ts";
import { parentsOf, subjectOf } from "./parents.ts";
import { hasWork } from "./results.ts";
import { type Deferral, nodesOf, type Workspace } from "./workspace.ts";

/** A workspace in which `ref` to any node but `own` leads to the other target. */
export async function deferTo(workspace: Workspace, target: string, own: ReadonlySet<string>): Promise<Workspace> {
  const { session } = workspace;
  const settings = settingsOf(workspace, target);
  const ledger = await Ledger.open(session.openOtherStore(settings.profile.storage), settings.home, settings.tenant);
  const last = ledger.lastPublication;
  const { objects: published = [], others = [] } = last ? await loadContents(ledger, last.file) : {};
  const objects = objectsOf(ledger, published);
  const relations = new Map<string, RelationName>();
  // Views come last, so that a parent which any of them reads gets a lasting stand-in.
  const readers = nodesOf(workspace, workspace.selected).filter(isRun);
  for (const node of [...readers.filter((each) => !isStoredQuery(each)), ...readers.filter(isStoredQuery)]) {
    const parents = parentsOf(workspace, subjectOf(workspace, node)).filter(({ uniqueId }) => !own.has(uniqueId));
    for (const parent of parents) {
      const object = objects.get(parent.uniqueId);
      if (!object) {
        throw new TxError(`\`${node.name}\` reads \`${parent.name}\`, which the target \`${target}\` has not built`, {
          notes: [`its ledger is ${ledger.address}`],
          hint: `select \`${parent.name}\` too, or build it in \`${target}\` first`,
        });
      }
      const database = isStoredQuery(node) ? session.catalogName : TRANSIENT_CATALOG;
      const { schema, name } = standInFor(object.relation, workspace.project.profile, target);
      relations.set(parent.uniqueId, { database, schema, identifier: name });
    }
  }
  const invocation = { ...workspace.invocation, flags: { ...workspace.invocation.flags, favorState: true } };
  const compiler = new Compiler({ ...workspace, invocation, deferred: relations });
  return { ...workspace, invocation, compiler, deferral: { settings, ledger, objects, others, relations } };
}

export { withStandIns } from "./defer/stand-ins.ts";

/** Two targets that share a location, or a name in one catalog file, would let this command write to the other. */
export function refuseSharedPlaces(workspace: Workspace, lake: Lake, { settings, ledger }: Deferral): void {
  const heads = ledger.heads();
  const locations = new Set(heads.filter(isExternalObject).map(({ content }) => content.version.location));
  const { targetName } = settings.profile;
  for (const node of nodesOf(workspace, workspace.selected).filter(isRun)) {
    const location = lake.knownPlan(node.uniqueId)?.table.location;
    if (location !== undefined && locations.has(location)) {
      throw new TxError(`\`${node.name}\` would write to ${location}, which belongs to the target \`${targetName}\``, {
        hint: "give each target its own `external_root`, or put `target.name` in the location",
      });
    }
    const key = "materialized" in node ? keyOf(relationOf(node, lake.catalog.database.name)) : "";
    const head = sharesFile(lake.catalog, settings) ? ledger.headAt(key) : undefined;
    if (head && !isExternalObject(head)) {
      throw new TxError(`\`${node.name}\` would replace ${key}, which belongs to the target \`${targetName}\``, {
        hint: "give each target its own `schema` or `path`",
      });
    }
  }
}

function sharesFile({ settings }: Catalog, other: CatalogSettings): boolean {
  return settings.profile.path === other.profile.path && other.profile.path !== IN_MEMORY;
}

function settingsOf({ invocation, session }: Workspace, target: string): CatalogSettings {
  const project = loadProject({ ...invocation, flags: { ...invocation.flags, target } });
  const settings = catalogSettings(project, invocation.workingDirectory);
  if (settings.home.ledger === session.settings.home.ledger) {
    throw new TxError(`--defer-to ${target} names the ledger that this command writes to`, {
      hint: "name another target, or choose where to build with --target",
    });
  }
  return settings;
}

/** By node: what the target's readers see, and else its head, which may not be tested yet. */
function objectsOf(ledger: Ledger, published: readonly CatalogObject[]): Map<string, CatalogObject> {
  const unpublished = ledger.liveHeads().filter(({ relation }) => !relation.database);
  return new Map([...unpublished, ...published].map((object) => [object.node, object]));
}

function isRun(node: ProjectNode): boolean {
  return "materialized" in node ? node.materialized !== "ephemeral" : hasWork(node);
}

/** Whether what the node makes may still read its parents after the command. */
function isStoredQuery(node: ProjectNode): boolean {
  const storesRows = ["table", "incremental", "external", "seed", "snapshot"];
  return "materialized" in node ? !storesRows.includes(node.materialized) : node.config.store_failures_as === "view";
}
