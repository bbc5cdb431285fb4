import type { Diagnostic } from "../../diagnostics/diagnostic.ts";
import { suggest } from "../../diagnostics/suggest.ts";
import { isDataRecord } from "../../jinja/index.ts";
import type { Change } from "../../ledger/entries.ts";
import type { LedgerView } from "../../ledger/questions.ts";
import type { CatalogObject } from "../../ledger/records.ts";
import type { CatalogSettings } from "../../ledger/settings.ts";
import type { Grants } from "../../ledger/state.ts";
import type { Manifest, ProjectNode } from "../../project/manifest.ts";

const READING_PRIVILEGE = /^(select|all|all privileges)$/i;

export function grantsOf(manifest: Manifest): Grants {
  const entries = [...manifest.nodes.values()].map((node): [string, string[]] => [node.uniqueId, rolesOf(node)]);
  return new Map(entries.filter(([, roles]) => roles.length > 0).sort(([left], [right]) => (left < right ? -1 : 1)));
}

/** As in dbt, the names of roles ignore case. */
export function grantedNodes(grants: Grants, role: string): Set<string> {
  return new Set([...grants].filter(([, roles]) => roles.includes(role.toLowerCase())).map(([node]) => node));
}

/** The ledger keeps the grants, so that a rollback or a pull obeys the newest, whatever the project on that host says. */
export function grantChanges(ledger: LedgerView, grants: Grants): Change[] {
  const isSame = JSON.stringify([...ledger.grants]) === JSON.stringify([...grants]);
  return isSame ? [] : [{ type: "grant", grants: Object.fromEntries(grants) }];
}

/**
 * What a role gets of a stored snapshot: that which it was granted then, and still is. So a revocation holds at once,
 * and a new grant never opens an older version, which may have columns that the role was not meant to see.
 */
export function objectsOfRole(objects: readonly CatalogObject[], grants: Grants, role: string): CatalogObject[] {
  const granted = grantedNodes(grants, role);
  return objects.filter(({ node, roles }) => granted.has(node) && roles?.includes(role.toLowerCase()));
}

export function warningsOfEmptyRoles({ destinations, profile }: CatalogSettings, grants: Grants): Diagnostic[] {
  const roles = new Set(destinations.flatMap(({ role }) => role ?? []));
  return [...roles]
    .filter((role) => grantedNodes(grants, role).size === 0)
    .map((role) => ({ ...noGrantTo(role, grants), at: profile.file }));
}

export function noGrantTo(role: string, grants: Grants): Diagnostic {
  return {
    message: `no model, seed or snapshot is granted to the role \`${role}\``,
    hint: suggest(role, [...grants.values()].flat()) ?? `give some the config \`grants: {select: [${role}]}\``,
  };
}

function rolesOf(node: ProjectNode): string[] {
  const { grants } = node.config;
  if (!("materialized" in node) || node.materialized === "ephemeral" || !isDataRecord(grants)) {
    return [];
  }
  const grantees = Object.entries(grants).flatMap(([privilege, names]) =>
    READING_PRIVILEGE.test(privilege) ? [names].flat() : [],
  );
  const names = grantees.filter((name) => typeof name === "string" || typeof name === "number");
  return [...new Set(names.map((name) => String(name).toLowerCase()))].sort();
}
