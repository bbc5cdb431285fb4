import { TxError } from "../../../diagnostics/diagnostic.ts";
import type { Column } from "../../../engine/database.ts";
import { mapScalars } from "../files/column-types.ts";

/** DuckLake would store the wide integers as DOUBLE, and has none of the others. */
const STAND_INS: Readonly<Record<string, string>> = {
  HUGEINT: "DECIMAL(38,0)",
  UHUGEINT: "DECIMAL(38,0)",
  ENUM: "VARCHAR",
  '"NULL"': "INTEGER",
  NULL: "INTEGER",
};

/** Parquet would round the first and drop the offset of the second. */
const REFUSED = ["INTERVAL", "TIME WITH TIME ZONE", "BIT", "BIGNUM"];

const QUOTED_OR_SIZE = /("[^"]*")|\[\d+\]/g;

export function storedType(column: Column): string {
  const type = mapScalars(column, (scalar) => {
    const name = scalar.replace(/ COLLATE .*|(?<=^ENUM)\(.*/s, "");
    return REFUSED.includes(name) ? refuse(column) : (STAND_INS[name] ?? name);
  });
  if (/\bUNION\(/.test(type.replace(QUOTED_OR_SIZE, ""))) {
    refuse(column);
  }
  return type.replace(QUOTED_OR_SIZE, (_, quoted?: string) => quoted ?? "[]");
}

function refuse({ name, type }: Column): never {
  throw new TxError(`column \`${name}\` has the type ${type}, which DuckLake cannot hold exactly`, {
    hint: "cast it to VARCHAR",
  });
}
