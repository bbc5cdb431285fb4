import { Cancelled, type Column } from "../../engine/database.ts";
import { keyOf } from "../../ledger/objects.ts";
import { namesOf } from "../../materialize/relation/names.ts";
import type { ProjectNode, RelationNode, SeedNode, SourceNode, SqlNode } from "../../project/manifest.ts";
import { blame } from "../../run/blame.ts";
import { hooksOf } from "../../run/build/run-hooks.ts";
import { nodesOf, type Workspace } from "../../run/workspace.ts";
import { addsToTable, Binding, isCustom } from "./bind.ts";
import { unproducedColumns } from "./documented.ts";
import type { Findings } from "./findings.ts";
import type { Scratch } from "./scratch.ts";
import { bindSource } from "./sources.ts";
import { judge, leastTrust, type Trust, trustIn } from "./verdict.ts";
import { WrongColumns } from "./wrong-columns.ts";

interface Bound {
  readonly trust: Trust;
  readonly columns?: readonly Column[];
  /** Whether it was found sound or at fault. If not, something else kept it from being checked. */
  readonly isChecked: boolean;
}

const UNCHECKED: Bound = { trust: "none", isChecked: false };

/** Binds nodes after their parents, each once. */
export class Checker {
  private readonly bound = new Map<string, Bound>();
  /** By source, the table that stands for it. */
  private readonly substitutes = new Map<string, string>();
  /** By the key of its relation. A source may name the table of a seed or a model. */
  private readonly makers: ReadonlyMap<string, RelationNode>;
  private hasFailedHook = false;

  constructor(
    private readonly workspace: Workspace,
    private readonly scratch: Scratch,
    private readonly findings: Findings,
  ) {
    const makers = [...workspace.manifest.nodes.values()].filter((node) => "materialized" in node);
    this.makers = new Map(makers.map((node) => [keyOf({ ...node, name: node.alias }), node]));
  }

  /** Makes the schemas, and runs the `on-run-start` hooks for what they create. */
  async prepare(): Promise<void> {
    for (const node of this.makers.values()) {
      await this.scratch.createCatalog(node.database);
      await this.scratch.createSchema(node);
    }
    for (const hook of hooksOf(this.workspace, "on-run-start")) {
      const { trust } = await this.attempt(hook, [], false);
      this.hasFailedHook ||= trust === "none";
    }
  }

  async check(node: ProjectNode): Promise<Bound> {
    let bound = this.bound.get(node.uniqueId);
    if (bound === undefined) {
      this.workspace.session.throwIfInterrupted();
      // A source may name the table of a model that reads it.
      this.bound.set(node.uniqueId, UNCHECKED);
      bound = node.resourceType === "source" ? await this.checkSource(node) : await this.checkNode(node);
      this.bound.set(node.uniqueId, bound);
    }
    return bound;
  }

  private async checkSource(source: SourceNode): Promise<Bound> {
    const maker = this.makers.get(keyOf({ ...source, name: source.identifier }));
    const isPlainTable = /^[^'(]*$/.test(maker ? this.workspace.compiler.relationName(source) : "");
    if (maker && isPlainTable && !this.workspace.graph.ancestors([maker.uniqueId]).has(source.uniqueId)) {
      return this.check(maker);
    }
    const found = await bindSource(this.workspace, this.scratch, source);
    if ("warning" in found) {
      this.findings.warn(found.warning, "NotCheckable");
      return UNCHECKED;
    }
    if (found.standIn !== undefined) {
      this.substitutes.set(source.uniqueId, found.standIn);
    }
    return { trust: "exact", columns: found.columns, isChecked: true };
  }

  private async checkNode(node: ProjectNode): Promise<Bound> {
    if (this.findings.failedToParse(node) || !("code" in node || node.resourceType === "seed")) {
      return { trust: "none", isChecked: true };
    }
    const parents: Bound[] = [];
    let holdsFault = false;
    for (const parent of nodesOf(this.workspace, node.dependsOn)) {
      const bound = await this.check(parent);
      parents.push(bound);
      // The SQL of an ephemeral parent is part of this node's, faults and all.
      holdsFault ||= parent.config.materialized === "ephemeral" && ["names", "none"].includes(bound.trust);
    }
    if (holdsFault) {
      return UNCHECKED;
    }
    if (node.config.engine === "spark") {
      const message = `${node.resourceType} \`${node.name}\` cannot be checked, as its SQL is Spark's`;
      this.findings.warn({ message, at: node.originalFilePath }, "NotCheckable");
      return UNCHECKED;
    }
    const first = await this.attempt(node, parents, false);
    const hasSecondBranch = first.trust !== "none" && addsToTable(node);
    const second = hasSecondBranch ? await this.attempt(node, [...parents, first], true) : first;
    if (first.trust === "exact" && first.columns && "materialized" in node) {
      this.compareWithDocumentation(node, first.columns);
    }
    return { ...first, isChecked: first.isChecked && second.isChecked };
  }

  private attempt(node: SqlNode | SeedNode, parents: readonly Bound[], isIncremental: boolean): Promise<Bound> {
    const { workspace, scratch, substitutes } = this;
    const substitute = substitutes.size === 0 ? undefined : ({ uniqueId }: ProjectNode) => substitutes.get(uniqueId);
    const knownNames = (): string[] => parents.flatMap(({ columns = [] }) => namesOf(columns));
    const trust = leastTrust(parents.map((parent) => parent.trust));
    return scratch.database.withConnection(async (connection) => {
      const binding = new Binding({ workspace, scratch, substitute, knownNames }, connection, isIncremental);
      try {
        return { columns: await binding.bind(node), trust: trustIn(binding, trust), isChecked: trust !== "none" };
      } catch (error) {
        const isChecked = this.report(error, node, binding, trust);
        const columns = error instanceof WrongColumns && trust === "exact" && isChecked ? error.columns : undefined;
        return columns && !isIncremental ? this.keepNames(node, binding, columns) : { trust: "none", isChecked };
      }
    });
  }

  /** Gives whether the failure is the node's own fault. */
  private report(failure: unknown, node: ProjectNode, binding: Binding, parents: Trust): boolean {
    if (failure instanceof Cancelled) {
      throw failure;
    }
    const footing = { parents, isCustom: isCustom(this.workspace, node), hasFailedHook: this.hasFailedHook };
    let isAtFault = false;
    for (const error of failure instanceof WrongColumns ? failure.errors : [failure]) {
      const verdict = judge(error, binding, footing);
      const diagnostic = blame(error, node, binding.compiled);
      if (verdict === "fault") {
        isAtFault = true;
        this.findings.fault(diagnostic);
      } else if (verdict !== "inherited") {
        const message = `${node.resourceType} \`${node.name}\` cannot be checked, as ${verdict.doubt}`;
        const notes = [`with empty tables: ${diagnostic.message.replace(/^.*? failed: /, "")}`];
        this.findings.warn({ message, at: diagnostic.at, notes, hint: diagnostic.hint }, "NotCheckable");
      }
    }
    return isAtFault;
  }

  /** A model with a wrong column may still have its own names, against which its children can be checked. */
  private async keepNames(node: ProjectNode, binding: Binding, columns: readonly Column[]): Promise<Bound> {
    if (node.resourceType !== "model" || trustIn(binding, "exact") !== "exact") {
      return { trust: "none", isChecked: true };
    }
    await this.scratch.standIn({ ...node, name: node.alias }, columns);
    return { trust: "names", columns, isChecked: true };
  }

  private compareWithDocumentation(node: RelationNode, columns: readonly Column[]): void {
    const { selected, project } = this.workspace;
    for (const warning of selected.has(node.uniqueId) ? unproducedColumns(project, node, columns) : []) {
      this.findings.warn(warning, "DocumentedColumnMissing");
    }
  }
}
