import { TxError } from "../../diagnostics/diagnostic.ts";
import { type Column, SqlError } from "../../engine/database.ts";
import type { SparkSettings } from "../../project/profile/services.ts";
import { findColumn } from "../../tables/storage/files/column-types.ts";
import { contextOf, runSqlHeader } from "../context.ts";
import { type ModelWrite, writeOnDuckDB } from "../external/external.ts";
import { runHooks } from "../hooks.ts";
import { deleteKeysOf } from "../modes/delete-insert.ts";
import { isPlainCast } from "./dialect.ts";
import { type Reading, readingOf } from "./inputs.ts";
import { Obstacle, untranslated } from "./obstacle.ts";
import { requireStorable } from "./storable.ts";

/** Configs that hold DuckDB's SQL, and that a mode would paste into Spark's. */
const SQL_CONFIGS = [
  "predicates",
  "incremental_predicates",
  "merge_update_condition",
  "merge_insert_condition",
  "merge_update_set_expressions",
];

/** Chooses the engine for one model with `engine: auto`. */
export class AutoEngine {
  /** Which engine ran, and why. */
  verdict = "";

  constructor(private readonly settings: SparkSettings) {}

  async write(write: ModelWrite): Promise<number> {
    const { aboveRows } = this.settings;
    let reading: Reading | undefined;
    let size = "";
    try {
      requireStorable(write.writer.plan);
      reading = await readingOf(write.run, write.writer, write.sql, "duckdb");
      const rows = await countRows(reading);
      size = `its inputs have ${counted(rows)} rows, ${rows > aboveRows ? "" : "not "}above ${counted(aboveRows)}`;
      if (rows > aboveRows) {
        this.verdict = `on Spark: ${size}`;
        return await this.onSpark(write, reading);
      }
    } catch (error) {
      if (!(error instanceof Obstacle)) {
        throw error;
      }
      this.verdict = `on DuckDB: ${size && `${size}, but `}${error.message}`;
      return this.onDuckDB(write, () => Promise.reject(error));
    }
    const small = reading;
    this.verdict = `on DuckDB: ${size}`;
    return this.onDuckDB(write, () => this.onSpark(write, small));
  }

  private async onDuckDB(write: ModelWrite, fallBack: () => Promise<number>): Promise<number> {
    const before = write.writer.base?.id;
    try {
      return await writeOnDuckDB(write);
    } catch (error) {
      const lack = error instanceof SqlError ? lackOf(error) : undefined;
      if (!(error instanceof SqlError) || lack === undefined) {
        throw error;
      }
      await startOver(write);
      // The failure may have come after the commit, and then a second load would double the rows.
      if (write.writer.base?.id !== before) {
        throw error;
      }
      this.verdict = `on Spark: DuckDB ran out of ${lack}`;
      return fallBack().catch((refusal) => {
        const notes = [`Spark cannot take over: ${refusal.message}`];
        throw refusal instanceof Obstacle ? new TxError(error.message, { hint: error.hint, notes }) : refusal;
      });
    }
  }

  private async onSpark(write: ModelWrite, reading: Reading): Promise<number> {
    const [{ translate }, { loadTranslation }] = await Promise.all([
      import("./translate/translate.ts"),
      import("./load.ts"),
    ]);
    const { connection } = write.run;
    const tables = new Map(reading.inputs.map(({ view, stored }) => [view, stored.columns]));
    const translation = await translate(reading.sql, tables, await connection.describe(write.sql), connection);
    requirePlainMode(write, translation.columns);
    return loadTranslation(write, this.settings, reading.inputs, translation);
  }
}

async function countRows({ inputs }: Reading): Promise<number> {
  const counts = await Promise.all(inputs.map((input) => input.countRows()));
  return counts.reduce((total, count) => total + count, 0);
}

function counted(count: number): string {
  return count.toLocaleString("en-US");
}

function lackOf({ kind, message }: SqlError): "memory" | "disk" | undefined {
  if (/max_temp_directory_size|No space left on device|Disk quota exceeded/.test(message)) {
    return "disk";
  }
  return kind === "Out of Memory" ? "memory" : undefined;
}

/** The failure has aborted the transaction that hooks opened, so what ran inside it runs again. */
async function startOver({ run, writer, use }: ModelWrite): Promise<void> {
  const { connection, node } = run;
  await connection.rollback();
  await writer.read(use);
  if ([...node.preHooks, ...node.postHooks].some((hook) => hook.transaction)) {
    await connection.begin();
    await runHooks(connection, contextOf(run), node.preHooks, "inside");
    await runSqlHeader(run);
  }
}

/** Adding to a table must not depend on the engine either. */
function requirePlainMode({ run: { node }, writer, use }: ModelWrite, columns: readonly Column[]): void {
  const { mode, table } = writer.plan;
  const base = use === "add" ? writer.base : undefined;
  if (base === undefined) {
    return;
  }
  const config = SQL_CONFIGS.find((key) => Object.keys(node.config[key] ?? {}).length > 0);
  if (config !== undefined) {
    throw untranslated(`\`${config}\``);
  }
  const request = { config: node.config, table };
  if (mode === "delete+insert" && node.config.unique_key && deleteKeysOf(request, columns).length === 0) {
    throw untranslated("a `unique_key` that is an expression");
  }
  for (const held of base.columns) {
    const given = findColumn(columns, held.name);
    if (given !== undefined && !isPlainCast(given, held)) {
      throw untranslated(`the cast between ${given.type} and ${held.type} that the table's \`${held.name}\` needs`);
    }
  }
}
