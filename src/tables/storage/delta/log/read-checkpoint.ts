import type { Cell, Connection } from "../../../../engine/database.ts";
import { escapeGlob } from "../../../../sql/portable.ts";
import { quoteLiteral } from "../../../../sql/quote.ts";
import { type Action, type Metadata, toAction } from "../protocol/actions.ts";
import type { Checkpoint } from "../protocol/log-names.ts";
import { parseSchema } from "../protocol/parse-schema.ts";
import { fromParsedStatistics } from "../protocol/statistics.ts";

const ACTION_COLUMNS = "^(protocol|metaData|add|remove|txn|domainMetadata)$";

type Fields = Readonly<Record<string, unknown>>;

export async function readCheckpoint(checkpoint: Checkpoint, connection: Connection): Promise<Action[]> {
  const [address = ""] = checkpoint.parts;
  const { columns, rows } = await connection.query(
    `select columns('${ACTION_COLUMNS}')
     from read_parquet(${quoteLiteral(checkpoint.parts.map(escapeGlob))}, union_by_name = true, hive_partitioning = false)`,
  );
  const records = rows.map(
    (row): Fields => Object.fromEntries(columns.map(({ name }, index) => [name, toJson(row[index])])),
  );
  const actions = records.map((record) => toAction(record, address));
  const metadata = actions.find((action) => action.metaData)?.metaData;
  return metadata ? withParsedStatistics(actions, records, metadata, address) : actions;
}

/** A checkpoint may hold statistics only as a struct. They are kept as the JSON that a commit would hold. */
function withParsedStatistics(
  actions: Action[],
  records: readonly Fields[],
  metadata: Metadata,
  address: string,
): Action[] {
  const fields = parseSchema(metadata, address).filter(({ name }) => !metadata.partitionColumns.includes(name));
  return actions.map((action, index) => {
    const parsed = (records[index]?.add as Fields | null | undefined)?.stats_parsed;
    if (!action.add || action.add.stats || !parsed) {
      return action;
    }
    return {
      add: { ...action.add, stats: fromParsedStatistics(JSON.stringify(parsed), fields) },
    };
  });
}

function toJson(cell: Cell | undefined): unknown {
  if (typeof cell === "bigint") {
    return Number.isSafeInteger(Number(cell)) ? Number(cell) : String(cell);
  }
  if (typeof cell !== "object" || cell === null || cell instanceof Uint8Array) {
    return cell;
  }
  if (Array.isArray(cell)) {
    return cell.map(toJson);
  }
  const entries = cell instanceof Map ? [...cell] : Object.entries(cell);
  return Object.fromEntries(entries.map(([key, value]) => [key, toJson(value)]));
}
