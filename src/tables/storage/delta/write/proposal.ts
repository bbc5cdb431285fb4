import { randomUUID } from "node:crypto";
import type { DataFile } from "../../../../ledger/table-version.ts";
import type { TableChange } from "../../table-storage.ts";
import { type FileChange, isBlindAppend } from "../../table-storage.ts";
import type { Proposal } from "../log/commit.ts";
import { type Action, type AddFile, removalOf } from "../protocol/actions.ts";
import { assertRowsMayGo, protocolFor } from "../protocol/features.ts";
import { serializeSchema } from "../protocol/schema.ts";
import type { TableState } from "../protocol/state.ts";
import { decodeStatistics } from "../protocol/statistics.ts";
import { type Layout, partitionKeyOf, toAddFile } from "../protocol/table-version.ts";

const OPERATIONS: Readonly<Record<TableChange["operation"], { operation: string; mode?: string }>> = {
  overwrite: { operation: "WRITE", mode: "Overwrite" },
  append: { operation: "WRITE", mode: "Append" },
  merge: { operation: "MERGE" },
  "delete+insert": { operation: "MERGE" },
  insert_overwrite: { operation: "WRITE", mode: "Overwrite" },
  optimize: { operation: "OPTIMIZE" },
};

/** The commit that makes a change, given its new files. */
export function proposeChange(
  change: FileChange,
  files: readonly DataFile[],
  layout: Layout,
  latest: TableState | undefined,
): Proposal {
  const now = Date.now();
  const dataChange = change.operation !== "optimize";
  const added = files.map((file) => toAddFile(file, layout, now, dataChange));
  const removed = latest === undefined ? [] : removedFiles(change, added, layout, latest);
  if (latest !== undefined && dataChange && removed.length > 0) {
    assertRowsMayGo(latest);
  }
  const { operation, mode } = OPERATIONS[change.operation];
  const partitionBy = JSON.stringify(layout.partitionFields.map((field) => field.name));
  return {
    operation,
    parameters: { ...(mode && { mode }), partitionBy, txOperation: change.operation },
    metrics: metricsOf(added, removed),
    isBlindAppend: isBlindAppend(change),
    actions: [
      ...layoutActions(layout, latest),
      ...removed.map((file) => ({ remove: removalOf(file, now, dataChange) })),
      ...added.map((add) => ({ add })),
    ],
  };
}

function removedFiles(
  { removes }: FileChange,
  added: readonly AddFile[],
  layout: Layout,
  latest: TableState,
): AddFile[] {
  if (removes === "all") {
    return [...latest.files.values()];
  }
  if (removes === "touched partitions") {
    const touched = new Set(added.map((file) => partitionKeyOf(file, layout)));
    return [...latest.files.values()].filter((file) => touched.has(partitionKeyOf(file, layout)));
  }
  return [...new Set(removes.map((file) => file.path))].flatMap((path) => latest.files.get(path) ?? []);
}

/** The protocol and metadata that give the table this layout. None if it has it already. */
export function layoutActions(layout: Layout, latest: TableState | undefined): Action[] {
  const protocol = protocolFor(layout.fields, latest?.protocol);
  const schemaString = serializeSchema(layout.fields);
  const partitionColumns = layout.partitionFields.map((field) => field.name);
  const isUnchanged =
    latest !== undefined &&
    serializeSchema(latest.fields) === schemaString &&
    JSON.stringify(latest.metadata.partitionColumns) === JSON.stringify(partitionColumns);
  const metaData = {
    ...(latest?.metadata ?? { id: randomUUID(), createdTime: Date.now() }),
    format: { provider: "parquet", options: latest?.metadata.format.options ?? {} },
    schemaString,
    partitionColumns,
    configuration: latest?.metadata.configuration ?? {},
  };
  return [...(protocol === latest?.protocol ? [] : [{ protocol }]), ...(isUnchanged ? [] : [{ metaData }])];
}

export function metricsOf(added: readonly AddFile[], removed: readonly AddFile[]): Proposal["metrics"] {
  return {
    numFiles: added.length,
    numOutputRows: rowsIn(added),
    numOutputBytes: added.reduce((total, file) => total + file.size, 0),
    numRemovedFiles: removed.length,
    numRemovedRows: rowsIn(removed),
  };
}

/** Undefined unless every file states its count. */
export function rowsIn(files: readonly AddFile[]): number | undefined {
  const total = files.reduce((sum, file) => sum + (decodeStatistics(file.stats, []).rows ?? Number.NaN), 0);
  return Number.isNaN(total) ? undefined : total;
}
