import { type Column, type Connection, SqlError } from "../../engine/database.ts";
import { sameName } from "../../materialize/relation/names.ts";

/** A column that both tables have. */
export interface SharedColumn {
  readonly name: string;
  readonly ours: Field;
  readonly theirs: Field;
}

export interface Field {
  readonly type: string;
  /** Its name in the copied rows. */
  readonly stored: string;
  /** Expressions that are all the same on both sides just when the two values are. */
  readonly compared: readonly string[];
}

/** Pairs the columns by name. The rows are `ours` and `theirs` in the expressions. */
export async function shareColumns(
  connection: Connection,
  ourColumns: readonly Column[],
  theirColumns: readonly Column[],
): Promise<SharedColumn[]> {
  const shared: SharedColumn[] = [];
  for (const [index, { name, type }] of ourColumns.entries()) {
    const position = theirColumns.findIndex((column) => sameName(column.name, name));
    const theirType = theirColumns[position]?.type;
    if (theirType !== undefined) {
      const ours = { type, stored: `ours.c${index}` };
      const theirs = { type: theirType, stored: `theirs.c${position}` };
      // A cast may round or fail, so a retyped value is the same only if each side turns into the other.
      const types = type === theirType ? [type] : await comparableTypes(connection, type, theirType);
      const field = (side: typeof ours): Field => ({ ...side, compared: types.map((each) => asType(side, each)) });
      shared.push({ name, ours: field(ours), theirs: field(theirs) });
    }
  }
  return shared;
}

/** Both types, or text if DuckDB has no cast between them. */
async function comparableTypes(connection: Connection, left: string, right: string): Promise<string[]> {
  try {
    await connection.describe(`select try_cast(l as ${right}), try_cast(r as ${left})
      from (select null::${left} as l, null::${right} as r)`);
    return [left, right];
  } catch (error) {
    if (!(error instanceof SqlError)) {
      throw error;
    }
    return ["VARCHAR"];
  }
}

function asType({ stored, type }: Omit<Field, "compared">, wanted: string): string {
  const value = type === wanted ? stored : `try_cast(${stored} as ${wanted})`;
  // Under a collation `a` may equal `A`, and DuckDB takes a month for 30 days.
  return wanted === "VARCHAR" || wanted === "INTERVAL" ? `encode(${value}::varchar)` : value;
}
