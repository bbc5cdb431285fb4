import { TxError } from "../../../../diagnostics/diagnostic.ts";
import type { DataFile } from "../../../../ledger/table-version.ts";
import type { Compaction } from "../../compaction.ts";
import { planCompaction, sortColumns } from "../../compaction.ts";
import { type ExternalTable, type StorageTools, WriteConflict } from "../../table-storage.ts";
import type { Optimized, OptimizeOptions } from "../../table-upkeep.ts";
import { commit, type Proposal } from "../log/commit.ts";
import { assertWritable } from "../protocol/features.ts";
import type { TableState } from "../protocol/state.ts";
import { layoutOf } from "../protocol/table-version.ts";
import { readVersion } from "../read/version.ts";
import { discardFiles, targetFileBytesOf } from "../write/new-files.ts";
import { proposeChange } from "../write/proposal.ts";
import { lostRace } from "../write/rebase.ts";
import { openForUpkeep } from "./existing-table.ts";
import { rewriteGroup } from "./rewrite-group.ts";

const MOST_ATTEMPTS = 3;

/** Joins the small files of each partition, in a commit that changes no row. Commits nothing if there are none. */
export async function optimize(
  table: ExternalTable,
  options: OptimizeOptions,
  tools: StorageTools,
): Promise<Optimized> {
  for (let attempt = 1; ; attempt++) {
    try {
      return await optimizeOnce(table, options, tools);
    } catch (error) {
      if (!(error instanceof WriteConflict) || attempt === MOST_ATTEMPTS) {
        throw error;
      }
    }
  }
}

async function optimizeOnce(table: ExternalTable, options: OptimizeOptions, tools: StorageTools): Promise<Optimized> {
  const start = await openForUpkeep(table, tools);
  const compaction: Compaction = {
    table,
    version: await readVersion(start, tools.connection),
    sortBy: sortColumns(options.sortBy ?? [], start.fields),
    targetFileBytes: options.targetFileBytes ?? targetFileBytesOf(table),
  };
  if (!(compaction.targetFileBytes >= 1)) {
    throw new TxError("the target size of a file must be more than zero");
  }
  const groups = planCompaction(compaction);
  if (groups.length === 0) {
    return { version: compaction.version, filesRemoved: 0, filesAdded: 0 };
  }
  const added: DataFile[] = [];
  const abandon = (): Promise<void> => discardFiles(table.location, added, tools);
  try {
    for (const group of groups) {
      for await (const file of rewriteGroup(compaction, group, tools)) {
        added.push(file);
      }
    }
  } catch (error) {
    await abandon();
    throw error;
  }
  const removes = groups.flat();
  // Other commits do not get in the way, so long as they leave the schema and the rewritten files alone.
  const propose = (latest: TableState | undefined): Proposal => {
    const isIntact = JSON.stringify(latest?.metadata) === JSON.stringify(start.metadata);
    if (latest === undefined || !isIntact || !removes.every((file) => latest.files.has(file.path))) {
      throw lostRace(table);
    }
    assertWritable(latest);
    return proposeChange({ operation: "optimize", removes }, added, layoutOf(latest), latest);
  };
  const state = await commit({ location: table.location, propose, abandon }, tools);
  return {
    version: await readVersion(state, tools.connection),
    filesRemoved: removes.length,
    filesAdded: added.length,
  };
}
