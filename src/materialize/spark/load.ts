import { TxError } from "../../diagnostics/diagnostic.ts";
import { type Column, SqlError } from "../../engine/database.ts";
import { SparkError } from "../../engine/spark/failure.ts";
import { query } from "../../engine/spark/relations.ts";
import { SparkSession } from "../../engine/spark/session.ts";
import type { ModelNode } from "../../project/manifest.ts";
import type { SparkSettings } from "../../project/profile/services.ts";
import { noRowsSql } from "../../tables/storage/file-scan.ts";
import { findColumn } from "../../tables/storage/files/column-types.ts";
import { declaredColumns, enforceContract, hasContract } from "../contract.ts";
import type { ModelWrite } from "../external/external.ts";
import type { NodeRun } from "../node-run.ts";
import { SESSION_SETTINGS, sparkType } from "./dialect.ts";
import type { Input, Reading } from "./inputs.ts";
import { SparkChange } from "./modes.ts";
import { Obstacle } from "./obstacle.ts";
import { scanOf } from "./scans.ts";
import type { Translation } from "./translate/translate.ts";

const MODEL = "__tx_model";

/** Runs a model that is written in Spark's SQL. Gives the number of rows in the new files. */
export function loadSparkSql(write: ModelWrite, settings: SparkSettings, reading: Reading): Promise<number> {
  const traced = (error: unknown, wasSent: boolean): never => {
    const offset = error instanceof SparkError ? error.offsetIn(reading.sql, wasSent) : undefined;
    throw error instanceof SparkError && offset !== undefined
      ? new SqlError(error.message, write.sql, reading.originOf(offset), "Spark")
      : error;
  };
  return withSession(write.run, settings, reading.inputs, async (session) => {
    const given = await defineModel(session, reading.sql).catch((error) => traced(error, true));
    const twice = given.find(({ name }, index) => findColumn(given.slice(0, index), name));
    if (twice !== undefined) {
      throw new TxError(`two columns are named \`${twice.name}\``, { hint: "rename one of them" });
    }
    // DuckDB spells the types, so that they compare equal with those of contracts and of earlier versions.
    const columns = await write.run.connection.describe(noRowsSql(given));
    return load(write, session, columns).catch((error) => traced(error, false));
  });
}

/** Runs a model that was translated. Throws an `Obstacle`, with nothing written, unless Spark agrees on its columns. */
export function loadTranslation(
  write: ModelWrite,
  settings: SparkSettings,
  inputs: readonly Input[],
  { sql, columns }: Translation,
): Promise<number> {
  return withSession(write.run, settings, inputs, async (session) => {
    const given = await defineModel(session, sql).catch((error) => {
      throw error instanceof SparkError ? new Obstacle(`its translation was refused by ${error.message}`) : error;
    });
    const spell = (column: Column | undefined): string => (column ? `${column.name} ${sparkType(column)}` : "");
    const other = columns.find((column, index) => spell(column) !== spell(given[index]));
    if (other !== undefined) {
      throw new Obstacle(`column \`${other.name}\` would not be ${other.type} on Spark`);
    }
    return load(write, session, columns);
  });
}

async function withSession(
  { lake: { catalog }, connection }: NodeRun<ModelNode>,
  { address }: SparkSettings,
  inputs: readonly Input[],
  work: (session: SparkSession) => Promise<number>,
): Promise<number> {
  const session = new SparkSession(address, catalog.settings.profile.storage.caCertFile);
  const unsubscribe = catalog.database.onCancel(() => session.cancel());
  try {
    // Fails if the command was cancelled before the subscription.
    await connection.query("select 1");
    await session.configure(SESSION_SETTINGS);
    for (const { view, stored } of inputs) {
      await session.createView(view, await scanOf(session, stored));
    }
    return await work(session);
  } finally {
    unsubscribe();
    await session.close();
  }
}

/** The SQL is sent by itself, so that the positions in Spark's errors are positions in it. */
async function defineModel(session: SparkSession, sql: string): Promise<Column[]> {
  const columns = await session.describe(query(sql));
  await session.createView(MODEL, query(sql));
  return columns;
}

async function load(write: ModelWrite, session: SparkSession, given: readonly Column[]): Promise<number> {
  const { run, writer, use } = write;
  const { mode, table } = writer.plan;
  const { tools } = writer;
  await enforceContract(run, given);
  const order = hasContract(run.node) ? declaredColumns(run.node) : given;
  const columns = order.flatMap(({ name }) => findColumn(given, name) ?? []);
  const base = use === "add" ? writer.base : undefined;
  const request = { mode, config: run.node.config, table, base, sql: `select * from ${MODEL}`, columns, tools };
  const change = new SparkChange({ session, table, tools }, request);
  try {
    return (await writer.write(await change.plan())).rows;
  } finally {
    await change.dropStaged();
  }
}
