import type { ExternalTable, StorageTools } from "../../table-storage.ts";
import type { Restored } from "../../table-upkeep.ts";
import { commit, type Proposal } from "../log/commit.ts";
import { type AddFile, removalOf } from "../protocol/actions.ts";
import { assertRowsMayGo, assertWritable } from "../protocol/features.ts";
import type { TableState } from "../protocol/state.ts";
import { layoutOf } from "../protocol/table-version.ts";
import { readVersion } from "../read/version.ts";
import { layoutActions, metricsOf } from "../write/proposal.ts";
import { lostRace } from "../write/rebase.ts";
import { openForUpkeep } from "./existing-table.ts";
import { stateAt } from "./version-at.ts";

/**
 * Commits a new version with the rows and columns of an earlier one. The table's properties stay as they are.
 * With `only`, it refuses to undo any commit but the one of that number.
 */
export async function restore(
  table: ExternalTable,
  at: number | Date,
  tools: StorageTools,
  only?: number,
): Promise<Restored> {
  const start = await openForUpkeep(table, tools);
  const target = await stateAt(table, at, tools);
  if (only !== undefined && (start.version !== only || target.version !== only - 1)) {
    throw lostRace(table);
  }
  assertWritable(target);
  const restored = filesOnlyIn(target, start);
  const removed = filesOnlyIn(start, target);
  if (removed.length > 0) {
    assertRowsMayGo(start);
  }
  const now = Date.now();
  const proposal: Proposal = {
    operation: "RESTORE",
    parameters: { version: String(target.version), txOperation: `restore to ${target.version}` },
    metrics: metricsOf(restored, removed),
    isBlindAppend: false,
    actions: [
      ...layoutActions(layoutOf(target), start),
      ...removed.map((file) => ({ remove: removalOf(file, now, true) })),
      ...restored.map((file) => ({ add: { ...file, dataChange: true } })),
    ],
  };
  // A commit made meanwhile is one that the user has not seen, so it is not undone.
  const propose = (latest: TableState | undefined): Proposal => {
    if (latest?.version !== start.version || latest.metadata.id !== start.metadata.id) {
      throw lostRace(table);
    }
    return proposal;
  };
  const state = proposal.actions.length === 0 ? start : await commit({ location: table.location, propose }, tools);
  return {
    version: await readVersion(state, tools.connection),
    filesRestored: restored.length,
    filesRemoved: removed.length,
  };
}

function filesOnlyIn(state: TableState, other: TableState): AddFile[] {
  return [...state.files].filter(([path]) => !other.files.has(path)).map(([, file]) => file);
}
