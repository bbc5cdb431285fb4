import type { Column } from "../../engine/database.ts";
import type { DataFile } from "../../ledger/table-version.ts";
import { allOf, quoteLiteral, subquery } from "../../sql/quote.ts";
import type { FileSet } from "../../tables/storage/file-scan.ts";
import { findColumn } from "../../tables/storage/files/column-types.ts";
import type { TableChange } from "../../tables/storage/table-storage.ts";
import { boundsOf } from "../modes/candidate-files.ts";
import type { ChangeRequest, Mode } from "../modes/change-request.ts";
import { deleteKeysOf, mentions, tableAliasIn } from "../modes/delete-insert.ts";
import { requirePartitions } from "../modes/insert-overwrite.ts";
import { type Load, planLoad, unionOf } from "../modes/load.ts";
import { duplicateKeyError } from "../modes/merge.ts";
import { mergeRulesOf } from "../modes/merge-rules.ts";
import { columnNamed, predicatesOf, schemaPolicyOf, textsByName, textsOf } from "../modes/mode-config.ts";
import { DEST, SOURCE } from "../modes/staging.ts";
import { conformedOnSpark, sparkName, sparkNames, sparkType } from "./dialect.ts";
import { firstText, type Job, removeFiles, writeOnSpark } from "./new-files.ts";
import { scanOf } from "./scans.ts";

const STAGED = "__tx_staged";
const OLD = "__tx_old";

type Rewrite = Pick<TableChange, "operation" | "rows" | "removes">;

/** The modes in Spark's SQL. They mean what those in `../modes` do, and the request's `sql` is Spark's. */
export class SparkChange {
  private staged: FileSet | undefined;

  constructor(
    private readonly job: Job,
    private readonly request: ChangeRequest,
  ) {}

  async plan(): Promise<TableChange> {
    const { request, job } = this;
    const { mode, base } = request;
    if (mode !== "overwrite") {
      schemaPolicyOf(request);
    }
    if (mode === "overwrite" || base === undefined) {
      return this.whole();
    }
    const load = planLoad(request, base);
    const strategies: Record<Exclude<Mode, "overwrite">, () => Promise<Rewrite>> = {
      append: () => this.append(load),
      merge: () => this.merge(load),
      "delete+insert": () => this.deleteInsert(load),
      insert_overwrite: () => this.insertOverwrite(load),
    };
    const { operation, rows, removes } = await strategies[mode]();
    return {
      operation,
      columns: load.columns,
      rows,
      removes: load.rewritesAll ? "all" : removes,
      writeFiles: (wanted) => writeOnSpark(job, rows, wanted),
    };
  }

  /** Call it once the change is written, or has failed. Vacuum finds what it cannot remove. */
  async dropStaged(): Promise<void> {
    await (this.staged && removeFiles(this.staged, this.job.tools).catch(() => undefined));
  }

  /** Also checks the configs, so that a mistake shows on the first run. */
  private whole(): TableChange {
    const { request, job } = this;
    const { mode, columns } = request;
    if (mode === "insert_overwrite") {
      requirePartitions(request, request.table.partitionBy);
    } else if (mode === "delete+insert") {
      deleteKeysOf(request, columns);
    }
    const keys = mode === "merge" ? mergeRulesOf(request, columns).keys : [];
    const rows = this.newRows(columns);
    return {
      operation: "overwrite",
      columns,
      rows,
      removes: "all",
      writeFiles: (wanted) => writeOnSpark(job, rows, wanted, (view) => this.refuseDuplicates(view, keys)),
    };
  }

  private async append(load: Load): Promise<Rewrite> {
    const rows = this.newRows(load.columns);
    const all = load.rewritesAll ? unionOf(await this.oldRows(load, load.base.files), rows) : rows;
    return { operation: "append", rows: all, removes: [] };
  }

  private async insertOverwrite(load: Load): Promise<Rewrite> {
    const { columns, partitionBy, base } = load;
    requirePartitions(this.request, partitionBy);
    if (!load.rewritesAll) {
      return { operation: "insert_overwrite", rows: this.newRows(columns), removes: "touched partitions" };
    }
    await this.stage(load);
    const isSame = partitionBy.map((name) => `${DEST}.${sparkName(name)} <=> ${SOURCE}.${sparkName(name)}`);
    const kept = unmatched(await this.oldRows(load, base.files), DEST, STAGED, isSame);
    return { operation: "insert_overwrite", rows: unionOf(kept, stagedRows(columns)), removes: "all" };
  }

  private async deleteInsert(load: Load): Promise<Rewrite> {
    const { request } = this;
    if (textsOf(request, "unique_key").length === 0) {
      return this.append(load);
    }
    const keys = deleteKeysOf(request, load.columns);
    const predicates = predicatesOf(request);
    const alias = tableAliasIn(predicates);
    await this.stage(load);
    const removes = await this.filesInRange(load, keys);
    const old = await this.oldRows(load, removes);
    // Unless a predicate speaks of the new rows, only their keys are in sight, so that a bare name is the table's.
    const values =
      keys.length > 0 ? keys.map(({ name }) => sparkName(name)) : [subquery(`${request.config.unique_key}`)];
    const onlyKeys = `(select ${values.map((value, index) => `${value} as __tx_key${index}`).join(", ")} from ${STAGED})`;
    const kept =
      keys.length > 0 && predicates.some((predicate) => mentions(predicate, SOURCE))
        ? unmatched(old, alias, STAGED, [...equalKeys(keys, alias), ...predicates])
        : unmatched(old, alias, onlyKeys, [
            ...values.map((value, index) => `${value} = __tx_key${index}`),
            ...predicates,
          ]);
    return { operation: "delete+insert", rows: unionOf(kept, stagedRows(load.columns)), removes };
  }

  private async merge(load: Load): Promise<Rewrite> {
    const { columns } = load;
    const { keys, updates, updateConditions, insertConditions } = mergeRulesOf(this.request, columns);
    if (keys.length === 0 && insertConditions.length === 0) {
      return this.append(load);
    }
    await this.stage(load);
    await this.refuseDuplicates(STAGED, keys);
    const removes = keys.length === 0 && !load.rewritesAll ? [] : await this.filesInRange(load, keys);
    const old = await this.oldRows(load, removes);
    const matching = keys.length === 0 ? ["false"] : [...equalKeys(keys, DEST), ...predicatesOf(this.request)];
    const isUpdated = [...matching, ...updateConditions];
    const values = columns.map((column) => this.updatedValue(column, updates.has(column)));
    const updated = `select ${values.join(", ")} from ${subquery(old)} as ${DEST}
      join ${STAGED} as ${SOURCE} on ${allOf(isUpdated)}`;
    const inserted = `select ${sparkNames(columns, SOURCE)} from ${STAGED} as ${SOURCE}
      left anti join ${subquery(old)} as ${DEST} on ${allOf(matching)} where ${allOf(insertConditions)}`;
    return { operation: "merge", rows: unionOf(unmatched(old, DEST, STAGED, isUpdated), updated, inserted), removes };
  }

  private updatedValue(column: Column, isUpdated: boolean): string {
    const expressions = textsByName(this.request, "merge_update_set_expressions");
    const [, sql] = expressions.find(([name]) => columnNamed([column], name)) ?? [];
    const copied = sparkNames([column], isUpdated ? SOURCE : DEST);
    return `${sql === undefined ? copied : `cast((${sql}\n) as ${sparkType(column)})`} as ${sparkName(column.name)}`;
  }

  private newRows(columns: readonly Column[]): string {
    return `select ${conformedOnSpark(this.request.columns, columns)} from ${subquery(this.request.sql)} as model`;
  }

  private async oldRows({ base, columns }: Load, files: readonly DataFile[]): Promise<string> {
    await this.job.session.createView(OLD, await scanOf(this.job.session, { ...base, files }));
    return `select ${conformedOnSpark(base.columns, columns)} from ${OLD}`;
  }

  /** Runs the model once, into files: the table's columns, and those that the table ignores, for conditions to use. */
  private async stage(load: Load): Promise<void> {
    const { job, request } = this;
    const ignored = request.columns.filter(({ name }) => findColumn(load.columns, name) === undefined);
    const wanted = { root: job.table.location, columns: [...load.columns, ...ignored], partitionBy: [] };
    this.staged = { ...wanted, files: (await writeOnSpark(job, this.newRows(wanted.columns), wanted)).files };
    await job.session.createView(STAGED, await scanOf(job.session, this.staged));
  }

  /** The files whose bounds overlap those of the staged keys. Each of them is written again. */
  private async filesInRange({ base, rewritesAll }: Load, keys: readonly Column[]): Promise<readonly DataFile[]> {
    const staged = this.staged?.files ?? [];
    if (rewritesAll || staged.length === 0) {
      return rewritesAll ? base.files : [];
    }
    let files = base.files;
    for (const key of keys) {
      const ranges = (of: readonly DataFile[]): string => {
        const sides = [0, 1].map((side) => quoteLiteral(of.map((file) => boundsOf(file, key.name)?.[side] ?? null)));
        const typed = sides.map((side) => `try_cast(unnest(cast(${side} as varchar[])) as ${key.type})`);
        const [low, high] = key.type === "VARCHAR" ? typed.map((text) => `encode(${text})`) : typed;
        return `(select unnest(range(${of.length})) as place, ${low} as low, ${high} as high)`;
      };
      const { rows } = await this.job.tools.connection.query(
        `select place from ${ranges(files)} as held semi join ${ranges(staged)} as staged
         on (held.low > staged.high or held.high < staged.low) is not true`,
      );
      const places = new Set(rows.map(([place]) => Number(place)));
      files = files.filter((_, place) => places.has(place));
    }
    return files;
  }

  /** A key with a NULL in it matches nothing, so it is no duplicate either. */
  private async refuseDuplicates(view: string, keys: readonly Column[]): Promise<void> {
    if (keys.length === 0) {
      return;
    }
    const names = keys.map(({ name }) => sparkName(name));
    const parts = ["count(*)", ...names].map((value) => `left(cast(${value} as string), 100)`);
    const found = await firstText(
      this.job.session,
      `select concat_ws('\t', ${parts.join(", ")}) as found from ${view}
       where ${names.map((name) => `${name} is not null`).join(" and ")} group by ${names.join(", ")} having count(*) > 1`,
    );
    if (found !== undefined) {
      throw duplicateKeyError(this.job.table, keys, found.split("\t"));
    }
  }
}

function equalKeys(keys: readonly Column[], alias: string): string[] {
  return keys.map((key) => `${sparkNames([key], alias)} = ${sparkNames([key], SOURCE)}`);
}

function unmatched(old: string, alias: string, staged: string, conditions: readonly string[]): string {
  return `select ${alias}.* from ${subquery(old)} as ${alias} left anti join ${staged} as ${SOURCE} on ${allOf(conditions)}`;
}

function stagedRows(columns: readonly Column[]): string {
  return `select ${sparkNames(columns)} from ${STAGED}`;
}
