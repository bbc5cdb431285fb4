import { basename, dirname, extname } from "node:path";
import { TxError } from "../diagnostics/diagnostic.ts";
import type { Publication as Destination, Profile } from "../project/profile/profile.ts";
import { isInside, joinAddress, parentOf, storeOf, toAddress } from "../stores/address.ts";
import type { Home } from "./relocate.ts";

export type { Destination };

export const IN_MEMORY = ":memory:";

/** Where one target of one project keeps its ledger and publishes its snapshot, with the defaults filled in. */
export interface CatalogSettings {
  /** `PROJECT/TARGET`. */
  readonly owner: string;
  readonly profile: Profile;
  readonly workingDirectory: string;
  /** The project's `external_root`, or the working directory. */
  readonly lake: string;
  readonly home: Home;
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
  return { owner, profile, workingDirectory, lake, home: { ledger, base }, destinations };
}

/**
 * The folder for the versions of the tables at a location. It is in the location's store, so that files reach the
 * location by a copy within that store.
 */
export function versionsRoot(settings: CatalogSettings, location: string, externalRoot: string | undefined): string {
  const { ledger } = settings.home;
  const root = externalRoot !== undefined && isInside(location, externalRoot) ? externalRoot : undefined;
  if (root === undefined && storeOf(ledger) === storeOf(location) && !isInside(ledger, location)) {
    return joinAddress(ledger, "data");
  }
  return joinAddress(root ?? parentOf(location), "_tx", settings.owner, "data");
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
