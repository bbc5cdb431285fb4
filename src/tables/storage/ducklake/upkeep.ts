import { TxError } from "../../../diagnostics/diagnostic.ts";
import { quoteIdentifiers, subquery } from "../../../sql/quote.ts";
import { TARGET_FILE_BYTES } from "../data-files.ts";
import { planCompaction, sortColumns } from "../delta/upkeep/compaction.ts";
import { parquetSql } from "../parquet-reader.ts";
import type { ExternalTable, FormatTools, TableVersion } from "../table-format.ts";
import type { Optimized, OptimizeOptions, TableUpkeep } from "../table-upkeep.ts";
import { changesSql } from "../version-changes.ts";
import { noTable, readHistory, readPastVersion } from "./history.ts";
import { openLakeTable } from "./lake.ts";
import { hasSeen } from "./metadata.ts";
import { vacuum } from "./vacuum.ts";
import { hasTakenOver, isLakeVersion, newestVersion } from "./version.ts";
import { putBack, writeChange } from "./write.ts";

export const ducklakeUpkeep: TableUpkeep = {
  history: async (table, tools) => readHistory(await openLakeTable(table, tools)),

  versionAt: async (table, at, tools) => readPastVersion(await openLakeTable(table, tools), at, tools),

  async versionBefore(external, version, tools) {
    const table = await openLakeTable(external, tools);
    const before = (await readHistory(table)).find((entry) => entry.version < numberOf(version));
    return before ? readPastVersion(table, before.version, tools) : { ...version, files: [], timeTravel: undefined };
  },

  numberOf,
  changesSql,
  optimize,

  async assertKnows(external, head, tools) {
    const table = await openLakeTable(external, tools);
    if (isLakeVersion(head) && !(await hasSeen(table, head)) && !(await hasTakenOver(table, head))) {
      throw new TxError(`\`${table.model}\` was last written through another DuckLake catalog`, {
        hint: `\`tx run -s ${table.model}\` brings its rows into this one`,
      });
    }
  },

  async restore(table, at, tools) {
    const earlier = await this.versionAt(table, at, tools);
    const newest = await requireNewest(table, tools);
    const version = await putBack(table, newest, earlier, tools);
    return { version, filesRestored: version.files.length, filesRemoved: newest.files.length };
  },

  vacuum: async (table, options, tools) => vacuum(await openLakeTable(table, tools), options, tools),

  // The DuckLake still lists the table, so its files are not tx's to remove.
  filesOfTable: async () => [],
};

function numberOf(version: TableVersion): number {
  return isLakeVersion(version) ? version.snapshot : 0;
}

async function requireNewest(external: ExternalTable, tools: FormatTools): Promise<TableVersion> {
  const table = await openLakeTable(external, tools);
  const version = await newestVersion(table);
  if (version === undefined) {
    throw noTable(table);
  }
  return version;
}

/** DuckLake's own merge would mark the old files for deletion at once, although snapshots still read them. */
async function optimize(table: ExternalTable, options: OptimizeOptions, tools: FormatTools): Promise<Optimized> {
  const base = await requireNewest(table, tools);
  const sortBy = sortColumns(options.sortBy ?? [], base.columns);
  const { targetFileBytes = TARGET_FILE_BYTES } = options;
  const removes = planCompaction({ table, version: base, sortBy, targetFileBytes }).flat();
  if (removes.length === 0) {
    return { version: base, filesRemoved: 0, filesAdded: 0 };
  }
  const order = sortBy.length === 0 ? "" : ` order by ${quoteIdentifiers(sortBy)}`;
  const rows = `select * from ${subquery(parquetSql({ ...base, files: removes }))}${order}`;
  const change = { operation: "optimize", columns: base.columns, rows, removes } as const;
  const { version } = await writeChange({ ...table, partitionBy: base.partitionBy }, base, change, tools);
  return {
    version,
    filesRemoved: removes.length,
    filesAdded: version.files.length - base.files.length + removes.length,
  };
}
