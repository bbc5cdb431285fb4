import { existsSync } from "node:fs";
import { TxError } from "../../diagnostics/diagnostic.ts";
import { type CatalogObject, type ExternalContent, isExternalObject, keyOf } from "../../ledger/objects.ts";
import { siblingLedgers } from "../../ledger/siblings.ts";
import type { Head } from "../../ledger/state.ts";
import { projectScope } from "../../publish/scope.ts";
import type { Workspace } from "../../run/workspace.ts";
import { joinAddress, parentOf } from "../../stores/address.ts";
import { filesAtLocation, versionFiles } from "../../tables/collect/dropped.ts";
import { addressesOfObject, filesReadBy, objectsInUse, shownObjects } from "../../tables/collect/in-use.ts";
import { planExpiry } from "../../tables/collect/retention.ts";
import type { Survey } from "../../tables/collect/survey.ts";
import { fullName, kindOf } from "../../tables/storage/catalog/statements.ts";
import { formatOf } from "../../tables/storage/formats.ts";
import type { ExternalTable, FormatTools } from "../../tables/storage/table-format.ts";
import { type PathInUse, pathsRead, userOf } from "./places-in-use.ts";
import type { Sweeper } from "./sweeper.ts";

interface Sweep {
  readonly workspace: Workspace;
  readonly sweeper: Sweeper;
  readonly found: Survey;
  readonly tables: readonly ExternalTable[];
  readonly tools: FormatTools;
}

/** What the tables of deleted models must leave alone. */
interface Claims {
  readonly files: Pick<ReadonlySet<string>, "has">;
  readonly paths: readonly PathInUse[];
}

/** Removes the data of the models that a full build found deleted or disabled. No other command may be running. */
export async function removeDropped(sweep: Sweep): Promise<void> {
  const { workspace, sweeper } = sweep;
  const { state } = sweeper.ledger;
  const { built, read } = projectScope(workspace.manifest, workspace.session.catalogName);
  const isGone = ([key, head]: [string, Head]): boolean =>
    head.dropped === true && !built.has(key) && !read.has(key) && !state.pins.get(key)?.object;
  const gone = [...state.heads].filter(isGone).map(([, head]) => head);
  if (gone.length === 0) {
    return;
  }
  const claims = await claimsOf(sweep, gone);
  const isDropped = await dropFromCatalog(sweep, gone);
  for (const head of gone) {
    if (isExternalObject(head)) {
      await removeTable(sweep, head, claims);
    } else if (isDropped) {
      await forget(sweeper, head);
    }
  }
}

async function claimsOf({ workspace, sweeper, tables }: Sweep, gone: readonly Head[]): Promise<Claims> {
  const { ledger, settings, command } = sweeper;
  const expiring = sweeper.isDryRun ? planExpiry(ledger.state, settings.profile.tx.keep, command).publications : [];
  const kept = ledger.state.publications.filter(({ number }) => !expiring.includes(number));
  const siblings = await siblingLedgers(ledger);
  const heads = [ledger, ...siblings].flatMap(({ state }) => [...state.heads.values()]);
  const staying = heads.filter((head) => !gone.includes(head));
  const shown = await Promise.all([shownObjects(ledger, kept), ...siblings.map(objectsInUse)]);
  const written = staying
    .filter(isExternalObject)
    .map(({ relation, content }) => ({ ...content.version, ...relation }));
  return {
    files: filesReadBy([...staying, ...shown.flat()]),
    paths: [
      ...[...tables, ...written].map(({ name, location }) => ({ user: name, address: location })),
      ...pathsRead(workspace),
    ],
  };
}

async function removeTable(sweep: Sweep, head: CatalogObject<ExternalContent>, claims: Claims): Promise<void> {
  const { sweeper, found, tools } = sweep;
  const { location, root, format } = head.content.version;
  const placed = await filesAtLocation(head.content, tools);
  const addresses = placed?.map(({ address }) => address) ?? [];
  const user = userOf(claims.paths, location, addresses);
  const isHandedOn = user !== undefined && formatOf(format).hasOwnLog;
  if (!isHandedOn && [...addressesOfObject(head), ...addresses].some((address) => claims.files.has(address))) {
    tools.inform(`The versions of \`${head.relation.name}\` stay while a kept snapshot reads them; see \`tx.keep\``);
    // Snapshots read a table's files under `_tx/`, unless it has a log of its own.
    await sweeper.remove("dropped", user || formatOf(format).hasOwnLog ? [] : (placed ?? []), parentOf(location));
    return;
  }
  if (user !== undefined || placed === undefined) {
    tools.inform(
      `${location} stays, since ${user === undefined ? "another tool has changed it" : `\`${user}\` uses it`}`,
    );
  } else {
    await sweeper.remove("dropped", placed, parentOf(location));
  }
  const versions = new Set(versionFiles(sweeper.ledger.state, head).filter((address) => !claims.files.has(address)));
  await forget(sweeper, head);
  await sweeper.remove(
    "dropped",
    [...versions].flatMap((address) => found.objects.get(address) ?? []),
    parentOf(root),
  );
  await sweeper.commit((state) => {
    const removed = state.retired.filter((files) =>
      files.paths.every((path) => versions.has(joinAddress(files.root, path))),
    );
    return [{ type: "removed", retired: removed.map(({ id }) => id), storedFiles: [] }];
  });
}

function forget(sweeper: Sweeper, { relation, revision }: CatalogObject): Promise<void> {
  const key = keyOf(relation);
  return sweeper.commit((state) => {
    if (state.heads.get(key)?.revision !== revision || state.running.size > 0) {
      throw new TxError("another command started meanwhile", { hint: "run `tx catalog gc --dropped` again after it" });
    }
    return [{ type: "forget", keys: [key] }];
  });
}

/** False if the working catalog is locked, or refuses. */
async function dropFromCatalog({ workspace: { session }, sweeper }: Sweep, gone: readonly Head[]): Promise<boolean> {
  const say = (verb: string, { relation }: Head): void =>
    session.invocation.log("info", `${verb} ${relation.schema}.${relation.name} from the working catalog`);
  if (!existsSync(session.project.profile.path)) {
    return true;
  }
  if (sweeper.isDryRun) {
    for (const head of gone) {
      say("Would drop", head);
    }
    return true;
  }
  try {
    const { working, database } = await session.catalog();
    for (const head of gone.filter((each) => each.relation.database === undefined && working.has(each))) {
      const sql = `drop ${kindOf(head.content)} if exists ${fullName(head.relation, database.name)}`;
      await database.withConnection((connection) => connection.run(sql));
      say("Dropped", head);
    }
    return true;
  } catch (error) {
    if (!(error instanceof TxError)) {
      throw error;
    }
    session.invocation.warn({
      message: `the views and tables of deleted models stay in the working catalog: ${error.message}`,
      hint: "they are in no new snapshot",
    });
    return false;
  }
}
