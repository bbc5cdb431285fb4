import type { TableVersion } from "../../../ledger/table-version.ts";
import { quoteIdentifiers, subquery } from "../../../sql/quote.ts";
import type { ObjectInfo } from "../../../stores/object-store.ts";
import { planCompaction, sortColumns } from "../compaction.ts";
import { TARGET_FILE_BYTES } from "../data-files.ts";
import { parquetSql } from "../parquet-reader.ts";
import type { ExternalTable, StorageTools } from "../table-storage.ts";
import type { Optimized, OptimizeOptions, TableUpkeep } from "../table-upkeep.ts";
import { noTable, readHistory, readPastVersion } from "./history.ts";
import { inLakeTransaction, openLakeTable } from "./lake.ts";
import { filesEverIn, vacuum } from "./vacuum.ts";
import { isLakeVersion, newestVersion } from "./version.ts";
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
  optimize,

  async restore(table, at, tools) {
    const earlier = await this.versionAt(table, at, tools);
    const newest = await requireNewest(table, tools);
    const version = await putBack(table, newest, earlier, tools);
    return { version, filesRestored: version.files.length, filesRemoved: newest.files.length };
  },

  vacuum: async (table, options, tools) => vacuum(await openLakeTable(table, tools), options, tools),

  filesOfTable,
  async drop(version, external, tools) {
    const table = await openLakeTable(external, tools);
    if ((await newestVersion(table))?.id === version.id) {
      await inLakeTransaction(table, () => table.connection.run(`drop table ${table.sql}`));
    }
  },
};

/** Each overwrite makes a new table of the same name, so the files of all of them count. */
async function filesOfTable(
  version: TableVersion,
  external: ExternalTable,
  tools: StorageTools,
): Promise<ObjectInfo[] | undefined> {
  const table = await openLakeTable(external, tools);
  const newest = await newestVersion(table);
  if (newest !== undefined && newest.id !== version.id) {
    return undefined;
  }
  return filesEverIn(table, tools.store);
}

function numberOf(version: TableVersion): number {
  return isLakeVersion(version) ? version.snapshot : 0;
}

async function requireNewest(external: ExternalTable, tools: StorageTools): Promise<TableVersion> {
  const table = await openLakeTable(external, tools);
  const version = await newestVersion(table);
  if (version === undefined) {
    throw noTable(table);
  }
  return version;
}

/** DuckLake's own merge would mark the old files for deletion at once, although snapshots still read them. */
async function optimize(table: ExternalTable, options: OptimizeOptions, tools: StorageTools): Promise<Optimized> {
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
