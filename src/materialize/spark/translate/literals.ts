import { quoteText } from "../../../sql/quote.ts";
import type { Expression, LogicalType } from "../../../sql/tree/nodes.ts";
import { sparkText } from "../dialect.ts";
import { untranslated } from "../obstacle.ts";
import { cast, digitsOf, familyOf, type Value } from "./values.ts";

export function typeName({ id, type_info: info }: LogicalType): string {
  return info?.alias || (id === "DECIMAL" ? `DECIMAL(${info?.width},${info?.scale})` : id);
}

export function literalOf({ value: constant }: Expression<"CONSTANT">): Value {
  if (constant.is_null) {
    return { sql: "null", type: "NULL" };
  }
  const type = typeName(constant.type);
  const family = familyOf(type);
  const { value } = constant;
  if (typeof value !== "string" || !["text", "integer", "decimal", "double", "boolean"].includes(family)) {
    throw untranslated(`a literal of the type ${type}`);
  }
  if (family === "text") {
    return { sql: sparkText(value), type, literal: { sql: quoteText(value), text: value } };
  }
  const text = family === "decimal" ? withPoint(value, digitsOf(type).scale) : value;
  const literal = { sql: family === "integer" ? `(${text})` : `cast(${quoteText(text)} as ${type})`, text };
  return { sql: cast(sparkText(text), type), type, literal };
}

function withPoint(unscaled: string, scale: number): string {
  const digits = unscaled.replace("-", "").padStart(scale + 1, "0");
  const sign = unscaled.startsWith("-") ? "-" : "";
  return scale === 0 ? unscaled : `${sign}${digits.slice(0, -scale)}.${digits.slice(-scale)}`;
}
