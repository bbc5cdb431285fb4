import type { TableVersion } from "../../../../ledger/table-version.ts";
import { type ExternalTable, isBlindAppend, type TableChange, WriteConflict } from "../../table-storage.ts";
import { assertWritable } from "../protocol/features.ts";
import { type TableState, versionIdOf } from "../protocol/state.ts";
import { type Layout, layoutOf } from "../protocol/table-version.ts";
import { toColumns } from "../types/type-mapping.ts";
import { filesFit, planLayout } from "./layout.ts";

export interface Write {
  readonly table: ExternalTable;
  readonly base: TableVersion | undefined;
  readonly change: TableChange;
}

export function lostRace(table: Pick<ExternalTable, "name" | "location">): WriteConflict {
  return new WriteConflict(`another writer changed \`${table.name}\` while it was being written`, {
    at: table.location,
    hint: "this write changed nothing; run the command again",
  });
}

/**
 * The layout that the table has once the write is committed on top of `latest`, which may be newer than its base.
 * `written` is the layout that its files were made and checked for, if they exist yet.
 */
export function rebase(write: Write, latest: TableState | undefined, written?: Layout): Layout {
  const { table, base, change } = write;
  if (latest !== undefined) {
    assertWritable(latest);
  }
  if ((latest && versionIdOf(latest)) === base?.id) {
    return written ?? planLayout(table, latest, change);
  }
  if (latest === undefined || !mayFollow(write, latest)) {
    throw lostRace(table);
  }
  const isReshaped = isBlindAppend(change) && !hasShapeOf(base, layoutOf(latest));
  const layout = isReshaped ? layoutOf(latest) : planLayout(table, latest, change);
  if (!takesFilesOf(layout, written ?? planLayout(table, latest, change))) {
    throw lostRace(table);
  }
  return layout;
}

/** Whether the change means the same whatever rows the table has gained or lost since its base. */
function mayFollow({ table, base, change }: Write, latest: TableState): boolean {
  if (base === undefined) {
    // Two writers are creating the table. The first one's rows may be a batch that cannot be made again.
    return isBlindAppend(change) || (change.operation === "overwrite" && !table.keepsRows);
  }
  const isSameTable = base.id.startsWith(`${latest.metadata.id}@`);
  return isSameTable && (isBlindAppend(change) || change.operation === "overwrite");
}

function hasShapeOf(base: TableVersion | undefined, layout: Layout): boolean {
  const partitionBy = layout.partitionFields.map((field) => field.name);
  return JSON.stringify([base?.columns, base?.partitionBy]) === JSON.stringify([toColumns(layout.fields), partitionBy]);
}

function takesFilesOf(layout: Layout, written: Layout): boolean {
  const checked = new Map(written.fields.map((field) => [field.name, field]));
  const meetsConstraints = layout.fields.every(({ name, type, nullable }) => {
    const field = checked.get(name);
    return field === undefined
      ? nullable
      : JSON.stringify(field.type) === JSON.stringify(type) && (nullable || !field.nullable);
  });
  return meetsConstraints && filesFit(written, layout);
}
