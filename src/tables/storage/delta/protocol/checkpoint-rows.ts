import { duckdbTypeOf } from "../types/type-mapping.ts";
import { type AddFile, parseKeepingDigits } from "./actions.ts";
import { boundCodec } from "./bounds.ts";
import { countProperty, isEnabled, retentionOf } from "./properties.ts";
import type { Field } from "./schema.ts";
import type { TableState } from "./state.ts";
import { dataFieldsOf, type Layout, layoutOf, partitionOf } from "./table-version.ts";

const CHECKPOINT_INTERVAL = 10;
const TEXT_MAP = "MAP(VARCHAR, VARCHAR)";

/** The columns of a checkpoint, as DuckDB's `from_json` takes them. */
const STRUCTURE = {
  protocol: {
    minReaderVersion: "INTEGER",
    minWriterVersion: "INTEGER",
    readerFeatures: ["VARCHAR"],
    writerFeatures: ["VARCHAR"],
  },
  metaData: {
    id: "VARCHAR",
    name: "VARCHAR",
    description: "VARCHAR",
    format: { provider: "VARCHAR", options: TEXT_MAP },
    schemaString: "VARCHAR",
    partitionColumns: ["VARCHAR"],
    createdTime: "BIGINT",
    configuration: TEXT_MAP,
  },
  txn: { appId: "VARCHAR", version: "BIGINT", lastUpdated: "BIGINT" },
  domainMetadata: { domain: "VARCHAR", configuration: "VARCHAR", removed: "BOOLEAN" },
  add: {
    path: "VARCHAR",
    partitionValues: TEXT_MAP,
    size: "BIGINT",
    modificationTime: "BIGINT",
    dataChange: "BOOLEAN",
    tags: TEXT_MAP,
  },
  remove: {
    path: "VARCHAR",
    deletionTimestamp: "BIGINT",
    dataChange: "BOOLEAN",
    extendedFileMetadata: "BOOLEAN",
    partitionValues: TEXT_MAP,
    size: "BIGINT",
  },
};

export interface CheckpointRows {
  readonly structure: object;
  readonly rows: readonly object[];
}

export function isCheckpointDue(state: TableState): boolean {
  return (
    state.version > 0 &&
    state.version % countProperty(state.metadata, "delta.checkpointInterval", CHECKPOINT_INTERVAL) === 0
  );
}

export function checkpointRows(state: TableState, now: number): CheckpointRows {
  const { metadata } = state;
  const layout = layoutOf(state);
  const asStruct = isEnabled(metadata, "delta.checkpoint.writeStatsAsStruct");
  const asJson = isEnabled(metadata, "delta.checkpoint.writeStatsAsJson", true);
  const add = { ...STRUCTURE.add, ...(asJson && { stats: "VARCHAR" }), ...(asStruct && parsedStructure(layout)) };
  const expiry = now - retentionOf(metadata);
  const format = { ...metadata.format, options: metadata.format.options ?? {} };
  const rows = [
    { protocol: state.protocol },
    { metaData: { ...metadata, format, configuration: metadata.configuration ?? {} } },
    ...[...state.transactions.values()].map((txn) => ({ txn })),
    ...[...state.domains.values()].filter(({ removed }) => !removed).map((domainMetadata) => ({ domainMetadata })),
    ...[...state.files.values()].map((file) => ({
      add: {
        ...file,
        partitionValues: file.partitionValues ?? {},
        dataChange: false,
        ...(asStruct && parsedValues(file, layout)),
      },
    })),
    ...[...state.tombstones.values()]
      .filter((tombstone) => (tombstone.deletionTimestamp ?? 0) >= expiry)
      .map((tombstone) => ({ remove: { ...tombstone, dataChange: false } })),
  ];
  return { structure: { ...STRUCTURE, add }, rows };
}

function parsedStructure(layout: Layout): object {
  const flat = dataFieldsOf(layout).filter((field) => typeof field.type === "string");
  const bounds = structOf(
    flat.filter((field) => boundCodec(field.type)),
    duckdbTypeOf,
  );
  return {
    partitionValues_parsed: structOf(layout.partitionFields, duckdbTypeOf),
    stats_parsed: {
      numRecords: "BIGINT",
      minValues: bounds,
      maxValues: bounds,
      nullCount: structOf(flat, () => "BIGINT"),
    },
  };
}

/** Undefined without fields, since Parquet has no empty struct. */
function structOf(fields: readonly Field[], typeOf: (field: Field) => string): object | undefined {
  return fields.length === 0 ? undefined : Object.fromEntries(fields.map((field) => [field.name, typeOf(field)]));
}

function parsedValues(file: AddFile, layout: Layout): object {
  return {
    partitionValues_parsed: partitionOf(file, layout),
    stats_parsed: file.stats ? parseKeepingDigits(file.stats) : null,
  };
}
