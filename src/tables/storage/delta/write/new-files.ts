import { TxError } from "../../../../diagnostics/diagnostic.ts";
import type { DataFile } from "../../../../ledger/table-version.ts";
import { quoteText } from "../../../../sql/quote.ts";
import { nameOf } from "../../../../stores/address.ts";
import { processMark } from "../../../../stores/process-mark.ts";
import {
  type DataFiles,
  type DataFilesRequest,
  DELTA_EXTENSION,
  TARGET_FILE_BYTES,
  writeDataFiles,
} from "../../data-files.ts";
import { addressOfFile } from "../../file-scan.ts";
import type { ExternalTable, StorageTools } from "../../table-storage.ts";
import { withMissingBounds } from "./missing-bounds.ts";

/** By this ending, vacuum tells what a killed write left behind from Parquet files that are not the table's. */

const COPY_OPTIONS = new Set(["compression", "codec", "compression_level", "row_group_size", "row_group_size_bytes"]);
/** These choose the mode or the size of the files, and are not for COPY. */
const OTHER_OPTIONS = new Set(["overwrite", "overwrite_or_ignore", "append", "file_size_bytes"]);

const BYTES: Readonly<Record<string, number>> = {
  "": 1,
  k: 1e3,
  m: 1e6,
  g: 1e9,
  ki: 2 ** 10,
  mi: 2 ** 20,
  gi: 2 ** 30,
};

export function isNamedByTx(path: string): boolean {
  return nameOf(path).startsWith("part-") && path.endsWith(`.${DELTA_EXTENSION}`);
}

export function isWrittenBy(path: string, mark: string): boolean {
  return (isNamedByTx(path) && path.endsWith(`.${mark}.${DELTA_EXTENSION}`)) || path.includes(`.${mark}.spark/`);
}

type FilesRequest = Pick<DataFilesRequest, "root" | "rows" | "columns" | "partitionBy" | "targetFileBytes">;

/** Writes data files with all the statistics that the log wants. A failure leaves none of them. */
export async function writeNewFiles(
  table: ExternalTable,
  request: FilesRequest,
  tools: StorageTools,
): Promise<DataFiles> {
  const settings = { extension: `${processMark()}.${DELTA_EXTENSION}`, copyOptions: copyOptionsOf(table), flush: true };
  const { files, rows } = await writeDataFiles({ ...request, ...settings }, tools);
  try {
    return { files: await withMissingBounds({ ...request, files }, tools.connection), rows };
  } catch (error) {
    await discardFiles(request.root, files, tools);
    throw error;
  }
}

function copyOptionsOf(table: ExternalTable): string[] {
  const options = Object.entries(table.writeOptions).filter(([name]) => !OTHER_OPTIONS.has(name));
  return options.map(([name, value]) => {
    if (!COPY_OPTIONS.has(name)) {
      throw new TxError(`\`${table.name}\` has the option \`${name}\`, which a Delta table does not take`, {
        hint: `the options for Delta are ${[...COPY_OPTIONS].join(", ")} and file_size_bytes`,
      });
    }
    return `${name} ${/^\d+$/.test(value) ? value : quoteText(unquoted(value))}`;
  });
}

export function targetFileBytesOf(table: ExternalTable): number {
  const size = table.writeOptions.file_size_bytes;
  if (size === undefined) {
    return TARGET_FILE_BYTES;
  }
  const [, count, unit = ""] = /^(\d+(?:\.\d+)?)\s*([kmg]i?)?b?$/.exec(unquoted(size).toLowerCase()) ?? [];
  const bytes = Math.ceil(Number(count) * (BYTES[unit] ?? Number.NaN));
  if (!(bytes > 0)) {
    throw new TxError(`the option \`file_size_bytes\` of \`${table.name}\` is ${size}, which is not a size`, {
      hint: "write it like `128MB`",
    });
  }
  return bytes;
}

function unquoted(value: string): string {
  return value.replace(/^(['"])(.*)\1$/, "$2");
}

/** Removes files that no commit names. If that fails they do no harm, and vacuum finds them later. */
export async function discardFiles(location: string, files: readonly DataFile[], tools: StorageTools): Promise<void> {
  const addresses = files.map((file) => addressOfFile(location, file));
  await tools.store.delete(addresses, location).catch(() => undefined);
}
