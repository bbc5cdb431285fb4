import type { DataFile } from "../../../../ledger/table-version.ts";
import { quoteIdentifier, quoteIdentifiers, subquery } from "../../../../sql/quote.ts";
import { joinAddress } from "../../../../stores/address.ts";
import type { Compaction } from "../../compaction.ts";
import { uniqueName } from "../../data-files.ts";
import { dataColumns } from "../../file-scan.ts";
import { partitionFolders } from "../../partitions.ts";
import type { StorageTools } from "../../table-storage.ts";
import { readSql } from "../read/read-sql.ts";
import { writeNewFiles } from "../write/new-files.ts";

/** Gives each new file as soon as it exists, so that the caller can remove them all after a failure. */
export async function* rewriteGroup(
  compaction: Compaction,
  group: readonly DataFile[],
  tools: StorageTools,
): AsyncGenerator<DataFile> {
  const { table, version, sortBy, targetFileBytes } = compaction;
  const partition = group[0]?.partition;
  const folders = partitionFolders(version.partitionBy, partition);
  const columns = dataColumns(version);
  const selected = quoteIdentifiers(columns.map(({ name }) => name));
  const order = sortBy.length === 0 ? "" : ` order by ${quoteIdentifiers(sortBy)}`;
  const rows = `select ${selected} from ${subquery(readSql({ ...version, files: group }))}${order}`;
  const count = Math.ceil(group.reduce((total, file) => total + file.size, 0) / targetFileBytes);
  const request = { root: joinAddress(version.root, ...folders), columns, partitionBy: [] };
  for await (const slice of count > 1 ? slicesOf(rows, count, tools) : [rows]) {
    const { files } = await writeNewFiles(table, { ...request, rows: slice }, tools);
    yield* files.map((file) => ({ ...file, path: [...folders, file.path].join("/"), partition }));
  }
}

/** Queries for consecutive runs of sorted rows. COPY can split files itself, but it loses the order as it does. */
async function* slicesOf(rows: string, count: number, { connection }: StorageTools): AsyncGenerator<string> {
  const sorted = quoteIdentifier(`tx_sorted_${uniqueName()}`);
  await connection.run(
    `create temporary table ${sorted} as select row_number() over () as __tx_position, * from ${subquery(rows)}`,
  );
  try {
    const total = Number((await connection.query(`select count(*) from ${sorted}`)).rows[0]?.[0]);
    const length = Math.ceil(total / count);
    for (let start = 0; start < total; start += length) {
      yield `select * exclude (__tx_position) from ${sorted}
             where __tx_position between ${start + 1} and ${start + length} order by __tx_position`;
    }
  } finally {
    await connection.run(`drop table if exists ${sorted}`);
  }
}
