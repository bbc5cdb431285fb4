import type { Column } from "../../engine/database.ts";
import { quoteIdentifier, quoteText } from "../../sql/quote.ts";
import { findColumn, isInteger } from "./files/column-types.ts";

/** SQL for a value in a column's type, which fails where a plain cast would round or cut it. */
function exactCast(value: string, from: string, to: Column): string {
  if (from === to.type) {
    return value;
  }
  const cast = `cast(${value} as ${to.type})`;
  const isExact = exactness(value, from, cast, to.type);
  if (isExact === undefined) {
    return cast;
  }
  const before = quoteText(`column ${to.name} is ${to.type}, which cannot hold the ${from} value `);
  const after = quoteText(": cast it in the model, or change the table's type with on_schema_change or --full-refresh");
  const refusal = `error(concat(${before}, cast(${value} as varchar), ${after}))`;
  const checked = (result: string): string =>
    `case when ${value} is null or ${isExact} then ${result} else ${refusal} end`;
  // CASE cannot give an array of fixed size.
  return /\[\d+\]/.test(to.type) ? `list_extract([${cast}], ${checked("1")})` : checked(cast);
}

function exactness(value: string, from: string, cast: string, to: string): string | undefined {
  if (to === "VARCHAR" || (isInteger(from) && isInteger(to))) {
    return undefined;
  }
  if (from !== "VARCHAR") {
    return `try_cast(${cast} as ${from}) is not distinct from ${value}`;
  }
  // Text has many spellings of one value, so it is compared as the finest type of its kind.
  if (isInteger(to) || to.startsWith("DECIMAL")) {
    return `cast(cast(${cast} as varchar) as double) = cast(${value} as double)`;
  }
  return to === "DATE" ? `cast(${cast} as timestamp) = cast(${value} as timestamp)` : undefined;
}

/** A select list that turns rows with the columns `from` into rows with the columns `to`. Missing ones are NULL. */
export function conformed(from: readonly Column[], to: readonly Column[]): string {
  const values = to.map((column) => {
    const given = findColumn(from, column.name);
    const value = given ? exactCast(quoteIdentifier(given.name), given.type, column) : `cast(null as ${column.type})`;
    return `${value} as ${quoteIdentifier(column.name)}`;
  });
  return values.join(", ");
}
