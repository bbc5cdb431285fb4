import { Compiler } from "../compile/compiler.ts";
import type { ReadEarlier, RelationName } from "../compile/compiler-types.ts";
import { parseProject } from "../compile/parse/parse-project.ts";
import { buildGraph } from "../graph/graph.ts";
import { selectNodes } from "../graph/select.ts";
import type { ResourceType } from "../graph/selection/resource-types.ts";
import type { SelectionScope } from "../graph/selection/scope.ts";
import { readSavedState } from "../graph/state/saved-state.ts";
import type { Ledger } from "../ledger/ledger.ts";
import type { CatalogObject } from "../ledger/records.ts";
import type { CatalogSettings } from "../ledger/settings.ts";
import type { ProjectNode } from "../project/manifest.ts";
import type { Session } from "./session.ts";

/** A parsed project, the nodes that a command selects of it, and their compiler. */
export interface Workspace extends SelectionScope {
  readonly session: Session;
  readonly selected: ReadonlySet<string>;
  readonly compiler: Compiler;
  readonly readEarlier: ReadEarlier;
  /** For `--defer` and `clone`, where the saved state has each node. */
  readonly saved?: ReadonlyMap<string, RelationName>;
  readonly deferral?: Deferral;
}

/** The target that `--defer-to` names. */
export interface Deferral {
  readonly settings: CatalogSettings;
  readonly ledger: Ledger;
  /** By node, what that target has built. */
  readonly objects: ReadonlyMap<string, CatalogObject>;
  /** The tables in its snapshot that no node builds. */
  readonly others: readonly CatalogObject[];
  /** By node, where `ref` finds each of those that the selected nodes read. */
  readonly relations: ReadonlyMap<string, RelationName>;
}

export function parse(session: Session): SelectionScope {
  const { project, invocation } = session;
  const manifest = parseProject(project, invocation);
  return { project, manifest, graph: buildGraph(manifest), invocation };
}

/** `only` replaces the selection, as for `retry`. */
export function openWorkspace(session: Session, types: readonly ResourceType[], only?: ReadonlySet<string>): Workspace {
  const scope = parse(session);
  const { project, manifest, invocation } = scope;
  const selected = only ? new Set([...only].filter((id) => manifest.nodes.has(id))) : selectNodes(scope, types);
  const readsState = invocation.flags.defer || invocation.command === "clone";
  const saved = readsState ? readSavedState(scope, "defer").relations : undefined;
  const deferred = new Map([...(saved ?? [])].filter(([id]) => !selected.has(id)));
  const readEarlier: ReadEarlier = async (node, at, connection) => {
    const { earlierVersionSql } = await import("./table-versions.ts");
    return earlierVersionSql({ session, compiler, manifest }, node, at, connection);
  };
  const compiler = new Compiler({ project, manifest, invocation, selected, deferred, readEarlier });
  return { ...scope, session, selected, compiler, readEarlier, saved };
}

export function nodesOf({ manifest }: SelectionScope, ids: Iterable<string>): ProjectNode[] {
  return [...ids].flatMap((id) => manifest.nodes.get(id) ?? []);
}

export function warnOfNothingToDo({ invocation }: SelectionScope): void {
  const warning = invocation.retried
    ? { message: "nothing to do: the last command left no node to retry" }
    : { message: "nothing to do: no enabled node is selected", hint: "`tx ls` lists the nodes" };
  invocation.warn(warning, "NothingToDo");
}
