import { TxError } from "../../diagnostics/diagnostic.ts";
import { commandOf, keyOf, relationOf } from "../../ledger/objects.ts";
import type { ProjectNode, RelationNode } from "../../project/manifest.ts";
import type { Catalog } from "../../tables/catalog.ts";
import type { RunRecord } from "../../tables/commit.ts";
import { NotStoredYet } from "../../tables/sync-catalog.ts";
import { parentsOf } from "../parents.ts";
import type { Workspace } from "../workspace.ts";

/** Notes which versions each node reads, and keeps it from reading one that is not the ledger's. */
export class ParentVersions {
  /** By node, why an external table that this command only reads cannot be used. */
  readonly refusals = new Map<string, TxError>();
  /** By view, the nodes with rows that it reads, through any other views. */
  private readonly behindViews = new Map<string, ReadonlySet<RelationNode>>();
  /** The nodes of this command that `--empty` has left without rows. Their commits may still be on their way. */
  private readonly emptied = new Map<string, boolean>();

  constructor(
    private readonly workspace: Workspace,
    private readonly catalog: Catalog,
  ) {}

  /** To be called just before the node runs. Throws if one of its parents is at fault. */
  recordOf(node: ProjectNode): RunRecord {
    const { working, database, ledger } = this.catalog;
    const { deferral, invocation } = this.workspace;
    const read: Record<string, string> = {};
    let isEmpty = invocation.flags.empty === true && (node.resourceType !== "seed" || invocation.command === "seed");
    for (const parent of this.inputsOf(node).filter(({ uniqueId }) => !deferral?.relations.has(uniqueId))) {
      const key = keyOf(relationOf(parent, database.name));
      this.refuseFault(parent, key);
      const revision = working.revisionAt(key);
      if (revision !== undefined) {
        read[key] = revision;
        isEmpty ||= this.emptied.get(parent.uniqueId) ?? ledger.headAt(key)?.isEmpty === true;
      }
    }
    return { read, isEmpty };
  }

  /** For a node that has made a version with this record. One that keeps rows is in the ledger by now. */
  noteRun(node: RelationNode, { isEmpty }: RunRecord): void {
    const object = this.catalog.working.objectAt(relationOf(node, this.catalog.database.name));
    if (object && !object.keepsRows && commandOf(object) === this.catalog.command) {
      this.emptied.set(node.uniqueId, isEmpty);
    }
  }

  private refuseFault(parent: RelationNode, key: string): void {
    const isInCatalog = this.catalog.ledger.headAt(key)?.relation.database === undefined;
    const fault =
      this.refusals.get(parent.uniqueId) ?? (isInCatalog ? this.catalog.working.faults.get(key) : undefined);
    // The rows that the other host started from are good to read. What is made of them is behind, and holds the snapshot.
    if (fault !== undefined && !(fault instanceof NotStoredYet)) {
      throw new TxError(`its parent \`${parent.name}\` cannot be read: ${fault.message}`, { hint: fault.hint });
    }
  }

  private inputsOf(node: ProjectNode): RelationNode[] {
    const parents = parentsOf(this.workspace, node);
    // A view is made from no rows. To list all that is behind each would be quadratic in a chain of them.
    const behind = isStoredQuery(node) ? [] : parents.flatMap((parent) => [...this.behindView(parent)]);
    return behind.length === 0 ? parents : [...new Set([...parents, ...behind])];
  }

  private behindView(view: RelationNode): ReadonlySet<RelationNode> {
    const pending = isStoredQuery(view) ? [view] : [];
    // A chain of views may be longer than the call stack is deep.
    for (let last = pending.at(-1); last; last = pending.at(-1)) {
      const parents = this.behindViews.has(last.uniqueId) ? [] : parentsOf(this.workspace, last);
      const unknown = parents.filter((parent) => isStoredQuery(parent) && !this.behindViews.has(parent.uniqueId));
      if (unknown.length > 0) {
        pending.push(...unknown);
        continue;
      }
      const tables = parents.flatMap((parent) => [...(this.behindViews.get(parent.uniqueId) ?? [parent])]);
      this.behindViews.set(last.uniqueId, this.behindViews.get(last.uniqueId) ?? new Set(tables));
      pending.pop();
    }
    return this.behindViews.get(view.uniqueId) ?? new Set();
  }
}

function isStoredQuery(node: ProjectNode): boolean {
  return "materialized" in node && (node.materialized === "view" || node.materialized === "table_function");
}
