import { messageOf, TxError } from "../../../../diagnostics/diagnostic.ts";
import { quoteIdentifier, quoteText, subquery } from "../../../../sql/quote.ts";
import type { DeltaType, Field } from "../protocol/schema.ts";
import type { Layout } from "../protocol/table-version.ts";
import { duckdbTypeOf } from "../types/type-mapping.ts";

/** A value that the table cannot take as it is. */
interface Guard {
  readonly condition: string;
  readonly message: string;
  readonly hint: string;
}

export interface StoredRows {
  /** The rows in the table's own types. The query fails at a value that would change or break a constraint. */
  readonly sql: string;
  /** Puts an error of that query into plain words. */
  explain(error: unknown): unknown;
}

const TEMPORAL = new Set<DeltaType>(["date", "timestamp", "timestamp_ntz"]);

export function storedRows(rows: string, layout: Layout): StoredRows {
  const guards = layout.fields.map((field) => guardsOf(field, layout.partitionFields.includes(field)));
  const casts = layout.fields.map((field) => {
    const name = quoteIdentifier(field.name);
    return `cast(${name} as ${duckdbTypeOf(field)}) as ${name}`;
  });
  // The guards are in the select list: as a filter, DuckDB could try them on rows that the model leaves out.
  const checked = layout.fields.map((field, index) => guarded(quoteIdentifier(field.name), guards[index] ?? []));
  return {
    sql: `select ${checked.join(", ")} from (select ${casts.join(", ")} from ${subquery(rows)})`,
    explain(error) {
      const guard = guards.flat().find(({ message }) => messageOf(error).includes(message));
      return guard ? new TxError(guard.message, { hint: guard.hint, cause: error }) : error;
    },
  };
}

function guarded(column: string, guards: readonly Guard[]): string {
  const cases = guards.map(({ condition, message }) => `when ${condition} then error(${quoteText(message)})`);
  return cases.length === 0 ? column : `case ${cases.join(" ")} else ${column} end as ${column}`;
}

function guardsOf(field: Field, isPartition: boolean): Guard[] {
  const column = quoteIdentifier(field.name);
  const candidates = [
    {
      condition: anywhere(column, field.type, field.nullable, (value, _, nullable) =>
        nullable ? undefined : `${value} is null`,
      ),
      message: `column \`${field.name}\` has a NULL where the Delta table declares NOT NULL`,
      hint: "leave such rows out, or give them a value with coalesce()",
    },
    {
      condition: anywhere(column, field.type, true, (value, type) =>
        TEMPORAL.has(type) ? `isinf(${value})` : undefined,
      ),
      message: `column \`${field.name}\` has an infinite date or timestamp, which Delta cannot hold`,
      hint: "use NULL or a day such as 9999-12-31 instead, or cast the column to VARCHAR",
    },
    {
      condition: isPartition && field.type === "string" ? `${column} = ''` : undefined,
      message: `partition column \`${field.name}\` has an empty string, which Delta would read back as NULL`,
      hint: `say so with nullif(${column}, ''), or give such rows another value`,
    },
    {
      condition:
        isPartition && TEMPORAL.has(field.type) ? `${column} < '0001-01-01' or year(${column}) > 9999` : undefined,
      message: `partition column \`${field.name}\` has a value outside the years 1 to 9999, which Delta cannot spell`,
      hint: "leave such rows out, or cast the column to VARCHAR",
    },
  ];
  return candidates.flatMap(({ condition, ...words }) => (condition === undefined ? [] : [{ condition, ...words }]));
}

type Test = (value: string, type: DeltaType, nullable: boolean) => string | undefined;

/** A condition that holds if `test` does for a value or for anything nested in it. Undefined if it never can. */
function anywhere(value: string, type: DeltaType, nullable: boolean, test: Test): string | undefined {
  const inner = eitherOf(conditionsWithin(value, type, test));
  return eitherOf([test(value, type, nullable), inner && `(${value} is not null and ${inner})`]);
}

function conditionsWithin(value: string, type: DeltaType, test: Test): (string | undefined)[] {
  const inList = (list: string, element: DeltaType, nullable: boolean): string | undefined => {
    const condition = anywhere("element", element, nullable, test);
    return condition && `len(list_filter(${list}, lambda element: ${condition})) > 0`;
  };
  if (typeof type === "string") {
    return [];
  }
  switch (type.type) {
    case "struct":
      return type.fields.map((field) =>
        anywhere(`struct_extract(${value}, ${quoteText(field.name)})`, field.type, field.nullable, test),
      );
    case "array":
      return [inList(value, type.elementType, type.containsNull)];
    case "map":
      return [
        inList(`map_keys(${value})`, type.keyType, true),
        inList(`map_values(${value})`, type.valueType, type.valueContainsNull),
      ];
  }
}

function eitherOf(conditions: readonly (string | undefined)[]): string | undefined {
  const present = conditions.filter((condition) => condition !== undefined);
  return present.length === 0 ? undefined : `(${present.join(" or ")})`;
}
