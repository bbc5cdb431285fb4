import { splitAtCommas } from "../../../../sql/split-at-commas.ts";

/** A DuckDB type, taken apart as far as Delta can follow it. Lists and arrays of a fixed size are one kind. */
export type DuckdbType =
  | { readonly kind: "scalar"; readonly name: string; readonly parameters: string }
  | { readonly kind: "list"; readonly element: DuckdbType }
  | { readonly kind: "map"; readonly key: DuckdbType; readonly value: DuckdbType }
  | { readonly kind: "struct"; readonly fields: readonly { readonly name: string; readonly type: DuckdbType }[] };

/** Reads a type as DESCRIBE spells it. */
export function parseDuckdbType(text: string): DuckdbType {
  const spelling = text.trim();
  const brackets = /\[\d*\]$/.exec(spelling);
  if (brackets !== null) {
    return { kind: "list", element: parseDuckdbType(spelling.slice(0, brackets.index)) };
  }
  const [, head = spelling, parameters = ""] = /^([A-Za-z_]+)\((.*)\)$/s.exec(spelling) ?? [];
  const name = head.replace(/ COLLATE .*/i, "").toUpperCase();
  if (name === "MAP") {
    const [key = "", value = ""] = splitAtCommas(parameters);
    return { kind: "map", key: parseDuckdbType(key), value: parseDuckdbType(value) };
  }
  return (name === "STRUCT" ? parseStruct(parameters) : undefined) ?? { kind: "scalar", name, parameters };
}

/** Undefined for a struct whose fields have no names. */
function parseStruct(parameters: string): DuckdbType | undefined {
  const fields = [];
  for (const declaration of splitAtCommas(parameters)) {
    const [, quoted, bare, type] = /^(?:"((?:[^"]|"")+)"|([^\s"(]+)) (?!WITH TIME ZONE)(.+)$/s.exec(declaration) ?? [];
    const name = quoted?.replaceAll('""', '"') ?? bare;
    if (name === undefined || type === undefined) {
      return undefined;
    }
    fields.push({ name, type: parseDuckdbType(type) });
  }
  return { kind: "struct", fields };
}
