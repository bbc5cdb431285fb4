import { afterAll } from "vitest";
import { openDatabase } from "../../../../src/engine/open.ts";
import type { Mode } from "../../../../src/materialize/modes/change-request.ts";
import { dropStaged, planChange } from "../../../../src/materialize/modes/plan-change.ts";
import { pathWithin } from "../../../../src/stores/address.ts";
import { openStore } from "../../../../src/stores/open.ts";
import { storageOf } from "../../../../src/tables/storage/storages.ts";
import type {
  ExternalTable,
  KnownTable,
  StorageTools,
  TableVersion,
} from "../../../../src/tables/storage/table-storage.ts";
import { s3Bucket } from "../../../support/s3-server.ts";
import { scratchFolder } from "../../../support/scratch.ts";
import { testEnvironment } from "../../../support/tools.ts";

const closers: (() => Promise<void>)[] = [];
afterAll(() => Promise.all(closers.splice(0).map((close) => close())));

export type Lake = Awaited<ReturnType<typeof openLake>>;

/** A database and a store, with one connection that stays lent until the file's tests end. */
export async function openLake(place: "disk" | "s3" = "disk", settings = {}) {
  const bucket = place === "s3" ? await s3Bucket() : undefined;
  const folder = scratchFolder();
  const database = await openDatabase({
    path: ":memory:",
    workingDirectory: folder,
    environment: testEnvironment,
    secrets: bucket ? [bucket.secret] : [],
    settings,
  });
  const store = openStore(bucket?.storage);
  const connection = await new Promise<StorageTools["connection"]>((lend) => {
    database.withConnection((lent) => {
      lend(lent);
      return new Promise(() => {});
    });
  });
  closers.push(() => database.close(), store.close);
  const root = bucket?.root ?? folder;
  const rows = async (sql: string) => (await connection.query(`select * from (${sql}) order by all`)).rows;
  let count = 0;
  return {
    root,
    store,
    connection,
    rows,
    table(options: Partial<ExternalTable> & { under?: string } = {}) {
      const base = `${root}/${options.under ?? ""}t${count++}`;
      const format = options.format ?? "parquet";
      const isFolder = options.partitionBy?.length || format === "delta";
      const table = {
        name: "orders",
        format,
        location: isFolder ? `${base}/orders` : `${base}/orders.${format}`,
        versionsFolder: `${base}/_tx/orders`,
        partitionBy: [],
        keepsRows: false,
        writeOptions: {},
        ...options,
      };
      return new Model(table, { connection, store }, rows);
    },
  };
}

/** Runs a model as a build does, with the ledger's part kept in `known`. */
export class Model {
  known: KnownTable | undefined;
  /** The location's files as they were last observed. */
  placement: KnownTable["placement"];
  readonly said: string[] = [];
  readonly tools: StorageTools;

  constructor(
    public table: ExternalTable,
    tools: Pick<StorageTools, "connection" | "store">,
    private readonly query: (sql: string) => Promise<readonly (readonly unknown[])[]>,
  ) {
    this.tools = { ...tools, warn: ({ message }) => this.said.push(message), inform: (text) => this.said.push(text) };
  }

  get format() {
    return storageOf(this.table.format);
  }

  get head(): TableVersion {
    if (this.known === undefined) {
      throw new Error("nothing was written");
    }
    return this.known.head;
  }

  /** Adopts what another tool has changed, as a build does. */
  async current() {
    const observation = await this.format.observe(this.table, this.known, this.tools);
    const isChanged = observation.found === "changed" || observation.found === "diverged";
    const adopted = isChanged ? await observation.adopt() : observation;
    const head = adopted.head ?? observation.base;
    this.placement = adopted.placement;
    this.known = head && { ...this.known, head, placement: adopted.head ? adopted.placement : this.known.placement };
    return head;
  }

  async rowsInPlace() {
    return (await this.format.observe(this.table, undefined, this.tools)).rowsSql?.();
  }

  /** Stops short of the location, as a killed command would. */
  async commit(sql: string, mode: Mode = "overwrite", config = {}) {
    this.table = { ...this.table, keepsRows: mode !== "overwrite" };
    const { table, tools } = this;
    const base = await this.current();
    const request = { mode, config, table, base, sql, columns: await tools.connection.describe(sql), tools };
    try {
      const { version } = await this.format.write(table, base, await planChange(request), tools);
      this.known = JSON.parse(JSON.stringify({ ...this.known, head: version }));
    } finally {
      await dropStaged(request);
    }
  }

  get placingTools() {
    return { ...this.tools, database: { withConnection: (work) => work(this.tools.connection) } };
  }

  async place() {
    const known = { head: this.head, placement: this.placement };
    this.placement = await this.format.expose?.(this.table, known, this.placingTools);
    this.known = { head: this.head, placement: this.placement };
  }

  async run(sql: string, mode: Mode = "overwrite", config = {}) {
    await this.commit(sql, mode, config);
    await this.place();
  }

  get sql() {
    return this.format.readSql(this.head);
  }

  rows() {
    return this.query(this.sql);
  }

  rowsAtLocation() {
    return this.query(this.format.followSql(this.head));
  }

  async paths(folder = this.table.location) {
    return (await this.tools.store.list(folder)).map(({ address }) => pathWithin(address, folder));
  }
}
