export type DeltaType =
  | string
  | { readonly type: "struct"; readonly fields: readonly Field[] }
  | { readonly type: "array"; readonly elementType: DeltaType; readonly containsNull: boolean }
  | {
      readonly type: "map";
      readonly keyType: DeltaType;
      readonly valueType: DeltaType;
      readonly valueContainsNull: boolean;
    };

export interface Field {
  readonly name: string;
  readonly type: DeltaType;
  readonly nullable: boolean;
  readonly metadata: Readonly<Record<string, unknown>>;
}

export function serializeSchema(fields: readonly Field[]): string {
  return JSON.stringify({ type: "struct", fields });
}

/** Names in a Delta schema, as in DuckDB, are the same whatever their case. */
export function findField(fields: readonly Field[], name: string): Field | undefined {
  const wanted = name.toLowerCase();
  return fields.find((candidate) => candidate.name.toLowerCase() === wanted);
}

function typesWithin(type: DeltaType): readonly DeltaType[] {
  if (typeof type === "string") {
    return [];
  }
  if (type.type === "struct") {
    return type.fields.map((inner) => inner.type);
  }
  return type.type === "array" ? [type.elementType] : [type.keyType, type.valueType];
}

export function containsType(type: DeltaType, primitive: string): boolean {
  return type === primitive || typesWithin(type).some((inner) => containsType(inner, primitive));
}

/** The columns and the fields of their structs, at any depth. */
export function allFields(fields: readonly Field[]): Field[] {
  return fields.flatMap((each) => [each, ...fieldsWithin(each.type)]);
}

function fieldsWithin(type: DeltaType): Field[] {
  const isStruct = typeof type !== "string" && type.type === "struct";
  return isStruct ? allFields(type.fields) : typesWithin(type).flatMap(fieldsWithin);
}

export function decimalScale(type: DeltaType): number | undefined {
  const scale = typeof type === "string" ? /^decimal\(\s*\d+\s*,\s*(\d+)\s*\)$/.exec(type)?.[1] : undefined;
  return scale === undefined ? undefined : Number(scale);
}
