import type { Column } from "../../engine/database.ts";
import { allOf, quoteIdentifiers, subquery } from "../../sql/quote.ts";
import { FILE_COLUMN } from "../../tables/storage/file-scan.ts";
import type { TableChange } from "../../tables/storage/table-storage.ts";
import { append } from "./append.ts";
import { candidateFiles, filesNamedIn } from "./candidate-files.ts";
import type { ChangeRequest } from "./change-request.ts";
import { type Load, oldRows, unionOf } from "./load.ts";
import { columnNamed, predicatesOf, requireColumn, textsOf } from "./mode-config.ts";
import { columnOf, DEST, SOURCE, STAGED, stageRows } from "./staging.ts";

/** dbt-duckdb's name for the table in this strategy's predicates. */
const TARGET = "DBT_INCREMENTAL_TARGET";

/** As in dbt, a key that is one text may be an expression, such as `a || b`. It then has no columns. */
export function deleteKeysOf(request: Pick<ChangeRequest, "config" | "table">, columns: readonly Column[]): Column[] {
  const key = request.config.unique_key;
  if (typeof key === "string" && !/^\w+$/.test(key) && columnNamed(columns, key) === undefined) {
    return [];
  }
  return textsOf(request, "unique_key").map((name) => requireColumn(request, "unique_key", columns, name));
}

export async function deleteInsert(load: Load): Promise<TableChange> {
  const { request, base, columns } = load;
  if (textsOf(request, "unique_key").length === 0) {
    return append(load);
  }
  const keys = deleteKeysOf(request, columns);
  const { alias, deleted, kept } = clausesOf(request, keys);
  await stageRows(load);
  let touched = base.files;
  if (!load.rewritesAll) {
    const candidates = oldRows(load, await candidateFiles(load, keys), { withFile: true });
    touched = await filesNamedIn(
      load,
      subquery(`select ${FILE_COLUMN} from ${subquery(candidates)} as ${alias} ${deleted}`),
    );
  }
  const rows = unionOf(
    `select * from ${subquery(oldRows(load, touched))} as ${alias} ${kept}`,
    `select ${quoteIdentifiers(columns.map(({ name }) => name))} from ${STAGED}`,
  );
  return { operation: "delete+insert", columns, rows, removes: load.rewritesAll ? "all" : touched };
}

export function mentions(predicate: string, name: string): boolean {
  return predicate.toUpperCase().includes(name);
}

export function tableAliasIn(predicates: readonly string[]): string {
  return predicates.some((predicate) => mentions(predicate, TARGET)) ? TARGET : DEST;
}

/** What follows the table, under `alias`, in a query for the rows that go and in one for those that stay. */
function clausesOf(request: ChangeRequest, keys: readonly Column[]): { alias: string; deleted: string; kept: string } {
  const predicates = predicatesOf(request);
  const alias = tableAliasIn(predicates);
  const equalKeys = keys.map((key) => `${columnOf(alias, key)} = ${columnOf(SOURCE, key)}`);
  if (keys.length > 0 && predicates.length === 0) {
    const join = `join ${STAGED} as ${SOURCE} on ${equalKeys.join(" and ")}`;
    return { alias, deleted: `semi ${join}`, kept: `anti ${join}` };
  }
  // Outside the subquery, a bare name in a predicate means the table's column.
  const inner = predicates.filter((predicate) => keys.length > 0 && mentions(predicate, SOURCE));
  const expression = subquery(String(request.config.unique_key));
  const hasKey =
    keys.length > 0
      ? `exists (select 1 from ${STAGED} as ${SOURCE} where ${allOf([...equalKeys, ...inner])})`
      : `${expression} in (select ${expression} from ${STAGED})`;
  const condition = allOf([hasKey, ...predicates.filter((predicate) => !inner.includes(predicate))]);
  return { alias, deleted: `where ${condition}`, kept: `where (${condition}) is not true` };
}
