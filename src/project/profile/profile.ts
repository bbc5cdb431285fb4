import type { DatabaseOptions } from "../../engine/options.ts";
import type { DataRecord } from "../../jinja/index.ts";
import type { StoreOptions } from "../../stores/store-options.ts";
import type { DuckLakeSettings, SparkSettings, UnitySettings } from "./services.ts";

export interface Plugin {
  readonly module: string;
  /** The name that sources and models use, if not `module`. */
  readonly alias?: string;
  readonly config?: DataRecord;
}

export interface Destination {
  /** An address. */
  readonly to: string;
  readonly follow: boolean;
  readonly role?: string;
  /** As written: where this snapshot's reader sees the lake. */
  readonly root?: string;
}

/** What stands under `tx:` in a target. */
export interface TxSettings {
  /** An address. */
  readonly ledger?: string;
  readonly publish?: readonly Destination[];
  readonly keep: { readonly snapshots: number; readonly forMilliseconds: number };
  readonly singleWriter: boolean;
  readonly ducklake: DuckLakeSettings;
  readonly spark?: SparkSettings;
  readonly unity?: UnitySettings;
}

export interface OtherTarget {
  readonly name: string;
  readonly path: string;
  readonly schema: string;
}

/** One target of one profile, rendered and checked. */
export interface Profile {
  /** The absolute path of profiles.yml. */
  readonly file: string;
  readonly profileName: string;
  readonly targetName: string;
  /** Absolute, or `:memory:`. */
  readonly path: string;
  /** The name that `path` opens as. */
  readonly catalogName: string;
  /** Where models go: that catalog, or an attached one. */
  readonly database: string;
  readonly schema: string;
  /** `--threads` if given. */
  readonly threads: number;
  /** As written. */
  readonly externalRoot?: string;
  readonly plugins: readonly Plugin[];
  readonly disableTransactions: boolean;
  /** `target` as Jinja sees it. It holds no secret. */
  readonly target: DataRecord;
  readonly connection: DatabaseOptions;
  readonly storage: StoreOptions;
  /** The profile's other targets, as far as they can be rendered. */
  readonly otherTargets: readonly OtherTarget[];
  readonly tx: TxSettings;
}
