import { basename, dirname, extname } from "node:path";
import { TxError } from "../diagnostics/diagnostic.ts";
import type { Destination, Profile } from "../project/profile/profile.ts";
import { isInside, joinAddress, parentOf, storeOf, toAddress } from "../stores/address.ts";
import type { Home } from "./entries.ts";
import type { Ledger, Tenant } from "./ledger.ts";

export const IN_MEMORY = ":memory:";

/** Where one target of one project keeps its ledger and publishes its snapshot, with the defaults filled in. */
export interface CatalogSettings {
  /** `PROJECT/TARGET`. */
  readonly owner: string;
  readonly profile: Profile;
  readonly workingDirectory: string;
  /** The project's `external_root`, or the working directory. */
  readonly lake: string;
  /** Where the ledger is, unless that belongs to another tenant. */
  readonly home: Home;
  readonly tenant: Tenant;
  readonly destinations: readonly Destination[];
}

export function catalogSettings(
  project: { readonly name: string; readonly profile: Profile; readonly externalRoot?: string },
  workingDirectory: string,
): CatalogSettings {
  const { profile } = project;
  const owner = [project.name, profile.targetName].map(encodeURIComponent).join("/");
  const root = profile.externalRoot ?? project.externalRoot;
  const lake = toAddress(root ?? ".", workingDirectory);
  const catalogFolder = toAddress(profile.path === IN_MEMORY ? "." : dirname(profile.path), workingDirectory);
  const anchor = root === undefined ? catalogFolder : lake;
  const ledger = profile.tx.ledger ?? joinAddress(anchor, "_tx", owner);
  const bases = [toAddress(".", workingDirectory), anchor];
  const base = bases.find((folder) => isInside(ledger, folder)) ?? ledger;
  const defaultFile = joinAddress(catalogFolder, "snapshot", snapshotName(project.name, profile));
  const destinations = profile.tx.publish ?? [{ to: defaultFile, follow: false }];
  if (destinations.some(({ to }) => to === profile.path)) {
    throw new TxError("`tx.publish` names the working catalog itself", {
      at: profile.file,
      hint: "publish to another file than `path`",
    });
  }
  const tenant = { database: profile.database, schema: profile.schema, isNamed: profile.tx.ledger !== undefined };
  return { owner, profile, workingDirectory, lake, home: { ledger, base }, tenant, destinations };
}

/**
 * The folder for the versions of the tables at a location. It is in the location's store, so that files reach the
 * location by a copy within that store. Outside the ledger's own folder, its name has the ledger's stamp.
 */
export function versionsRoot(
  { address, stamp }: Pick<Ledger, "address" | "stamp">,
  settings: CatalogSettings,
  location: string,
  externalRoot: string | undefined,
): string {
  const root = externalRoot !== undefined && isInside(location, externalRoot) ? externalRoot : undefined;
  const folder = joinAddress(root ?? parentOf(location), "_tx", settings.owner);
  const isNear = root === undefined && storeOf(address) === storeOf(location) && !isInside(address, location);
  return joinAddress(isNear || folder === settings.home.ledger ? address : folder + stamp, "data");
}

/** Names a target for people, and for the targets that it shares a location or a catalog file with. */
export function targetLabel({ owner, tenant }: CatalogSettings): string {
  return `${decodeURIComponent(owner)} (${tenant.database}.${tenant.schema})`;
}

/** The name under which a reader attaches the snapshot: the working catalog's, unless the reader's own has that. */
export function snapshotAlias({ catalogName }: Profile): string {
  return catalogName === "memory" ? "snapshot" : catalogName;
}

function snapshotName(projectName: string, profile: Profile): string {
  const stem = profile.path === IN_MEMORY ? projectName : basename(profile.path, extname(profile.path));
  const isShared = profile.otherTargets.some(({ path }) => path === profile.path);
  return isShared ? `${stem}_${encodeURIComponent(profile.targetName)}.duckdb` : `${stem}.duckdb`;
}
