import { TxError } from "../../../../diagnostics/diagnostic.ts";
import type { Protocol } from "./actions.ts";
import { isEnabled, property } from "./properties.ts";
import { allFields, containsType, type Field, findField } from "./schema.ts";
import type { TableState } from "./state.ts";

interface Feature {
  readonly words: string;
  /** Whether rows would be read wrongly by a tool that does not know the feature. */
  readonly affectsReaders?: boolean;
  /** For a feature that asks nothing of tx until it is switched on. Any other is refused once the protocol lists it. */
  readonly isActive?: (state: TableState) => boolean;
}

const SUPPORTED = new Set(["appendOnly", "timestampNtz", "domainMetadata", "vacuumProtocolCheck"]);

const UNSUPPORTED: ReadonlyMap<string, Feature> = new Map<string, Feature>([
  ["deletionVectors", { words: "deletion vectors" }],
  ["v2Checkpoint", { words: "V2 checkpoints" }],
  ["rowTracking", { words: "row tracking" }],
  ["inCommitTimestamp", { words: "in-commit timestamps" }],
  ["typeWidening", { words: "type widening" }],
  ["clustering", { words: "liquid clustering" }],
  ["catalogManaged", { words: "commits through a catalog" }],
  ["columnMapping", { words: "column mapping", affectsReaders: true, isActive: mapsColumns }],
  [
    "variantType",
    { words: "variant columns", affectsReaders: true, isActive: ({ fields }) => uses(fields, "variant") },
  ],
  ["checkConstraints", { words: "CHECK constraints", isActive: hasConstraints }],
  ["changeDataFeed", { words: "change data feed", isActive: recordsChanges }],
  ["invariants", { words: "column invariants", isActive: hasFieldMetadata("delta.invariants") }],
  ["generatedColumns", { words: "generated columns", isActive: hasFieldMetadata("delta.generationExpression") }],
  ["identityColumns", { words: "identity columns", isActive: hasFieldMetadata("delta.identity.") }],
  ["allowColumnDefaults", { words: "column defaults", isActive: hasFieldMetadata("CURRENT_DEFAULT") }],
]);

/** What each writer version before table features adds to the one below it. */
const FEATURES_BY_WRITER_VERSION = [
  [],
  [],
  ["appendOnly", "invariants"],
  ["checkConstraints"],
  ["changeDataFeed", "generatedColumns"],
  ["columnMapping"],
  ["identityColumns"],
];

const READER_WITH_FEATURES = 3;
const WRITER_WITH_FEATURES = 7;

function uses(fields: readonly Field[], primitive: string): boolean {
  return fields.some((field) => containsType(field.type, primitive));
}

function mapsColumns({ metadata }: TableState): boolean {
  return (property(metadata, "delta.columnMapping.mode") ?? "none").toLowerCase() !== "none";
}

function hasConstraints({ metadata }: TableState): boolean {
  return Object.keys(metadata.configuration ?? {}).some((key) => key.startsWith("delta.constraints."));
}

function recordsChanges({ metadata }: TableState): boolean {
  return isEnabled(metadata, "delta.enableChangeDataFeed");
}

function hasFieldMetadata(prefix: string): (state: TableState) => boolean {
  return ({ fields }) =>
    allFields(fields).some((field) => Object.keys(field.metadata).some((key) => key.startsWith(prefix)));
}

export function assertReadable(state: TableState): void {
  refuseAny(state.location, obstacles(state, "reader"));
}

export function assertWritable(state: TableState): void {
  refuseAny(state.location, obstacles(state, "writer"));
}

function obstacles(state: TableState, role: "reader" | "writer"): string[] {
  const { minReaderVersion, minWriterVersion, readerFeatures, writerFeatures } = state.protocol;
  const isWriter = role === "writer";
  const listed = new Set([...(readerFeatures ?? []), ...((isWriter && writerFeatures) || [])]);
  const always = [...listed].filter((name) => !SUPPORTED.has(name) && !UNSUPPORTED.get(name)?.isActive);
  const active = [...UNSUPPORTED]
    .filter(([, feature]) => (isWriter || feature.affectsReaders) && feature.isActive?.(state))
    .map(([name]) => name);
  const { format, partitionColumns } = state.metadata;
  const { provider } = format;
  // Writers do not agree on how to spell bytes in a partition value.
  const hasBinaryPartitions = partitionColumns.some((name) => findField(state.fields, name)?.type === "binary");
  return [
    ...[...always, ...active].map(describeFeature),
    ...(minReaderVersion > READER_WITH_FEATURES ? [`reader version ${minReaderVersion}`] : []),
    ...(isWriter && minWriterVersion > WRITER_WITH_FEATURES ? [`writer version ${minWriterVersion}`] : []),
    ...(hasBinaryPartitions ? ["a binary partition column"] : []),
    ...(provider === "parquet" ? [] : [`data files in the format \`${provider}\``]),
  ];
}

function describeFeature(name: string): string {
  const words = UNSUPPORTED.get(name)?.words;
  return words === undefined ? `the feature \`${name}\`` : `${words} (\`${name}\`)`;
}

function refuseAny(location: string, descriptions: readonly string[]): void {
  if (descriptions.length > 0) {
    throw refusal(location, descriptions.join(" and "));
  }
}

export function unsupportedFeature(location: string, name: string): TxError {
  return refusal(location, describeFeature(name));
}

function refusal(location: string, description: string): TxError {
  return new TxError(`the Delta table at ${location} uses ${description}, which tx does not support`, {
    hint: "the table is untouched; drop the feature with the tool that added it, or give the model another `location`",
  });
}

export function assertRowsMayGo(state: TableState): void {
  if (isEnabled(state.metadata, "delta.appendOnly")) {
    throw new TxError(`the Delta table at ${state.location} is append-only, and this would change or remove rows`, {
      hint: "use `mode: append`, or unset the table's property `delta.appendOnly`",
    });
  }
}

/** The lowest protocol that holds these columns. It is `current` itself where that will do. */
export function protocolFor(fields: readonly Field[], current: Protocol | undefined): Protocol {
  if (!uses(fields, "timestamp_ntz") || current?.readerFeatures?.includes("timestampNtz")) {
    return current ?? { minReaderVersion: 1, minWriterVersion: 2 };
  }
  // An earlier version may have used anything that the old protocol implied, so all of that stays listed.
  const readerFeatures = current?.readerFeatures ?? (current?.minReaderVersion === 2 ? ["columnMapping"] : []);
  const writerFeatures =
    current?.writerFeatures ?? FEATURES_BY_WRITER_VERSION.slice(0, (current?.minWriterVersion ?? 0) + 1).flat();
  return {
    minReaderVersion: READER_WITH_FEATURES,
    minWriterVersion: WRITER_WITH_FEATURES,
    readerFeatures: [...readerFeatures, "timestampNtz"],
    writerFeatures: [...new Set([...writerFeatures, ...readerFeatures, "timestampNtz"])],
  };
}
