import type { Change, ChangeOf } from "./entries.ts";
import { mapValues } from "./maps.ts";
import { isExternalObject, keyOf, versionOf } from "./objects.ts";
import type { CatalogObject, ExternalContent, Head } from "./records.ts";
import type { LedgerState } from "./state.ts";
import type { DataFile, PlacedFile, Placement, TableVersion } from "./table-version.ts";

/**
 * Turns the changes of one entry into what is stored: each list of files as its difference from the last, no column
 * bounds, and the serial of each version that was read, where it has one.
 */
export function asStored(
  state: LedgerState,
  serials: ReadonlyMap<string, number>,
  changes: readonly Change[],
): Change[] {
  // A second change of one table would need the outcome of the first, so it is stored whole.
  const changed = new Set<string>();
  const headBefore = (key: string, type: string): Head | undefined => {
    const isFirst = !changed.has(`head ${key}`) && !changed.has(`${type} ${key}`);
    changed.add(`${type} ${key}`);
    return isFirst ? state.heads.get(key) : undefined;
  };
  const withSerials = (read: ChangeOf<"result">["read"]): ChangeOf<"result">["read"] =>
    mapValues(read, (revision) => serials.get(String(revision)) ?? revision);
  return changes.map((change) => {
    switch (change.type) {
      case "head": {
        const move = headDifference(change, versionOf(headBefore(keyOf(change.object.relation), "head")));
        return { ...move, read: move.read && withSerials(move.read) };
      }
      case "place":
        return placementDifference(change, headBefore(change.key, "place")?.placement);
      case "result":
        return { ...change, read: withSerials(change.read) };
      default:
        return change;
    }
  });
}

export function withoutBounds<Known extends CatalogObject>(object: Known): Known {
  if (!isExternalObject(object)) {
    return object;
  }
  const files = object.content.version.files.map(({ statistics, ...file }) => file);
  return withFiles(object, files);
}

function withFiles<Known extends CatalogObject<ExternalContent>>(object: Known, files: readonly DataFile[]): Known {
  return { ...object, content: { ...object.content, version: { ...object.content.version, files } } };
}

function headDifference(move: ChangeOf<"head">, before: TableVersion | undefined): ChangeOf<"head"> {
  const object = withoutBounds(move.object);
  if (!isExternalObject(object) || before?.root !== object.content.version.root) {
    return { ...move, object };
  }
  const earlier = new Map(before.files.map((file) => [file.path, textOf(file)]));
  const { files } = object.content.version;
  const kept = new Set(files.filter((file) => earlier.get(file.path) === textOf(file)).map(({ path }) => path));
  const added = files.filter(({ path }) => !kept.has(path));
  const without = kept.size > 0 ? [...earlier.keys()].filter((path) => !kept.has(path)) : undefined;
  return { ...move, object: withFiles(object, added), without };
}

function textOf({ since, statistics, ...file }: DataFile): string {
  return JSON.stringify(file);
}

function placementDifference(change: ChangeOf<"place">, before: Placement | undefined): ChangeOf<"place"> {
  if (!before) {
    return change;
  }
  const isNew = ([path, file]: [string, PlacedFile]): boolean =>
    JSON.stringify(before.files[path]) !== JSON.stringify(file);
  const without = Object.keys(before.files).filter((path) => !Object.hasOwn(change.files, path));
  return { ...change, files: Object.fromEntries(Object.entries(change.files).filter(isNew)), without };
}
