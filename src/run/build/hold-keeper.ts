import type { Hold } from "../../ledger/state.ts";
import type { ProjectNode } from "../../project/manifest.ts";
import type { Catalog } from "../../tables/catalog.ts";
import { isFailure, type NodeResult } from "../results.ts";
import { nodesOf, type Workspace } from "../workspace.ts";

/**
 * Keeps the ledger's holds true as nodes run. When a node's data moves, all that this command is to run below it
 * holds the snapshot until it has run, so that a kill leaves no new parent beside an old child or an unrun test.
 */
export class HoldKeeper {
  private readonly visited = new Set<string>();
  private readonly behind = new Set<string>();
  /** How many of those the ledger is known to have. */
  private written = 0;
  /** The holds that stood before this command read any table. A later one is about data that it has not seen. */
  private readonly inherited: ReadonlyMap<string, readonly Hold[]>;

  constructor(
    private readonly workspace: Workspace,
    private readonly catalog: Catalog,
    private readonly planned: ReadonlyMap<string, unknown>,
  ) {
    this.inherited = new Map(catalog.ledger.state.holds);
  }

  /** The holds ride in the next entry, at the latest in the one that moves the node's head. */
  beforeMove(id: string): void {
    const nodes = this.newlyBehind(id);
    for (const node of nodes) {
      this.behind.add(node);
    }
    if (nodes.length > 0) {
      this.catalog.ledger.commitLater({ type: "hold", nodes, hold: { kind: "behind", command: this.catalog.command } });
    }
  }

  /** For a change that DuckDB commits itself: the holds cannot share its entry, and must come before it. */
  async beforeOwnCommit(id: string): Promise<void> {
    this.beforeMove(id);
    const { size } = this.behind;
    if (this.written < size) {
      await this.catalog.commit([]);
      this.written = Math.max(this.written, size);
    }
  }

  record({ node, status }: NodeResult): void {
    const { ledger, command } = this.catalog;
    if (status === "skipped") {
      return;
    }
    const isHeld = this.behind.has(node.uniqueId) || this.inherited.has(node.uniqueId);
    const held = isHeld ? [node.uniqueId] : [];
    if (isFailure(status) && (status !== "error" || !onlyWarns(node))) {
      this.release(held);
      ledger.commitLater({ type: "hold", nodes: [node.uniqueId], hold: { kind: "failed", command } });
      // A kill must not forget the failure. If this entry cannot be written, the hold rides in the next.
      this.catalog.commit([]).catch(() => undefined);
    } else {
      this.release([...held, ...this.supersededTests(node)]);
    }
  }

  /** For a command that ends in order: what it skipped is no longer owed. */
  async releaseSkipped(): Promise<void> {
    const { ledger, command } = this.catalog;
    await this.catalog.commit([]);
    const owed = [...ledger.state.holds].filter(([, holds]) =>
      holds.some((hold) => hold.kind === "behind" && hold.command === command),
    );
    if (owed.length > 0) {
      ledger.commitLater({ type: "release", nodes: owed.map(([id]) => id), commands: [command] });
    }
  }

  private release(nodes: readonly string[]): void {
    const { ledger, command } = this.catalog;
    for (const node of nodes) {
      const earlier = this.inherited.get(node)?.map((hold) => hold.command) ?? [];
      ledger.commitLater({ type: "release", nodes: [node], commands: [command, ...earlier] });
    }
  }

  private newlyBehind(id: string): string[] {
    const reached = [id];
    for (const current of reached) {
      const children = this.workspace.graph.children(current).filter((child) => !this.visited.has(child));
      for (const child of children) {
        this.visited.add(child);
        reached.push(child);
      }
    }
    const planned = nodesOf(this.workspace, reached.slice(1)).filter(({ uniqueId }) => this.planned.has(uniqueId));
    return planned
      .filter((node) => "materialized" in node || (node.resourceType === "test" && !onlyWarns(node)))
      .map(({ uniqueId }) => uniqueId);
  }

  /** A killed `build` owed these tests. Their model has now been rebuilt by a command that does not test it. */
  private supersededTests(node: ProjectNode): string[] {
    const owed = this.workspace.graph
      .children(node.uniqueId)
      .filter((child) => this.inherited.get(child)?.every(({ kind }) => kind === "behind") && !this.planned.has(child));
    return nodesOf(this.workspace, owed)
      .filter(({ resourceType }) => resourceType === "test")
      .map(({ uniqueId }) => uniqueId);
  }
}

function onlyWarns(node: ProjectNode): boolean {
  return node.resourceType === "test" && String(node.config.severity).toLowerCase() === "warn";
}
