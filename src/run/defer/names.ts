import type { RelationName } from "../../ledger/records.ts";
import type { Profile } from "../../project/profile/profile.ts";

/** In memory, for the stand-ins that nothing reads once the command has ended. */
export const TRANSIENT_CATALOG = "_tx_deferred";

/** It starts with the target's own schema, so that another target on the same file leaves it out of its snapshot. */
export function standInPrefix({ schema }: Profile): string {
  return `${schema}__deferred_`;
}

/** Where this target shows a relation of another. The name stays, since SQL may use it to qualify columns. */
export function standInFor({ schema, name }: RelationName, profile: Profile, target: string): RelationName {
  return { schema: `${standInPrefix(profile)}${target}__${schema}`, name };
}
