import { TxError } from "../../../../diagnostics/diagnostic.ts";
import type { TableVersion } from "../../../../ledger/table-version.ts";
import type { DataFiles } from "../../data-files.ts";
import type { ExternalTable, StorageTools, TableChange, Written } from "../../table-storage.ts";
import { commit } from "../log/commit.ts";
import { openTable, recall } from "../log/open.ts";
import type { TableState } from "../protocol/state.ts";
import { type Layout, layoutOf } from "../protocol/table-version.ts";
import { readVersion } from "../read/version.ts";
import { toColumns } from "../types/type-mapping.ts";
import { checkedFiles } from "./checked-files.ts";
import { filesFit, planLayout } from "./layout.ts";
import { discardFiles, targetFileBytesOf, writeNewFiles } from "./new-files.ts";
import { proposeChange } from "./proposal.ts";
import { rebase } from "./rebase.ts";
import { storedRows } from "./stored-rows.ts";

export async function writeChange(
  table: ExternalTable,
  previous: TableVersion | undefined,
  change: TableChange,
  tools: StorageTools,
): Promise<Written> {
  const { location } = table;
  // A model that has moved to Delta brings its earlier rows in the change, and has no log yet.
  const base = previous?.format === "delta" ? previous : undefined;
  const write = { table, base, change };
  const start = (base && recall(location, base.id)) ?? (await openTable(location, tools));
  // Whatever can be refused without the rows is refused here, before any file is written.
  const layout = rebase(write, start);
  const withoutRows = proposeChange(change, [], layout, start);
  if (start !== undefined && change.removes !== "all") {
    assertKeptFilesFit(table, start, layout);
  }
  const written = planLayout(table, start, change);
  const { files, rows } = await writeRows(table, change, written, tools);
  if (start !== undefined && files.length === 0 && withoutRows.actions.length === 0 && change.removes !== "all") {
    return { version: await readVersion(start, tools.connection), rows };
  }
  const state = await commit(
    {
      location,
      propose: (latest) => proposeChange(change, files, rebase(write, latest, written), latest),
      abandon: () => discardFiles(location, files, tools),
    },
    tools,
  );
  return { version: await readVersion(state, tools.connection), rows };
}

function assertKeptFilesFit(table: ExternalTable, state: TableState, layout: Layout): void {
  if (!filesFit(layoutOf(state), layout)) {
    throw new TxError(
      `a column of \`${table.name}\` is gone or has another type, so the table's files cannot be kept`,
      {
        hint: "set `on_schema_change: sync_all_columns`, or rebuild the table with --full-refresh",
      },
    );
  }
}

async function writeRows(
  table: ExternalTable,
  change: TableChange,
  layout: Layout,
  tools: StorageTools,
): Promise<DataFiles> {
  const stored = storedRows(change.rows, layout);
  const request = {
    root: table.location,
    rows: stored.sql,
    columns: toColumns(layout.fields),
    partitionBy: layout.partitionFields.map((field) => field.name),
    targetFileBytes: targetFileBytesOf(table),
  };
  if (change.writeFiles) {
    return checkedFiles(await change.writeFiles(request), layout, request.root, tools);
  }
  try {
    return await writeNewFiles(table, request, tools);
  } catch (error) {
    throw stored.explain(error);
  }
}
