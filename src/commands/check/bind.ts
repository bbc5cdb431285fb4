/** What a build would do with one node, as far as that can be done without rows. */

import type { CompiledSql, ContextOptions, NodeContext } from "../../compile/compiler-types.ts";
import { messageOf, TxError } from "../../diagnostics/diagnostic.ts";
import { Cancelled, type Column, type Connection } from "../../engine/database.ts";
import { Settings } from "../../materialize/config.ts";
import { compileNode, contextOf, runSqlHeader } from "../../materialize/context.ts";
import { enforceContract } from "../../materialize/contract.ts";
import { declaredMode, isExternal, planStorage } from "../../materialize/external/storage-plan.ts";
import { isMicrobatch } from "../../materialize/incremental/batches.ts";
import { strategyOf } from "../../materialize/incremental/strategies/choose.ts";
import { materializationOf } from "../../materialize/model.ts";
import type { NodeRun } from "../../materialize/node-run.ts";
import { relationSql } from "../../materialize/relation/names.ts";
import { runSeed } from "../../materialize/seed/seed.ts";
import { versioningOf } from "../../materialize/snapshot/strategies.ts";
import { firstVersionsSql } from "../../materialize/snapshot/versions-sql.ts";
import type { Hook, ModelNode, ProjectNode, SeedNode, SnapshotNode, SqlNode } from "../../project/manifest.ts";
import type { Workspace } from "../../run/workspace.ts";
import { subquery } from "../../sql/quote.ts";
import { withoutLedger } from "../../tables/plan.ts";
import { storageOf } from "../../tables/storage/storages.ts";
import { ConfinedConnection } from "./confined-connection.ts";
import type { Scratch } from "./scratch.ts";
import { bindColumns } from "./wrong-columns.ts";

const DAY = 24 * 60 * 60 * 1000;

export interface Surroundings {
  readonly workspace: Workspace;
  readonly scratch: Scratch;
  readonly substitute: ContextOptions["substitute"];
  /** The columns of the node's parents. */
  readonly knownNames: () => string[];
}

/** Whether the model has a branch for when its table exists. */
export function addsToTable(node: ProjectNode): boolean {
  const hasMode = node.resourceType === "model" && isExternal(node);
  return hasMode
    ? declaredMode(node, Settings.of(node)) !== "overwrite"
    : "materialized" in node && node.materialized === "incremental";
}

/** Whether it has a materialization of the project's own. */
export function isCustom({ compiler }: Workspace, node: ProjectNode): boolean {
  return "materialized" in node && compiler.materializationMacro(node.materialized) !== undefined;
}

/** One try at a node. After a failure, its fields say how far it came. */
export class Binding {
  compiled: CompiledSql | undefined;
  /** Whether the template asked the database anything while it was rendered. */
  askedDatabase = false;
  /** Whether its table may get other columns than its query has: by read options, or a materialization of its own. */
  mayBeReshaped = false;
  readonly connection: ConfinedConnection;

  constructor(
    private readonly around: Surroundings,
    private readonly unconfined: Connection,
    private readonly isIncremental: boolean,
  ) {
    this.connection = new ConfinedConnection(unconfined, around.scratch);
  }

  /** Gives the node's columns, and leaves a stand-in at its relation. */
  async bind(node: SqlNode | SeedNode): Promise<Column[] | undefined> {
    if (node.resourceType === "seed") {
      return this.loadSeed(node);
    }
    const run = this.runOf(node);
    const { isIncremental } = this;
    const context = contextOf(run, { isIncremental, substitute: this.around.substitute, batch: batchOf(node) });
    const sql = await compileNode(run, context).finally(() => {
      this.askedDatabase = this.connection.wasAsked;
    });
    if (node.resourceType === "operation") {
      await this.connection.run(sql);
      return undefined;
    }
    if ("materialized" in node && node.materialized !== "ephemeral") {
      await this.tryHooks(context, node.preHooks);
      await runSqlHeader(run);
      return node.materialized === "table_function" ? this.createFunction(node, sql) : this.store(node, context, sql);
    }
    await runSqlHeader(run);
    return this.columnsOf(sql);
  }

  private async store(node: ModelNode | SnapshotNode, context: NodeContext, sql: string): Promise<Column[]> {
    let columns = await this.columnsOf(sql);
    this.mayBeReshaped = isCustom(this.around.workspace, node);
    if (node.resourceType === "model") {
      this.checkConfig(node);
      await enforceContract(this.runOf(node), columns);
    } else {
      const versioning = await versioningOf({ run: this.runOf(node), context, sql, tableColumns: columns });
      columns = await this.columnsOf(firstVersionsSql(versioning, sql));
    }
    if (this.isIncremental) {
      return columns;
    }
    const relation = { database: node.database, schema: node.schema, name: node.alias };
    await this.around.scratch.standIn(relation, await this.asStored(node, context, columns));
    await this.tryHooks(context, node.postHooks);
    return node.postHooks.length > 0 ? this.tableColumns(node).catch(() => columns) : columns;
  }

  private checkConfig(model: ModelNode): void {
    materializationOf(this.runOf(model));
    if (model.materialized === "incremental" && !isExternal(model) && !this.mayBeReshaped) {
      strategyOf(this.runOf(model));
    }
  }

  private async asStored(node: ModelNode | SnapshotNode, context: NodeContext, columns: Column[]): Promise<Column[]> {
    if (!isExternal(node)) {
      // No cast can name a struct whose fields have no names, though a view can hold one.
      return columns.map((column) => (/\b(STRUCT|TUPLE)\([A-Z]+[,)]/.test(column.type) ? untyped(column) : column));
    }
    const { manifest, session } = this.around.workspace;
    const { settings } = session;
    const { table } = await planStorage(node, context, { settings, manifest, ledger: withoutLedger(settings) });
    this.mayBeReshaped ||= table.readOptions !== undefined;
    return columns.map((column) => ({ ...column, type: storageOf(table.format).storedType?.(column) ?? column.type }));
  }

  private async createFunction(node: ModelNode | SnapshotNode, sql: string): Promise<Column[] | undefined> {
    const parameters = Settings.of(node).texts("parameters");
    const columns = parameters.length === 0 ? await this.columnsOf(sql) : undefined;
    const signature = `${relationSql(node)}(${parameters.join(", ")})`;
    await this.connection.run(`create or replace function ${signature} as table ${subquery(sql)}`);
    return columns;
  }

  /** A seed's types come from all of its rows, so it is loaded, into memory. */
  private async loadSeed(seed: SeedNode): Promise<Column[]> {
    const run = this.runOf({ ...seed, preHooks: [], postHooks: [] }, this.unconfined);
    await runSeed(run);
    await this.tryHooks(contextOf(this.runOf(seed)), seed.postHooks);
    return this.tableColumns(seed);
  }

  /** Hooks run for the macros and columns that they add. Without rows or files they may fail for no fault of theirs. */
  private async tryHooks(context: NodeContext, hooks: readonly Hook[]): Promise<void> {
    const { gaveRows } = this.connection;
    for (const hook of hooks) {
      try {
        await this.connection.run(await context.render(hook.sql));
      } catch (error) {
        if (error instanceof Cancelled || !(error instanceof TxError)) {
          throw error;
        }
        this.around.workspace.invocation.log("debug", `a hook was passed over: ${messageOf(error)}`);
      }
    }
    this.connection.gaveRows = gaveRows;
  }

  private columnsOf(sql: string): Promise<Column[]> {
    return bindColumns(this.connection, `from ${subquery(sql)}`, this.around.knownNames);
  }

  private tableColumns(node: ModelNode | SnapshotNode | SeedNode): Promise<Column[]> {
    return this.unconfined.describe(`from ${relationSql(node)}`);
  }

  private runOf<Node extends ProjectNode>(node: Node, connection: Connection = this.connection): NodeRun<Node> {
    const { manifest, invocation, compiler, project } = this.around.workspace;
    return {
      node,
      manifest,
      invocation,
      compiler,
      connection,
      catalogName: project.profile.database,
      get lake(): never {
        throw new Error("a check must not reach the lake");
      },
      onCompiled: (compiled) => {
        this.compiled = compiled;
      },
    };
  }
}

function untyped({ name }: Column): Column {
  return { name, type: "VARCHAR" };
}

/** Any day will do, since no rows are read. */
function batchOf(node: ProjectNode): ContextOptions["batch"] {
  const isBatched = node.resourceType === "model" && isMicrobatch(node);
  return isBatched ? { id: "19700101", start: new Date(0), end: new Date(DAY) } : undefined;
}
