import { TxError } from "../../../../diagnostics/diagnostic.ts";
import { suggest } from "../../../../diagnostics/suggest.ts";
import type { ExternalTable, TableChange } from "../../table-storage.ts";
import { type Field, findField } from "../protocol/schema.ts";
import type { TableState } from "../protocol/state.ts";
import type { Layout } from "../protocol/table-version.ts";
import { duckdbTypeOf, toFields } from "../types/type-mapping.ts";

/** The table's columns and partitions after a change. A column that stays keeps its comment and its NOT NULL. */
export function planLayout(table: ExternalTable, state: TableState | undefined, change: TableChange): Layout {
  const fields = toFields(change.columns).map((field) => {
    const existing = findField(state?.fields ?? [], field.name);
    if (existing === undefined) {
      return field;
    }
    const type = duckdbTypeOf(existing) === duckdbTypeOf(field) ? existing.type : field.type;
    return { ...existing, name: change.operation === "overwrite" ? field.name : existing.name, type };
  });
  const names = partitionNames(table, state, change);
  const partitionFields = [...new Set(names.map((name) => partitionField(fields, name)))];
  if (partitionFields.length === fields.length) {
    throw new TxError(`every column of \`${table.name}\` is in \`partition_by\`, which leaves nothing for its files`, {
      hint: "partition by fewer columns",
    });
  }
  return { fields, partitionFields };
}

/** A load into a table keeps the table's partitions, unless the model names others and every file is written anew. */
function partitionNames(table: ExternalTable, state: TableState | undefined, change: TableChange): readonly string[] {
  const asksAnew = change.removes === "all" && table.partitionBy.length > 0;
  if (state === undefined || change.operation === "overwrite" || asksAnew) {
    return table.partitionBy;
  }
  const existing = state.metadata.partitionColumns;
  const spell = (names: readonly string[]): string => JSON.stringify(names.map((name) => name.toLowerCase()).sort());
  if (table.partitionBy.length > 0 && spell(table.partitionBy) !== spell(existing)) {
    const actual = existing.length === 0 ? "not partitioned" : `partitioned by ${existing.join(", ")}`;
    throw new TxError(
      `\`${table.name}\` asks for partitions by ${table.partitionBy.join(", ")}, but its table is ${actual}`,
      {
        hint: "change `partition_by` back, or rebuild the table with --full-refresh",
      },
    );
  }
  return existing;
}

function partitionField(fields: readonly Field[], name: string): Field {
  const field = findField(fields, name);
  if (field === undefined) {
    const hint = suggest(
      name,
      fields.map((each) => each.name),
    );
    throw new TxError(`the table is to be partitioned by \`${name}\`, which is not a column of the model`, { hint });
  }
  if (typeof field.type !== "string" || field.type === "binary") {
    throw new TxError(`a Delta table cannot be partitioned by \`${name}\`, which has the type ${duckdbTypeOf(field)}`, {
      hint: "cast it to VARCHAR, or partition by another column",
    });
  }
  return field;
}

/**
 * Whether files written for one layout are right as they are in a table of another. A column may be added, but not
 * retyped, and not dropped either: its old values would come back if the name were used again.
 */
export function filesFit(written: Layout, table: Layout): boolean {
  const partitions = (layout: Layout): string => JSON.stringify(layout.partitionFields.map((field) => field.name));
  const types = new Map(table.fields.map((field) => [field.name, duckdbTypeOf(field)]));
  return (
    partitions(written) === partitions(table) &&
    written.fields.every((field) => types.get(field.name) === duckdbTypeOf(field))
  );
}
