import { readFileSync } from "node:fs";
import { join, relative } from "node:path";
import type { Diagnostic, Span } from "../../diagnostics/diagnostic.ts";
import { suggest } from "../../diagnostics/suggest.ts";
import type { Column } from "../../engine/database.ts";
import { columnsByName, namesOf, unquoted } from "../../materialize/relation/names.ts";
import type { RelationNode } from "../../project/manifest.ts";
import type { Project } from "../../project/project.ts";

/** A warning for each column that the node's properties describe and that it does not have. */
export function unproducedColumns(project: Project, node: RelationNode, columns: readonly Column[]): Diagnostic[] {
  const produced = columnsByName(columns);
  const has = (name: string): boolean => produced.has(unquoted(name).toLowerCase());
  // `address.city` describes a field of the column `address`.
  const missing = node.columns.filter(({ name }) => !has(name) && !has(name.replace(/\..*/, "")));
  return missing.map(({ name }) => ({
    message: `column \`${name}\` is documented, but ${node.resourceType} \`${node.name}\` does not produce it`,
    at: placeOf(project, node, name),
    hint: suggest(name, namesOf(columns)),
  }));
}

/** The first `name:` that gives the column, after the one that gives the node. */
function placeOf(project: Project, node: RelationNode, column: string): Span | string {
  const [packageName, path] = node.patchPath?.split("://") ?? [];
  const owner = project.packages.find(({ name }) => name === packageName);
  if (owner === undefined || path === undefined) {
    return node.originalFilePath;
  }
  const absolute = join(owner.directory, path);
  const file = { path: relative(project.directory, absolute), text: readFileSync(absolute, "utf8") };
  const names = [...file.text.matchAll(/\bname["']?:\s*["']?([^\r\n,}#"']*)/g)];
  const entry = names.findIndex(([, name]) => name?.trim() === node.name);
  const found = names.slice(entry + 1).find(([, name]) => name?.trim() === column);
  return found ? { file, start: found.index, end: found.index + found[0].trimEnd().length } : file.path;
}
