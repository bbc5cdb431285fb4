/** The only code that moves a head. */

import type { Change } from "../ledger/entries.ts";
import { hasOwnLog, isExternalObject, isSamePlace, keyOf, rowsRevisionOf, versionOf } from "../ledger/objects.ts";
import type { CatalogObject, Content, ExternalContent, RelationName } from "../ledger/records.ts";
import type { Placement, TableVersion } from "../ledger/table-version.ts";
import { digest } from "../stores/hash.ts";
import type { Catalog } from "./catalog.ts";
import { nameOfNode } from "./refusals.ts";
import { portableContent } from "./storage/catalog/statements.ts";
import { WriteConflict } from "./storage/table-storage.ts";

/** What a node's run read. */
export interface RunRecord {
  /** By key, the revision of each parent, and of the node's own table if it read that. */
  readonly read: Readonly<Record<string, string>>;
  readonly isEmpty: boolean;
}

/** The next revision of a relation. */
export interface Move<Kind extends Content = Content> {
  readonly node: string;
  readonly relation: RelationName;
  readonly content: Kind;
  readonly keepsRows: boolean;
  /** For the table's history. */
  readonly operation: string;
  /** The head that it was made on. */
  readonly from: CatalogObject | undefined;
  /** Absent if no run of the node made it. */
  readonly run?: RunRecord;
  readonly hasSameRows?: boolean;
  /** It is not made from `from`, whose rows are given up. */
  readonly isFork?: boolean;
  /** What the location has of it already. */
  readonly placement?: Placement;
  /** Further changes for the same entry. */
  readonly alongside?: (object: CatalogObject) => readonly Change[];
}

export interface Commit<Kind extends Content> {
  readonly object: CatalogObject<Kind>;
  /** Settles once the ledger has it. */
  readonly done: Promise<void>;
}

/**
 * A run that makes all its rows anew may follow any head, so nothing need wait for its commit. Every other move is
 * refused with a `WriteConflict` if the head is no longer the one that it was made on.
 */
export function commit<Kind extends Content>(catalog: Catalog, move: Move<Kind>): Commit<Kind> {
  const object = objectFor(catalog, move);
  const isLogged = isExternalObject(object) && hasOwnLog(object.content.version);
  const mayFollowAny = move.run !== undefined && !move.keepsRows && !isLogged;
  const done = catalog.commit(
    () => {
      if (!mayFollowAny && catalog.headAt(move.relation)?.revision !== move.from?.revision) {
        if (isLogged) {
          catalog.discardedVersions.push(digest(object.content.version.id));
        }
        throw headConflict(move.node);
      }
      return changesOf(catalog, move, object);
    },
    move.run && !move.keepsRows ? "soon" : "now",
  );
  // Whoever needs it awaits this later; until then a failure must not count as unhandled.
  done.catch(() => undefined);
  return { object, done };
}

/** As `commit`, for a version that its table's own log has already. If the head has moved, the log says whose is newer. */
export function commitLogged(
  catalog: Catalog,
  move: Move<ExternalContent>,
  newestInLog: () => Promise<TableVersion | undefined>,
): Commit<ExternalContent> {
  const first = commit(catalog, move);
  const followLog = async (error: unknown): Promise<void> => {
    const from = catalog.headAt(move.relation);
    const isOfOtherLog =
      !isSamePlace(versionOf(from), move.content.version) || versionOf(from)?.log !== move.content.version.log;
    if (!(error instanceof WriteConflict) || (isOfOtherLog && move.keepsRows)) {
      throw error;
    }
    const version = (await newestInLog()) ?? move.content.version;
    await commit(catalog, { ...move, from, hasSameRows: false, content: { ...move.content, version } }).done.catch(
      followLog,
    );
  };
  const done = first.done.catch(followLog);
  done.catch(() => undefined);
  return { object: first.object, done };
}

export function headConflict(node: string): WriteConflict {
  return new WriteConflict(`other writers keep changing \`${nameOfNode(node)}\``, { hint: "run it again" });
}

export function placeChange(relation: RelationName, { version, files }: Placement): Change {
  return { type: "place", key: keyOf(relation), version, files };
}

function objectFor<Kind extends Content>(catalog: Catalog, move: Move<Kind>): CatalogObject<Kind> {
  const { node, relation, keepsRows, from } = move;
  const content = relation.database === undefined ? portableContent(move.content, catalog.database.name) : move.content;
  const sameRowsAs = move.hasSameRows && from ? rowsRevisionOf(from) : undefined;
  return { node, relation, revision: catalog.newRevision(), content, keepsRows, sameRowsAs };
}

function changesOf(catalog: Catalog, move: Move, object: CatalogObject): Change[] {
  const { operation, run, isFork, placement } = move;
  const owes = run ? [catalog.intent ?? []].flat() : intentsBehind(catalog, move);
  // Only a run or a restore is the rebuild that a rollback waits for.
  const keepsPin = !run && !operation.startsWith("restore");
  return [
    { type: "head", object, operation, read: run?.read, isEmpty: run?.isEmpty || undefined, owes, keepsPin, isFork },
    ...(placement ? [placeChange(move.relation, placement)] : []),
    ...(move.alongside?.(object) ?? []),
  ];
}

/**
 * What looks like another tool's write may be that of a command that has not recorded it, or never will. So it owes
 * what it would owe if it were.
 */
function intentsBehind({ ledger }: Catalog, { node, relation, operation }: Move): string[] {
  const commands = operation === "adopt" ? [...ledger.unfinishedCommands().values()] : [];
  const suspects = commands.filter((command) => ledger.isYetToBuild(command, node, ledger.headAt(relation)));
  return suspects.flatMap(({ intent }) => intent ?? []);
}

/** A run that adds to real rows has read those too, and does not make the table an empty one. */
export function runOnTable(
  run: RunRecord | undefined,
  head: CatalogObject | undefined,
  isOnRealRows: boolean,
): RunRecord {
  const { read = {}, isEmpty = false } = run ?? {};
  return isOnRealRows && head
    ? { read: { ...read, [keyOf(head.relation)]: head.revision }, isEmpty: false }
    : { read, isEmpty };
}
