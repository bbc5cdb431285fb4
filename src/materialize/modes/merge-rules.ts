import { TxError } from "../../diagnostics/diagnostic.ts";
import type { Column } from "../../engine/database.ts";
import { findColumn } from "../../tables/storage/files/column-types.ts";
import type { ChangeRequest } from "./change-request.ts";
import { columnNamed, predicatesOf, requireColumn, textsByName, textsOf } from "./mode-config.ts";
import { columnOf, DEST, SOURCE } from "./staging.ts";

/** A merge's configs, checked against the table's columns. */
export interface MergeRules {
  readonly keys: readonly Column[];
  /** All must hold for a row of the table and a new row to match. */
  readonly matching: readonly string[];
  /** The SQL that each updated column is set to. */
  readonly updates: ReadonlyMap<Column, string>;
  readonly updateConditions: readonly string[];
  readonly insertConditions: readonly string[];
  /** Whether a matched row simply becomes the new row. */
  readonly replacesRows: boolean;
}

const UNSUPPORTED = ["merge_clauses", "merge_returning_columns"];

export function mergeRulesOf(request: ChangeRequest, columns: readonly Column[]): MergeRules {
  const { config, table } = request;
  const unsupported = UNSUPPORTED.find((key) => Object.keys(config[key] ?? {}).length > 0);
  if (unsupported !== undefined) {
    throw new TxError(
      `model \`${table.name}\` has \`${unsupported}\`, which a table in ${table.format} files does not support`,
      {
        hint: "use merge_update_condition, merge_insert_condition and merge_update_set_expressions, or a table in the catalog",
      },
    );
  }
  const keyConfig = textsOf(request, "merge_on_using_columns").length > 0 ? "merge_on_using_columns" : "unique_key";
  const given = columns.filter(({ name }) => findColumn(request.columns, name) !== undefined);
  const keys = textsOf(request, keyConfig).map((name) => requireColumn(request, keyConfig, given, name));
  const updates = updatesOf(request, given, columns);
  const updateConditions = textsOf(request, "merge_update_condition");
  const isCopied = (column: Column): boolean => updates.get(column) === columnOf(SOURCE, column);
  return {
    keys,
    matching: [...keys.map((key) => `${columnOf(DEST, key)} = ${columnOf(SOURCE, key)}`), ...predicatesOf(request)],
    updates,
    updateConditions,
    insertConditions: textsOf(request, "merge_insert_condition"),
    replacesRows: updateConditions.length === 0 && columns.every(isCopied),
  };
}

function updatesOf(request: ChangeRequest, given: readonly Column[], columns: readonly Column[]): Map<Column, string> {
  const only = textsOf(request, "merge_update_columns").map((name) =>
    requireColumn(request, "merge_update_columns", given, name),
  );
  const excluded = textsOf(request, "merge_exclude_columns").map((name) => columnNamed(columns, name));
  if (only.length > 0 && excluded.length > 0) {
    throw new TxError(
      `model \`${request.table.name}\` has both \`merge_update_columns\` and \`merge_exclude_columns\``,
      {
        hint: "keep one of them",
      },
    );
  }
  const copied = only.length > 0 ? only : given.filter((column) => !excluded.includes(column));
  const updates = new Map(copied.map((column) => [column, columnOf(SOURCE, column)]));
  for (const [name, sql] of textsByName(request, "merge_update_set_expressions")) {
    const column = requireColumn(request, "merge_update_set_expressions", columns, name);
    updates.set(column, `cast((${sql}\n) as ${column.type})`);
  }
  return updates;
}
