import {
  type Action,
  type AddFile,
  type DomainMetadata,
  damagedLog,
  type Metadata,
  type Protocol,
  type RemoveFile,
  type Transaction,
} from "./actions.ts";
import { parseSchema } from "./parse-schema.ts";
import { decodePath } from "./paths.ts";
import type { Field } from "./schema.ts";

/** A table as of one commit. It is never changed, so commands of one process can share it. */
export interface TableState {
  readonly location: string;
  readonly version: number;
  readonly protocol: Protocol;
  readonly metadata: Metadata;
  readonly fields: readonly Field[];
  /** By decoded path, as are the tombstones. */
  readonly files: ReadonlyMap<string, AddFile>;
  readonly tombstones: ReadonlyMap<string, RemoveFile>;
  readonly transactions: ReadonlyMap<string, Transaction>;
  readonly domains: ReadonlyMap<string, DomainMetadata>;
}

/** The state at `version`, given the actions of every commit since `earlier`, oldest first. */
export function replay(
  location: string,
  earlier: TableState | undefined,
  actions: readonly Action[],
  version: number,
): TableState {
  const protocol = actions.findLast((action) => action.protocol)?.protocol ?? earlier?.protocol;
  const metadata = actions.findLast((action) => action.metaData)?.metaData ?? earlier?.metadata;
  if (protocol === undefined || metadata === undefined) {
    throw damagedLog(location, `it has no ${protocol ? "metadata" : "protocol"} for version ${version}`);
  }
  const fields = metadata === earlier?.metadata ? earlier.fields : parseSchema(metadata, location);
  const transactions = new Map(earlier?.transactions);
  const domains = new Map(earlier?.domains);
  for (const { txn, domainMetadata } of actions) {
    if (txn) {
      transactions.set(txn.appId, txn);
    }
    if (domainMetadata) {
      domains.set(domainMetadata.domain, domainMetadata);
    }
  }
  return {
    location,
    version,
    protocol,
    metadata,
    fields,
    transactions,
    domains,
    ...replayFiles(location, earlier, actions),
  };
}

function replayFiles(
  location: string,
  earlier: TableState | undefined,
  actions: readonly Action[],
): Pick<TableState, "files" | "tombstones"> {
  const files = new Map(earlier?.files);
  const tombstones = new Map(earlier?.tombstones);
  for (const { add, remove } of actions) {
    if (remove) {
      const path = decodePath(remove.path, location);
      files.delete(path);
      tombstones.set(path, remove);
    }
    if (add) {
      const path = decodePath(add.path, location);
      tombstones.delete(path);
      files.set(path, add);
    }
  }
  return { files, tombstones };
}

export function versionIdOf(state: TableState): string {
  return `${state.metadata.id}@${state.version}`;
}
