import { quoteText } from "../../../../sql/quote.ts";
import { isRemote } from "../../../../stores/address.ts";
import type { StorageTools } from "../../table-storage.ts";
import { serializeActions } from "../protocol/actions.ts";
import { checkpointRows } from "../protocol/checkpoint-rows.ts";
import { checkpointAddress, lastCheckpointAddress } from "../protocol/log-names.ts";
import type { TableState } from "../protocol/state.ts";

/** Only the writer of a commit writes its checkpoint, so no two write the same file. */
export async function writeCheckpoint(state: TableState, tools: StorageTools): Promise<void> {
  const { structure, rows } = checkpointRows(state, Date.now());
  const address = checkpointAddress(state.location, state.version);
  const lines = quoteText(serializeActions(rows).trimEnd());
  // An upload appears whole. On a disk, the file is written under another name and renamed.
  await tools.connection.run(
    `copy (
       select unnest(from_json(line, ${quoteText(JSON.stringify(structure))}))
       from (select unnest(string_split(${lines}, chr(10))) as line)
     ) to ${quoteText(address)} (format parquet, use_tmp_file ${!isRemote(address)})`,
  );
  await tools.store.flush([address]);
  const pointer = { version: state.version, size: rows.length, numOfAddFiles: state.files.size };
  await tools.store.put(lastCheckpointAddress(state.location), JSON.stringify(pointer));
}
