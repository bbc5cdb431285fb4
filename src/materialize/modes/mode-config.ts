import { TxError } from "../../diagnostics/diagnostic.ts";
import { suggest } from "../../diagnostics/suggest.ts";
import type { Column } from "../../engine/database.ts";
import { findColumn } from "../../tables/storage/files/column-types.ts";
import { unquoted } from "../relation/names.ts";
import { findSchemaPolicy, SCHEMA_POLICIES, type SchemaPolicy } from "../schema-change.ts";
import type { ChangeRequest } from "./change-request.ts";

type Configured = Pick<ChangeRequest, "config" | "table">;

/** A config that is one text or a list of them. */
export function textsOf({ config, table }: Configured, key: string): string[] {
  const value = config[key] ?? [];
  const items: unknown[] = Array.isArray(value) ? value : [value];
  const texts = items.filter((item) => typeof item === "string");
  if (texts.length < items.length) {
    throw new TxError(`\`${key}\` of model \`${table.name}\` must be a text or a list of texts`);
  }
  return texts.filter((text) => text.trim() !== "");
}

export function textsByName({ config, table }: Configured, key: string): [name: string, text: string][] {
  const value = config[key] ?? {};
  const entries = typeof value === "object" && !Array.isArray(value) ? Object.entries(value) : undefined;
  if (entries === undefined || entries.some(([, text]) => typeof text !== "string" && typeof text !== "number")) {
    throw new TxError(`\`${key}\` of model \`${table.name}\` must map column names to SQL`);
  }
  return entries.map(([name, text]) => [name, String(text)]);
}

export function predicatesOf(request: Configured): string[] {
  const predicates = textsOf(request, "predicates");
  return predicates.length > 0 ? predicates : textsOf(request, "incremental_predicates");
}

export function schemaPolicyOf({ config, table }: Configured): SchemaPolicy {
  const policy = findSchemaPolicy(config.on_schema_change);
  if (policy === undefined) {
    const written = String(config.on_schema_change);
    throw new TxError(`model \`${table.name}\` has the unknown \`on_schema_change\` \`${written}\``, {
      hint: suggest(written, SCHEMA_POLICIES) ?? `use one of ${SCHEMA_POLICIES.join(", ")}`,
    });
  }
  return policy;
}

/** dbt pastes these names into SQL, so users quote some. */
export function columnNamed(columns: readonly Column[], written: string): Column | undefined {
  return findColumn(columns, written) ?? findColumn(columns, unquoted(written.trim()));
}

export function requireColumn({ table }: Configured, key: string, columns: readonly Column[], name: string): Column {
  const column = columnNamed(columns, name);
  if (column === undefined) {
    const hint = suggest(
      name,
      columns.map((other) => other.name),
    );
    throw new TxError(`\`${key}\` of model \`${table.name}\` names \`${name}\`, which is not one of its columns`, {
      hint,
    });
  }
  return column;
}
