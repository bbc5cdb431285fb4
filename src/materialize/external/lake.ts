import type { Compiler } from "../../compile/compiler.ts";
import type { NodeContext } from "../../compile/compiler-types.ts";
import { TxError } from "../../diagnostics/diagnostic.ts";
import type { Manifest } from "../../project/manifest.ts";
import type { Catalog } from "../../tables/catalog.ts";
import { type ExternalNode, isExternal, planStorage, type StoragePlan } from "./storage-plan.ts";

/** What the external tables of one command share. */
export class Lake {
  private readonly plans = new Map<string, StoragePlan>();

  constructor(
    readonly catalog: Catalog,
    private readonly manifest: Manifest,
  ) {}

  /** Those that are known before their nodes run. */
  knownPlans(): StoragePlan[] {
    return [...this.plans.values()];
  }

  /** Undefined for a node that is not external, or whose plan needs the database or is at fault. */
  knownPlan(node: string): StoragePlan | undefined {
    return this.plans.get(node);
  }

  async planOf(node: ExternalNode, context: () => NodeContext): Promise<StoragePlan> {
    const { settings, ledger } = this.catalog;
    const plan =
      this.plans.get(node.uniqueId) ??
      (await planStorage(node, context(), { settings, ledger, manifest: this.manifest }));
    this.plans.set(node.uniqueId, plan);
    return plan;
  }

  /** Plans every external table, and refuses to let a selected one share its location with another. */
  async survey(compiler: Compiler, selected: ReadonlySet<string>): Promise<void> {
    const byLocation = new Map<string, ExternalNode>();
    this.plans.clear();
    for (const node of [...this.manifest.nodes.values()].filter(isExternal)) {
      const location = (await this.planIfPossible(node, compiler))?.table.location;
      const other = location === undefined ? undefined : byLocation.get(location);
      if (other && (selected.has(other.uniqueId) || selected.has(node.uniqueId))) {
        throw new TxError(`\`${other.name}\` and \`${node.name}\` would both write to ${location}`, {
          notes: [other.originalFilePath, node.originalFilePath],
          hint: "give one of them another `alias` or `location`",
        });
      }
      if (location !== undefined) {
        byLocation.set(location, node);
      }
    }
  }

  /** A fault in a node's config is that node's own failure, when it runs. */
  private async planIfPossible(node: ExternalNode, compiler: Compiler): Promise<StoragePlan | undefined> {
    const connect = (): never => {
      throw new TxError("the location is not known before the node runs");
    };
    try {
      return await this.planOf(node, () => compiler.context(node, { connect }));
    } catch (error) {
      if (error instanceof TxError) {
        return undefined;
      }
      throw error;
    }
  }
}
