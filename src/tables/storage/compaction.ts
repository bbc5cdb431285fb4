import { TxError } from "../../diagnostics/diagnostic.ts";
import { suggest } from "../../diagnostics/suggest.ts";
import type { DataFile, TableVersion } from "../../ledger/table-version.ts";
import type { ExternalTable } from "./table-storage.ts";

export interface Compaction {
  readonly table: ExternalTable;
  readonly version: TableVersion;
  readonly sortBy: readonly string[];
  readonly targetFileBytes: number;
}

/** The names as the table spells them. */
export function sortColumns(names: readonly string[], columns: readonly { readonly name: string }[]): string[] {
  const known = columns.map(({ name }) => name);
  return names.map((name) => {
    const spelled = known.find((each) => each.toLowerCase() === name.toLowerCase());
    if (spelled === undefined) {
      throw new TxError(`cannot sort by \`${name}\`, which is not a column of the table`, {
        hint: suggest(name, known),
      });
    }
    return spelled;
  });
}

/** Groups of files, each within one partition, that are rewritten together. */
export function planCompaction({ version, sortBy, targetFileBytes }: Compaction): DataFile[][] {
  const partitions = new Map<string, DataFile[]>();
  for (const file of version.files) {
    const key = JSON.stringify(file.partition ?? {});
    const files = partitions.get(key) ?? [];
    files.push(file);
    partitions.set(key, files);
  }
  const groups = [...partitions.values()];
  return sortBy.length > 0 ? groups : groups.flatMap((files) => packSmallFiles(files, targetFileBytes));
}

/** In the order of the log, which keeps rows that were loaded together in one file. */
function packSmallFiles(files: readonly DataFile[], targetFileBytes: number): DataFile[][] {
  const bins: DataFile[][] = [];
  let room = -1;
  for (const file of files.filter(({ size }) => size < targetFileBytes * 0.75)) {
    if (file.size > room) {
      bins.push([]);
      room = targetFileBytes;
    }
    bins.at(-1)?.push(file);
    room -= file.size;
  }
  return bins.filter((bin) => bin.length > 1);
}
