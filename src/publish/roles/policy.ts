import { isExternalObject } from "../../ledger/objects.ts";
import type { CatalogObject } from "../../ledger/records.ts";
import type { TableVersion } from "../../ledger/table-version.ts";
import type { Destination } from "../../project/profile/profile.ts";
import { isInside, isRemote, joinAddress, storeOf } from "../../stores/address.ts";
import { addressOfFile } from "../../tables/storage/file-scan.ts";

/** One object, or all that a folder holds. */
interface Place {
  readonly address: string;
  readonly isFolder: boolean;
  /** Readers find its files by listing it. */
  readonly isListed?: boolean;
}

export interface PolicyRequest {
  readonly role: string;
  readonly grantedNodes: ReadonlySet<string>;
  /** The target's objects, granted or not. A node may have several. */
  readonly objects: readonly CatalogObject[];
  readonly destinations: readonly Destination[];
  /** Its address. */
  readonly ledger: string;
}

/** An S3 access policy that lets a key read a role's snapshots and tables. Undefined if none of them is in a bucket. */
export function rolePolicy(request: PolicyRequest): object | undefined {
  const { own, others } = placesOf(request);
  if (own.length === 0) {
    return undefined;
  }
  const folders = own.filter(({ isFolder }) => isFolder);
  const ownAddresses = new Set(own.map(({ address }) => address));
  const nested = others.filter(
    ({ address }) => !ownAddresses.has(address) && folders.some((folder) => isInside(address, folder.address)),
  );
  const denials = nested.length > 0 ? [reading("Deny", nested)] : [];
  const listed = folders.filter(({ isListed }) => isListed);
  return { Version: "2012-10-17", Statement: [reading("Allow", own), ...listings(listed), ...denials] };
}

function placesOf({
  role,
  grantedNodes,
  objects,
  destinations,
  ledger,
}: PolicyRequest): Record<"own" | "others", Place[]> {
  const isOwn = (destination: Destination): boolean => destination.role?.toLowerCase() === role.toLowerCase();
  const follows = destinations.some((destination) => isOwn(destination) && destination.follow);
  const own: Place[] = [];
  const others: Place[] = [{ address: ledger, isFolder: true }];
  for (const destination of destinations) {
    (isOwn(destination) ? own : others).push({ address: destination.to, isFolder: false });
  }
  for (const { node, content } of objects.filter(isExternalObject)) {
    const isGranted = grantedNodes.has(node);
    (isGranted ? own : others).push(...placesOfTable(content.version, follows || !isGranted));
  }
  return { own: own.filter(({ address }) => isRemote(address)), others };
}

/** Whole folders, so that the policy stays right as builds add versions. */
function placesOfTable(version: TableVersion, withLocation: boolean): Place[] {
  const { root, location, format, folderOf, files } = version;
  const outside = files.map((file) => addressOfFile(root, file)).filter((address) => !isInside(address, root));
  const isFolder = format === "delta" || folderOf !== undefined;
  return [
    { address: root, isFolder: true },
    ...outside.map((address) => ({ address, isFolder: false })),
    ...(withLocation ? [{ address: location, isFolder, isListed: true }] : []),
  ];
}

function reading(effect: "Allow" | "Deny", places: readonly Place[]): object {
  return {
    Effect: effect,
    Action: ["s3:GetObject"],
    Resource: distinct(places.map((place) => arnOf(patternOf(place)))),
  };
}

function listings(folders: readonly Place[]): object[] {
  return distinct(folders.map(({ address }) => storeOf(address))).map((bucket) => {
    const inBucket = folders.filter(({ address }) => storeOf(address) === bucket);
    const prefixes = distinct(inBucket.map((folder) => patternOf(folder).slice(bucket.length + 1)));
    return {
      Effect: "Allow",
      Action: ["s3:ListBucket"],
      Resource: [arnOf(bucket)],
      Condition: { StringLike: { "s3:prefix": prefixes } },
    };
  });
}

/** The slash keeps `orders` from reaching `orders_private`. A policy spells its own wildcards as `${*}`. */
function patternOf({ address, isFolder }: Place): string {
  const literal = address.replace(/[*?$]/g, (character) => `$\{${character}}`);
  return isFolder ? joinAddress(literal, "*") : literal;
}

function arnOf(address: string): string {
  return address.replace(/^[^/]+\/\//, "arn:aws:s3:::");
}

function distinct(texts: readonly string[]): string[] {
  return [...new Set(texts)].sort();
}
