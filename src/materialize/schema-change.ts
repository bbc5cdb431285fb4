/** `on_schema_change`, for tables inside the catalog file and external ones alike. */

import { TxError } from "../diagnostics/diagnostic.ts";
import type { Column } from "../engine/database.ts";
import { findColumn } from "../tables/storage/files/column-types.ts";

export const SCHEMA_POLICIES = ["ignore", "fail", "append_new_columns", "sync_all_columns"] as const;

export type SchemaPolicy = (typeof SCHEMA_POLICIES)[number];

export const SCHEMA_CHANGE_HINT =
  "set `on_schema_change` to append_new_columns or sync_all_columns, or run with --full-refresh";

interface ColumnDifferences {
  readonly added: readonly Column[];
  readonly removed: readonly Column[];
  /** With their new types. */
  readonly retyped: readonly Column[];
}

/** What is to be done to a table before new rows go into it. */
export interface SchemaChange extends ColumnDifferences {
  /** The table's columns afterwards. */
  readonly columns: readonly Column[];
  /** The columns to fill. Under `ignore` these are the table's, whether or not the new rows have them. */
  readonly written: readonly Column[];
}

/** What an error says of the model. */
interface Model {
  readonly name: string;
  readonly originalFilePath?: string;
}

const NOTHING: ColumnDifferences = { added: [], removed: [], retyped: [] };

/** For each policy, the differences that the table takes on. */
const TAKEN: Readonly<Record<SchemaPolicy, (differences: ColumnDifferences, model: Model) => ColumnDifferences>> = {
  ignore: () => NOTHING,
  fail: refuseDifferences,
  append_new_columns: ({ added }) => ({ ...NOTHING, added }),
  sync_all_columns: (differences) => differences,
};

/** The policy that a value of `on_schema_change` stands for. Undefined if it is not known. */
export function findSchemaPolicy(value: unknown): SchemaPolicy | undefined {
  return SCHEMA_POLICIES.find((policy) => policy === (value ?? "ignore"));
}

/** Applies a policy to the columns of a model's table and of its new rows. */
export function planSchemaChange(
  model: Model,
  policy: SchemaPolicy,
  table: readonly Column[],
  incoming: readonly Column[],
): SchemaChange {
  const taken = TAKEN[policy](columnDifferences(table, incoming), model);
  return { ...taken, columns: withDifferences(table, taken), written: policy === "ignore" ? table : incoming };
}

export function columnDifferences(table: readonly Column[], incoming: readonly Column[]): ColumnDifferences {
  return {
    added: incoming.filter(({ name }) => findColumn(table, name) === undefined),
    removed: table.filter(({ name }) => findColumn(incoming, name) === undefined),
    retyped: table.flatMap(({ name, type }) => {
      const newType = findColumn(incoming, name)?.type ?? type;
      return newType === type ? [] : [{ name, type: newType }];
    }),
  };
}

function withDifferences(table: readonly Column[], { added, removed, retyped }: ColumnDifferences): Column[] {
  const kept = table.filter((column) => !removed.includes(column));
  return [...kept.map((column) => retyped.find(({ name }) => name === column.name) ?? column), ...added];
}

function refuseDifferences({ added, removed, retyped }: ColumnDifferences, model: Model): ColumnDifferences {
  const changes = Object.entries({
    "new columns": added.map(({ name }) => `\`${name}\``),
    "missing columns": removed.map(({ name }) => `\`${name}\``),
    "changed types": retyped.map(({ name, type }) => `\`${name}\` is now ${type}`),
  }).flatMap(([kind, columns]) => (columns.length > 0 ? `${kind}: ${columns.join(", ")}` : []));
  if (changes.length === 0) {
    return NOTHING;
  }
  throw new TxError(`the columns of model \`${model.name}\` are out of sync with its table (${changes.join("; ")})`, {
    at: model.originalFilePath,
    hint: SCHEMA_CHANGE_HINT,
  });
}
