import { Compiler } from "../../compile/compiler.ts";
import type { NodeContext } from "../../compile/compiler-types.ts";
import { TxError } from "../../diagnostics/diagnostic.ts";
import { Cancelled, type Connection } from "../../engine/database.ts";
import { Settings } from "../../materialize/config.ts";
import type { ProjectNode } from "../../project/manifest.ts";
import { isSymbol, isWord, tokenize } from "../../sql/tokens.ts";
import type { Workspace } from "../workspace.ts";
import { CannotFingerprint } from "./fingerprint.ts";

/** Which of a template's queries are answered: all that only read, or only those about columns and relations. */
export interface Access {
  readonly connection: Pick<Connection, "query" | "describe">;
  readonly readsRows: boolean;
}

const QUERY_STARTS = ["select", "with", "from", "values", "describe", "show", "summarize", "pivot", "unpivot"];
const WRITING_WORDS = ["insert", "update", "delete", "merge", "nextval"];
const ASKS_THE_CATALOG = /\b(duckdb_(tables|views|columns|schemas)\(|information_schema\.)/i;
const REFUSAL = "runs statements while it is rendered";
/** Configs that hold SQL. */
const SQL_CONFIGS = "sql_header incremental_predicates predicates fail_calc warn_if error_if updated_at".split(" ");

/** Renders a node's templates a second time, without their messages and without letting them change anything. */
export class QuietRenderer {
  private compiler: Compiler | undefined;

  constructor(private readonly workspace: Workspace) {}

  sql(node: ProjectNode, isIncremental: boolean, access: Access | undefined): Promise<string> {
    return doubtingFaults(async () => (await this.context(node, isIncremental, access).compile()).sql);
  }

  /** The SQL that runs beside the node's own: its hooks, its header and the conditions in its config. */
  async sideSql(node: ProjectNode, isIncremental: boolean): Promise<string[]> {
    const configured = SQL_CONFIGS.flatMap((key) => node.config[key] ?? []).filter((sql) => typeof sql === "string");
    const hooks = "preHooks" in node ? [...node.preHooks, ...node.postHooks] : [];
    const texts = configured.filter((sql) => sql !== "!= 0" && sql !== "count(*)");
    for (const hook of hooks) {
      texts.push(await doubtingFaults(() => this.context(node, isIncremental, undefined).render(hook.sql)));
    }
    return texts;
  }

  private context(node: ProjectNode, isIncremental: boolean, access: Access | undefined): NodeContext {
    this.compiler ??= new Compiler({
      ...this.workspace,
      invocation: { ...this.workspace.invocation, log: () => undefined, warn: () => undefined },
      deferred: this.workspace.deferral?.relations,
    });
    return this.compiler.context(node, { isIncremental, connect: async () => guarded(access) });
  }
}

/** Whether the node's next run would add to its table, if that stands. */
export function addsToTable(node: ProjectNode, mode: string | undefined): boolean {
  const keepsRows =
    mode === undefined ? "materialized" in node && node.materialized === "incremental" : mode !== "overwrite";
  return keepsRows && node.resourceType === "model" && Settings.of(node).flag("full_refresh") !== true;
}

async function doubtingFaults(render: () => Promise<string>): Promise<string> {
  try {
    return await render();
  } catch (error) {
    if (error instanceof Cancelled || !(error instanceof TxError)) {
      throw error;
    }
    throw new CannotFingerprint(error.message.includes(REFUSAL) ? REFUSAL : "cannot be rendered beforehand");
  }
}

function guarded(access: Access | undefined): Connection {
  const refuse = (): Promise<never> => Promise.reject(new TxError(REFUSAL));
  const nothing = (): Promise<void> => Promise.resolve();
  const allows = (sql: string): boolean => onlyReads(sql) && (access?.readsRows || ASKS_THE_CATALOG.test(sql));
  return {
    run: refuse,
    query: (sql, limit) => (access && allows(sql) ? access.connection.query(sql, limit) : refuse()),
    describe: (sql) => (access && onlyReads(sql) ? access.connection.describe(sql) : refuse()),
    begin: nothing,
    commit: nothing,
    rollback: nothing,
  };
}

function onlyReads(sql: string): boolean {
  const tokens = [...tokenize(sql)];
  const first = tokens.find((token) => !isSymbol(token, "("));
  const isSingle = !tokens.slice(0, -1).some((token) => isSymbol(token, ";"));
  const writes = tokens.some((token) => token.kind === "word" && WRITING_WORDS.includes(token.value));
  return isSingle && !writes && QUERY_STARTS.some((word) => isWord(first, word));
}
