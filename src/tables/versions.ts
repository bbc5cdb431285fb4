/** The history of a table whose versions the ledger keeps: one of Parquet, CSV or JSON files, or a catalog table. */

import { TxError } from "../diagnostics/diagnostic.ts";
import { keyOf, storedOf } from "../ledger/objects.ts";
import type { LedgerView } from "../ledger/questions.ts";
import type { ExternalContent, RelationName, Step, TableContent } from "../ledger/records.ts";
import type { TableVersion } from "../ledger/table-version.ts";
import { quoteIdentifiers, subquery } from "../sql/quote.ts";
import { planCompaction, sortColumns } from "./storage/compaction.ts";
import { TARGET_FILE_BYTES } from "./storage/data-files.ts";
import { replacesByFileName } from "./storage/files/file-names.ts";
import { filesStorage } from "./storage/files/storage.ts";
import { asWritten, rowsSql } from "./storage/files/version-reader.ts";
import type { ExternalTable, StorageTools } from "./storage/table-storage.ts";
import type { HistoryEntry, Optimized, OptimizeOptions, VersionChoice } from "./storage/table-upkeep.ts";

export interface KeptVersion {
  readonly step: Step;
  readonly content: ExternalContent | TableContent;
}

/** Newest first. */
export function keptVersions(ledger: LedgerView, relation: RelationName): KeptVersion[] {
  const key = keyOf(relation);
  const head = ledger.headAt(key);
  const past = (ledger.histories().get(key)?.versions ?? []).map((each) => ({
    step: each.step,
    content: ledger.contentOf(key, each),
  }));
  const content = head?.content.kind === "table" ? { ...head.content, stored: storedOf(head) } : head?.content;
  const newest = head && content && !("sql" in content) ? [{ step: head.step, content }] : [];
  return [...newest, ...past.toReversed()];
}

export function historyOf(versions: readonly KeptVersion[]): HistoryEntry[] {
  return versions.map(({ step: { number, at, serial, ...step } }) => ({
    ...step,
    version: number,
    timestamp: at,
    engine: step.operation === "adopt" ? undefined : "tx",
  }));
}

/** The newest if none is chosen. */
export function chooseVersion(
  versions: readonly KeptVersion[],
  name: string,
  at: VersionChoice | undefined,
): KeptVersion {
  const chosen = versions.find(({ step }, index) => {
    if (at instanceof Date) {
      // The version that was the newest then may be one that is no longer kept.
      return step.at <= at.getTime() && (index === 0 || versions[index - 1]?.step.number === step.number + 1);
    }
    return at === undefined || step.number === at;
  });
  if (chosen === undefined) {
    const wanted = at instanceof Date ? `of ${at.toISOString()}` : (at ?? "yet");
    throw new TxError(`\`${name}\` has no version ${wanted}${versions.length > 0 ? " that is still kept" : ""}`, {
      hint: `\`tx table history ${name}\` lists its versions, and \`tx.keep\` in the profile sets how long they stay`,
    });
  }
  return chosen;
}

/** Joins the small files of a table of Parquet, CSV or JSON files. Undefined if it has none. */
export async function compactFiles(
  table: ExternalTable,
  base: TableVersion,
  options: OptimizeOptions,
  tools: StorageTools,
): Promise<Optimized | undefined> {
  if (replacesByFileName(table)) {
    throw new TxError(`\`${table.name}\` has \`overwrite_or_ignore\`, so each load replaces files by their names`, {
      hint: "joining them would undo that; use `mode: append` or `insert_overwrite` in its place",
    });
  }
  const version = asWritten(base);
  const sortBy = sortColumns(options.sortBy ?? [], version.columns);
  const removes = planCompaction({ table, version, sortBy, targetFileBytes: TARGET_FILE_BYTES }).flat();
  if (removes.length === 0) {
    return undefined;
  }
  const order = sortBy.length === 0 ? "" : ` order by ${quoteIdentifiers(sortBy)}`;
  const rows = `select * from ${subquery(rowsSql({ ...version, files: removes }))}${order}`;
  const change = { operation: "optimize", columns: version.columns, rows, removes } as const;
  const written = await filesStorage.write(table, base, change, tools);
  const earlier = new Set(base.files.map(({ path }) => path));
  const filesAdded = written.version.files.filter(({ path }) => !earlier.has(path)).length;
  return {
    version: written.version,
    filesRemoved: base.files.length + filesAdded - written.version.files.length,
    filesAdded,
  };
}
