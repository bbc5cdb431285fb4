import * as z from "zod/mini";
import { damagedLog, type Metadata } from "./actions.ts";
import type { DeltaType, Field } from "./schema.ts";

const deltaType: z.ZodMiniType<DeltaType> = z.lazy(() =>
  z.union([
    z.string(),
    z.object({ type: z.literal("struct"), fields: z.array(field) }),
    z.object({ type: z.literal("array"), elementType: deltaType, containsNull: z.boolean() }),
    z.object({ type: z.literal("map"), keyType: deltaType, valueType: deltaType, valueContainsNull: z.boolean() }),
  ]),
);

const field = z.object({
  name: z.string(),
  type: deltaType,
  nullable: z.boolean(),
  metadata: z._default(z.record(z.string(), z.unknown()), {}),
});

const schema = z.object({ fields: z.array(field) });

export function parseSchema(metadata: Metadata, location: string): readonly Field[] {
  try {
    return schema.parse(JSON.parse(metadata.schemaString)).fields;
  } catch {
    throw damagedLog(location, "the table's schema is not valid");
  }
}
