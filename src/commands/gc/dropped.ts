import { existsSync } from "node:fs";
import { TxError } from "../../diagnostics/diagnostic.ts";
import { retiredName } from "../../ledger/histories.ts";
import { hasOwnLog, isExternalObject, isSamePlace, keyOf, placeKey, versionOf } from "../../ledger/objects.ts";
import type { CatalogObject, ExternalContent, Head } from "../../ledger/records.ts";
import { siblingLedgers } from "../../ledger/siblings.ts";
import { isNamedAtRunTime } from "../../materialize/naming.ts";
import { projectScope } from "../../publish/scope.ts";
import type { Workspace } from "../../run/workspace.ts";
import { parentOf } from "../../stores/address.ts";
import { filesAtLocation } from "../../tables/collect/dropped.ts";
import { addressesOfObject, filesReadBy, objectsInUse, shownObjects } from "../../tables/collect/in-use.ts";
import { planExpiry } from "../../tables/collect/retention.ts";
import type { Survey } from "../../tables/collect/survey.ts";
import { claimAddress, claimedHolder } from "../../tables/holders.ts";
import { planOfHead } from "../../tables/plan.ts";
import { fullName, kindOf } from "../../tables/storage/catalog/statements.ts";
import { addressOfFile } from "../../tables/storage/file-scan.ts";
import type { ExternalTable, StorageTools } from "../../tables/storage/table-storage.ts";
import { upkeepOf } from "../../tables/storage/table-upkeep.ts";
import { type PathInUse, pathsRead, userOf } from "./places-in-use.ts";
import type { Sweeper } from "./sweeper.ts";

interface Sweep {
  readonly workspace: Workspace;
  readonly sweeper: Sweeper;
  readonly found: Survey;
  readonly tables: readonly ExternalTable[];
  readonly tools: StorageTools;
}

/** What the tables of deleted models must leave alone. */
interface Claims {
  readonly files: Pick<ReadonlySet<string>, "has">;
  readonly paths: readonly PathInUse[];
}

/** Removes the data of the models that a full build found deleted or disabled. No other command may be running. */
export async function removeDropped(sweep: Sweep): Promise<void> {
  const { workspace, sweeper } = sweep;
  const { ledger } = sweeper;
  const { built, read } = projectScope(workspace, workspace.session.catalogName);
  const gone = ledger.heads().filter((head) => {
    const key = keyOf(head.relation);
    const isInUse = built.has(key) || read.has(key) || ledger.pins().get(key)?.object !== undefined;
    return head.dropped !== undefined && !isInUse && !mayBeAskedForAgain(head, workspace);
  });
  if (gone.length + ledger.formerTables().length === 0) {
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
  const isAskedFor = ({ content }: Head<ExternalContent>): boolean =>
    sweep.tables.some((table) => isSamePlace(table, content.version));
  for (const former of ledger.formerTables().filter((each) => !isAskedFor(each))) {
    if (await clearLocation(sweep, former, claims)) {
      await sweeper.commit([{ type: "forget", keys: [], formerTables: [placeKey(former.content.version)] }]);
    }
  }
}

/** A model that a variable names has a table for each value, and today's value says nothing of the others. */
function mayBeAskedForAgain({ node, keepsRows, dropped }: Head, { manifest }: Workspace): boolean {
  const model = manifest.nodes.get(node);
  const isTable = model?.resourceType === "model" || model?.resourceType === "snapshot";
  return isTable && keepsRows === true && dropped === "node" && isNamedAtRunTime(model, manifest);
}

async function claimsOf({ workspace, sweeper, tables }: Sweep, gone: readonly Head[]): Promise<Claims> {
  const { ledger } = sweeper;
  const expiring = sweeper.isDryRun ? planExpiry(sweeper).publications : [];
  const kept = ledger.publications().filter(({ number }) => !expiring.includes(number));
  const siblings = await siblingLedgers(ledger);
  const heads = [ledger, ...siblings].flatMap((each) => each.heads());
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

/** Removes what tx has put at the table's location. Gives false if that must wait for a kept snapshot. */
async function clearLocation({ sweeper, tools }: Sweep, head: Head<ExternalContent>, claims: Claims): Promise<boolean> {
  const { version } = head.content;
  const { location } = version;
  const holder = await claimedHolder(sweeper, location);
  if (holder && holder.kind !== "this target") {
    tools.inform(`${location} stays, since it belongs to ${holder.name}`);
    return true;
  }
  const placed = await filesAtLocation(sweeper, head, tools);
  const addresses = placed?.map(({ address }) => address) ?? [];
  // A table that has changed its storage within one folder leaves files there that nothing uses.
  const successor = versionOf(sweeper.ledger.headAt(head.relation));
  const isSucceeded = successor?.location === location && !isSamePlace(successor, version);
  const user = isSucceeded ? undefined : userOf(claims.paths, location, addresses);
  if (user !== undefined || placed === undefined) {
    tools.inform(
      `${location} stays, since ${user === undefined ? "another tool has changed it" : `\`${user}\` uses it`}`,
    );
    return true;
  }
  // Snapshots read a table's files under `_tx/`, unless it has a log of its own.
  if (hasOwnLog(version) && addresses.some((address) => claims.files.has(address))) {
    informOfSnapshot(head, tools);
    return false;
  }
  await (sweeper.isDryRun
    ? undefined
    : (await upkeepOf(version))?.drop?.(version, planOfHead(sweeper, head).table, tools));
  const claim = isSucceeded ? undefined : await tools.store.stat(claimAddress(location));
  await sweeper.remove("dropped", [...placed, ...(claim ? [claim] : [])], parentOf(location));
  return true;
}

async function removeTable(sweep: Sweep, head: Head<ExternalContent>, claims: Claims): Promise<void> {
  const { sweeper, found, tools } = sweep;
  const { ledger } = sweeper;
  const { version } = head.content;
  const key = keyOf(head.relation);
  if (!(await clearLocation(sweep, head, claims))) {
    return;
  }
  const own = hasOwnLog(version) ? [] : addressesOfObject(head);
  if (own.some((address) => claims.files.has(address))) {
    informOfSnapshot(head, tools);
    return;
  }
  const retired = (ledger.histories().get(key)?.files ?? []).map((file) => addressOfFile(file.root, file));
  const unread = new Set([...own, ...retired].filter((address) => !claims.files.has(address)));
  await forget(sweeper, head);
  // The survey has listed only what this ledger may delete.
  await sweeper.remove(
    "dropped",
    [...unread].flatMap((address) => found.objects.get(address) ?? []),
    parentOf(version.root),
  );
  await sweeper.commit(() => {
    const { versions = [], files = [] } = ledger.histories().get(key) ?? {};
    const removed = files.filter((file) => unread.has(addressOfFile(file.root, file)));
    return [
      { type: "expire", publications: [], versions: { [key]: versions.map(({ since }) => since) } },
      { type: "removed", files: { [key]: removed.map(retiredName) }, storedFiles: [] },
    ];
  });
}

function informOfSnapshot({ relation }: Head, { inform }: StorageTools): void {
  inform(`The versions of \`${relation.name}\` stay while a kept snapshot reads them; see \`tx.keep\``);
}

function forget(sweeper: Sweeper, { relation, revision }: CatalogObject): Promise<void> {
  const { ledger } = sweeper;
  return sweeper.commit(() => {
    if (ledger.headAt(relation)?.revision !== revision || ledger.livingCommands().length > 0) {
      throw new TxError("another command started meanwhile", { hint: "run `tx catalog gc --dropped` again after it" });
    }
    return [{ type: "forget", keys: [keyOf(relation)], formerTables: [] }];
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
      working.forgetMark(keyOf(head.relation));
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
