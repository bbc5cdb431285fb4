import * as z from "zod/mini";
import { messageOf, TxError } from "../../../../diagnostics/diagnostic.ts";

/** The actions of the Delta log that tx reads or carries on. Other actions and fields are dropped, as the protocol allows. */

const textMap = z.record(z.string(), z.nullable(z.string()));

const protocol = z.object({
  minReaderVersion: z.number(),
  minWriterVersion: z.number(),
  readerFeatures: z.nullish(z.array(z.string())),
  writerFeatures: z.nullish(z.array(z.string())),
});

const metadata = z.object({
  id: z.string(),
  name: z.nullish(z.string()),
  description: z.nullish(z.string()),
  format: z.object({ provider: z.string(), options: z.nullish(textMap) }),
  schemaString: z.string(),
  partitionColumns: z.array(z.string()),
  createdTime: z.nullish(z.number()),
  configuration: z.nullish(textMap),
});

const addFile = z.object({
  path: z.string(),
  partitionValues: z.nullish(textMap),
  size: z.number(),
  modificationTime: z.number(),
  dataChange: z.nullish(z.boolean()),
  stats: z.nullish(z.string()),
  tags: z.nullish(textMap),
});

const removeFile = z.object({
  path: z.string(),
  deletionTimestamp: z.nullish(z.number()),
  dataChange: z.nullish(z.boolean()),
  extendedFileMetadata: z.nullish(z.boolean()),
  partitionValues: z.nullish(textMap),
  size: z.nullish(z.number()),
});

/** Its numbers are kept as digits: applications choose them, and they may not fit a double. */
const transaction = z.object({
  appId: z.string(),
  version: z.coerce.string(),
  lastUpdated: z.nullish(z.coerce.string()),
});

const domainMetadata = z.object({ domain: z.string(), configuration: z.string(), removed: z.boolean() });

const action = z.object({
  protocol: z.nullish(protocol),
  metaData: z.nullish(metadata),
  add: z.nullish(addFile),
  remove: z.nullish(removeFile),
  txn: z.nullish(transaction),
  domainMetadata: z.nullish(domainMetadata),
  commitInfo: z.nullish(z.unknown()),
});

export type Protocol = z.infer<typeof protocol>;
export type Metadata = z.infer<typeof metadata>;
export type AddFile = z.infer<typeof addFile>;
export type RemoveFile = z.infer<typeof removeFile>;
export type Transaction = z.infer<typeof transaction>;
export type DomainMetadata = z.infer<typeof domainMetadata>;
export type Action = z.infer<typeof action>;

export function damagedLog(address: string, fault: string): TxError {
  return new TxError(`the Delta log is damaged: ${fault}`, {
    at: address,
    hint: "restore the log from a backup, or move the table aside and build it again",
  });
}

export function toAction(value: unknown, address: string): Action {
  const result = action.safeParse(value);
  if (!result.success) {
    throw damagedLog(address, `\`${result.error.issues[0]?.path.join(".") || "action"}\` is missing or not valid`);
  }
  return result.data;
}

export function parseCommit(text: string, address: string): Action[] {
  const lines = text.split("\n").filter((line) => line.trim() !== "");
  if (lines.length === 0) {
    throw damagedLog(address, "a commit is empty");
  }
  return lines.map((line) => toAction(parseLine(line, address), address));
}

function parseLine(line: string, address: string): unknown {
  try {
    return /^\s*\{\s*"txn"/.test(line) ? parseKeepingDigits(line) : JSON.parse(line);
  } catch (error) {
    throw damagedLog(address, `a commit is not JSON (${messageOf(error)})`);
  }
}

/** Like `JSON.parse`, but every number becomes the string of its digits, so that none is rounded. */
export function parseKeepingDigits(json: string): unknown {
  const stringOrNumber = /"[^"\\]*(?:\\.[^"\\]*)*"|-?\d[\d.eE+-]*/g;
  return JSON.parse(json.replace(stringOrNumber, (token) => (token.startsWith('"') ? token : `"${token}"`)));
}

export function serializeActions(actions: readonly object[]): string {
  return actions.map((each) => `${JSON.stringify(each)}\n`).join("");
}

export function removalOf(file: AddFile, deletionTimestamp: number, dataChange: boolean): RemoveFile {
  const { path, partitionValues, size } = file;
  return {
    path,
    deletionTimestamp,
    dataChange,
    extendedFileMetadata: true,
    partitionValues: partitionValues ?? {},
    size,
  };
}
