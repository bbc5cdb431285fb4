import type { DataFile, TableVersion } from "../../../../ledger/table-version.ts";
import { toColumns } from "../types/type-mapping.ts";
import { type AddFile, damagedLog } from "./actions.ts";
import { STRING_PREFIX_LENGTH } from "./bounds.ts";
import { assertReadable } from "./features.ts";
import { decodePartitionValue, encodePartitionValue } from "./partition-values.ts";
import { encodePath } from "./paths.ts";
import { countProperty } from "./properties.ts";
import { type Field, findField } from "./schema.ts";
import { type TableState, versionIdOf } from "./state.ts";
import { decodeStatistics, encodeStatistics } from "./statistics.ts";

const SHAPE_TAG = "tx.shape.v1";

/** A table's columns, and those of them that it is partitioned by. */
export interface Layout {
  readonly fields: readonly Field[];
  readonly partitionFields: readonly Field[];
}

export function layoutOf(state: TableState): Layout {
  const partitionFields = state.metadata.partitionColumns.map((name) => {
    const field = findField(state.fields, name);
    if (field === undefined) {
      throw damagedLog(state.location, `the partition column \`${name}\` is not in the schema`);
    }
    return field;
  });
  return { fields: state.fields, partitionFields };
}

/** The columns that are in the files. */
export function dataFieldsOf(layout: Layout): Field[] {
  return layout.fields.filter((field) => !layout.partitionFields.includes(field));
}

/** Successive states share their schema and most of their files, so each file's statistics are decoded once. */
const decoded = new WeakMap<readonly Field[], WeakMap<AddFile, DataFile>>();

export function toTableVersion(state: TableState): TableVersion {
  assertReadable(state);
  const layout = layoutOf(state);
  const dataFields = dataFieldsOf(layout);
  const configured = countProperty(state.metadata, "delta.dataSkippingStringPrefixLength", STRING_PREFIX_LENGTH);
  const prefixLength = Math.min(configured, STRING_PREFIX_LENGTH);
  const known = decoded.get(state.fields) ?? new WeakMap<AddFile, DataFile>();
  decoded.set(state.fields, known);
  const files = [...state.files].map(([path, add]) => {
    const file = known.get(add) ?? {
      path,
      size: add.size,
      ...(add.tags?.[SHAPE_TAG] && { shape: add.tags[SHAPE_TAG] }),
      ...(layout.partitionFields.length > 0 && { partition: partitionOf(add, layout) }),
      ...decodeStatistics(add.stats, dataFields, prefixLength),
    };
    known.set(add, file);
    return file;
  });
  return {
    format: "delta",
    location: state.location,
    root: state.location,
    id: versionIdOf(state),
    columns: toColumns(state.fields),
    partitionBy: layout.partitionFields.map((field) => field.name),
    files,
  };
}

export function partitionOf(add: AddFile, layout: Layout): Record<string, string | null> {
  const values = new Map(Object.entries(add.partitionValues ?? {}).map(([name, text]) => [name.toLowerCase(), text]));
  return Object.fromEntries(
    layout.partitionFields.map(({ name, type }) => [name, decodePartitionValue(values.get(name.toLowerCase()), type)]),
  );
}

/** The same for two files just when they are in the same partition. */
export function partitionKeyOf(add: AddFile, layout: Layout): string {
  return JSON.stringify(partitionOf(add, layout));
}

export function toAddFile(file: DataFile, layout: Layout, modificationTime: number, dataChange: boolean): AddFile {
  const partitionValues = Object.fromEntries(
    layout.partitionFields.map(({ name, type }) => [name, encodePartitionValue(file.partition?.[name] ?? null, type)]),
  );
  const stats = encodeStatistics(file, dataFieldsOf(layout));
  const tags = file.shape === undefined ? undefined : { [SHAPE_TAG]: file.shape };
  return { path: encodePath(file.path), partitionValues, size: file.size, modificationTime, dataChange, stats, tags };
}
