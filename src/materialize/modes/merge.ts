import { TxError } from "../../diagnostics/diagnostic.ts";
import type { Column } from "../../engine/database.ts";
import type { DataFile } from "../../ledger/table-version.ts";
import { allOf, quoteIdentifier, quoteIdentifiers, subquery } from "../../sql/quote.ts";
import { FILE_COLUMN } from "../../tables/storage/file-scan.ts";
import type { ExternalTable, TableChange } from "../../tables/storage/table-storage.ts";
import { append } from "./append.ts";
import { candidateFiles, filesNamedIn } from "./candidate-files.ts";
import type { ChangeRequest } from "./change-request.ts";
import { type Load, oldRows, unionOf } from "./load.ts";
import { type MergeRules, mergeRulesOf } from "./merge-rules.ts";
import { overwrite } from "./overwrite.ts";
import { columnOf, DEST, MATCHES, SOURCE, STAGED, stage, stageRows } from "./staging.ts";

/** Numbers the staged rows. */
const ROW = "__tx_row";

export async function firstMerge(request: ChangeRequest): Promise<TableChange> {
  const { keys } = mergeRulesOf(request, request.columns);
  if (keys.length === 0) {
    return overwrite(request);
  }
  await stage(request.tools.connection, STAGED, `select * from ${subquery(request.sql)}`);
  await refuseDuplicates(request, keys);
  return overwrite({ ...request, sql: `select * from ${STAGED}` });
}

export async function merge(load: Load): Promise<TableChange> {
  const { request, base, columns } = load;
  const rules = mergeRulesOf(request, columns);
  if (rules.keys.length === 0 && rules.insertConditions.length === 0) {
    return append(load);
  }
  await stageRows(load, `row_number() over () as ${ROW}`);
  await refuseDuplicates(request, rules.keys);
  const candidates = rules.keys.length === 0 ? [] : await candidateFiles(load, rules.keys);
  await stage(
    request.tools.connection,
    MATCHES,
    `select ${DEST}.${FILE_COLUMN}, ${SOURCE}.${ROW}, ${allOf(rules.updateConditions)} as is_updated
     from ${subquery(oldRows(load, candidates, { withFile: true }))} as ${DEST}
     join ${STAGED} as ${SOURCE} on ${allOf(rules.matching)}`,
  );
  const touched = load.rewritesAll ? base.files : await filesNamedIn(load, `${MATCHES} where is_updated`);
  const rewritten = rules.replacesRows ? replacedRows(load, rules, touched) : updatedRows(load, rules, touched);
  const inserted = `select ${sourceColumns(columns)} from ${STAGED} as ${SOURCE} anti join ${MATCHES} using (${ROW})
    where ${allOf(rules.insertConditions)}`;
  return {
    operation: "merge",
    columns,
    rows: unionOf(rewritten, inserted),
    removes: load.rewritesAll ? "all" : touched,
  };
}

function sourceColumns(columns: readonly Column[]): string {
  return columns.map((column) => columnOf(SOURCE, column)).join(", ");
}

/** The quick way: unmatched rows pass through untouched, and each match gives its new row. */
function replacedRows(load: Load, { matching }: MergeRules, files: readonly DataFile[]): string {
  return unionOf(
    `select * from ${subquery(oldRows(load, files))} as ${DEST} anti join ${STAGED} as ${SOURCE} on ${allOf(matching)}`,
    `select ${sourceColumns(load.columns)} from ${STAGED} as ${SOURCE} join ${MATCHES} using (${ROW})`,
  );
}

function updatedRows(
  load: Load,
  { matching, updates, updateConditions }: MergeRules,
  files: readonly DataFile[],
): string {
  const on = allOf([...matching, ...updateConditions]);
  const values = load.columns.map((column) => updates.get(column) ?? columnOf(DEST, column));
  const old = `${subquery(oldRows(load, files))} as ${DEST}`;
  // Two scans, as CASE cannot choose between values of every type.
  return unionOf(
    `select * from ${old} anti join ${STAGED} as ${SOURCE} on ${on}`,
    `select ${values.join(", ")} from ${old} join ${STAGED} as ${SOURCE} on ${on}`,
  );
}

/** A key with a NULL in it matches nothing, as in SQL, so it is no duplicate either. */
async function refuseDuplicates({ table, tools }: ChangeRequest, keys: readonly Column[]): Promise<void> {
  if (keys.length === 0) {
    return;
  }
  const names = keys.map(({ name }) => name);
  const quoted = names.map(quoteIdentifier);
  const { rows } = await tools.connection.query(
    `select count(*), ${quoted.map((name) => `cast(${name} as varchar)`).join(", ")} from ${STAGED}
     where ${quoted.map((name) => `${name} is not null`).join(" and ")}
     group by ${quoteIdentifiers(names)} having count(*) > 1 limit 1`,
  );
  if (rows[0] !== undefined) {
    throw duplicateKeyError(table, keys, rows[0].map(String));
  }
}

export function duplicateKeyError(
  table: ExternalTable,
  keys: readonly Column[],
  [count, ...values]: readonly string[],
): TxError {
  const names = keys.map(({ name }) => name);
  const key = names.map((name, index) => `${name} = ${values[index]}`).join(", ");
  return new TxError(`model \`${table.name}\` has a duplicate key: ${count} of the rows to merge have ${key}`, {
    hint: `keep one row for each key, for example with \`qualify row_number() over (partition by ${names.join(", ")} order by …) = 1\``,
  });
}
