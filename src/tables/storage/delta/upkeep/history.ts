import * as z from "zod/mini";
import type { ObjectStore } from "../../../../stores/object-store.ts";
import type { ExternalTable, StorageTools } from "../../table-storage.ts";
import type { HistoryEntry } from "../../table-upkeep.ts";
import { type Commit, listLog, readCommits } from "../log/entries.ts";
import type { LogListing } from "../protocol/log-names.ts";
import { rowsIn } from "../write/proposal.ts";
import { noTable } from "./existing-table.ts";

const COMMITS_AT_ONCE = 32;

/** The protocol lets a writer put anything in `commitInfo`, so whatever does not fit counts as absent. */
function loose<Type extends z.ZodMiniType>(type: Type): z.ZodMiniCatch<z.ZodMiniOptional<Type>> {
  return z.catch(z.optional(type), undefined);
}

const commitInfo = loose(
  z.object({
    timestamp: loose(z.number()),
    operation: loose(z.string()),
    engineInfo: loose(z.string()),
    operationParameters: loose(z.object({ txOperation: loose(z.string()), mode: loose(z.string()) })),
    operationMetrics: loose(z.object({ numRemovedRows: loose(z.coerce.number()) })),
  }),
);

/** The commits that the log still holds, newest first. */
export async function history(table: ExternalTable, tools: StorageTools, limit = Infinity): Promise<HistoryEntry[]> {
  const listing = await listLog(table.location, tools.store);
  if (listing.newest < 0) {
    throw noTable(table);
  }
  const entries: HistoryEntry[] = [];
  for await (const commit of commitsNewestFirst(table.location, listing, tools.store)) {
    if (entries.length >= limit) {
      break;
    }
    entries.push(toHistoryEntry(commit, listing));
  }
  return entries;
}

export async function* commitsNewestFirst(
  location: string,
  listing: LogListing,
  store: ObjectStore,
): AsyncGenerator<Commit> {
  const versions = [...listing.commits.keys()].sort((left, right) => right - left);
  for (let start = 0; start < versions.length; start += COMMITS_AT_ONCE) {
    yield* await readCommits(location, versions.slice(start, start + COMMITS_AT_ONCE), store);
  }
}

export function toHistoryEntry({ version, actions }: Commit, listing: LogListing): HistoryEntry {
  const info = commitInfo.parse(actions.find((action) => action.commitInfo)?.commitInfo);
  const { txOperation, mode } = info?.operationParameters ?? {};
  const added = actions.flatMap((action) => action.add ?? []);
  const filesRemoved = actions.filter((action) => action.remove).length;
  return {
    version,
    timestamp: info?.timestamp ?? Math.floor(listing.commits.get(version)?.modifiedAt ?? 0),
    operation: txOperation ?? [info?.operation ?? "unknown", ...(mode ? [`(${mode})`] : [])].join(" ").toLowerCase(),
    engine: info?.engineInfo,
    filesAdded: added.length,
    filesRemoved,
    rowsAdded: rowsIn(added),
    rowsRemoved: filesRemoved === 0 ? 0 : info?.operationMetrics?.numRemovedRows,
  };
}
