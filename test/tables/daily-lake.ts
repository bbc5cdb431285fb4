// A project with a table of each kind, loaded day by day, and what must hold of it whatever goes wrong.
import { expect } from "vitest";
import { Ledger } from "../../src/ledger/ledger.ts";
import { openStore } from "../../src/stores/open.ts";
import { isExposed } from "../../src/tables/expose.ts";
import { withReader } from "../support/duckdb-reader.ts";
import { createProject, profileWith, type TestProject } from "../support/project.ts";
import type { S3Bucket } from "../support/s3-server.ts";

/** Only the day itself can load its batch, so that a lost one stays lost. */
const NEW_BATCH =
  "from {{ ref('plain') }} {% if is_incremental() %} where day not in (select day from {{ this }}) {% endif %}";

const MODELS = {
  "models/plain.sql": "{{ config(materialized='external') }} from {{ ref('today') }}",
  "models/parts.sql": `{{ config(materialized='external', partition_by=['part']) }}
    select day, unnest([day, day + 1]) as part from {{ ref('plain') }}`,
  "models/log.sql": `{{ config(materialized='external', mode='append') }} ${NEW_BATCH}`,
  "models/merged.sql": `{{ config(materialized='external', format='delta', mode='merge', unique_key='id') }}
    select unnest([0, day]) as id, day from {{ ref('plain') }}`,
  "models/tally.sql": `{{ config(materialized='incremental') }} ${NEW_BATCH}`,
  "models/kept.sql": "{{ config(materialized='table') }} select max(day) as day from {{ ref('merged') }}",
  "models/lens.sql": "select {{ var('day') }} as day, count(*) as days from {{ ref('log') }}",
  "models/other.sql": "{{ config(materialized='external') }} select 1 as one",
  "models/schema.yml": "models: [{name: log, columns: [{name: day, data_tests: [unique]}]}]",
};

const listOf = (value: string, table: string) => `(select string_agg(${value}, ' ' order by ${value}) from ${table})`;
const externalRows = (plain: string, parts: string, log: string, merged: string) => [
  listOf("day", plain),
  listOf("day || ':' || part", parts),
  listOf("day", log),
  listOf("id || ':' || day", merged),
];

function expectedOn(day: number) {
  const days = Array.from({ length: day }, (_, index) => index + 1);
  const sorted = (texts: string[]) => texts.sort().join(" ");
  const external = [
    day,
    sorted([`${day}:${day}`, `${day}:${day + 1}`]),
    days.join(" "),
    sorted([`0:${day}`, ...days.map((each) => `${each}:${each}`)]),
  ];
  return {
    locations: external.join(" | "),
    snapshot: [...external, day, days.join(" "), day, `${day}:${day}`].join(" | "),
  };
}

/** Opens the ledger of the project `shop` under a lake's root. */
export async function openLedger(root: string, bucket?: S3Bucket) {
  const store = openStore(bucket?.storage);
  const ledger = await Ledger.open(store, { base: root, ledger: `${root}/_tx/shop/dev` });
  await store.close();
  return ledger;
}

export class DailyLake {
  day = 0;
  host: TestProject;

  /** With a bucket, tx reaches it through `route`, and readers directly. */
  constructor(
    private readonly bucket?: S3Bucket,
    private readonly route = bucket,
    private readonly settings = {},
  ) {
    this.moveToNewHost();
  }

  get root(): string {
    return this.bucket?.root ?? this.host.path("lake");
  }

  get snapshot(): string {
    return this.bucket ? `${this.root}/shop.duckdb` : this.host.path("snapshot/warehouse.duckdb");
  }

  moveToNewHost(): void {
    this.host = createProject(MODELS);
    const tx = { keep: { snapshots: 1, for: 0 }, publish: [this.snapshot] };
    const secrets = this.route && [this.route.secret];
    this.host.write({
      "profiles.yml": profileWith({ external_root: this.root, secrets, settings: this.settings, tx }),
    });
    this.writeSeed();
  }

  /** Starts the next day, and gives the command that loads it. */
  nextBuild(): string {
    this.day += 1;
    this.writeSeed();
    return this.line("build");
  }

  /** After a day's build has gone wrong: readers never see half of it, and building again completes it. */
  async expectRecovery(label: string): Promise<void> {
    const wholeBuilds = [this.day - 1, this.day].map((day) => expectedOn(day).snapshot);
    expect(wholeBuilds, `${label}, at once`).toContain(await this.readSnapshot());
    await this.host.succeed(this.line("run -s other"));
    expect(wholeBuilds, `${label}, after another model`).toContain(await this.readSnapshot());
    await this.host.succeed(this.line("build"));
    await this.expectAgreement(label);
  }

  /** The snapshot, the locations and the ledger all show today's build. */
  async expectAgreement(label: string): Promise<void> {
    const { root } = this;
    const locations = externalRows(
      `'${root}/plain.parquet'`,
      `'${root}/parts*/*/*.parquet'`,
      `'${root}/log.parquet'`,
      `delta_scan('${root}/merged')`,
    );
    const seen = { snapshot: await this.readSnapshot(), locations: await this.read("", locations) };
    expect(seen, label).toEqual(expectedOn(this.day));
    const ledger = await openLedger(root, this.bucket);
    const failed = [...ledger.results()].filter(([, { status }]) => status !== "passed");
    expect([...failed, ...ledger.heads().filter((head) => !isExposed(head))], label).toEqual([]);
    expect(ledger.hasUnpublishedChanges, label).toBe(false);
  }

  private line(command: string): string {
    return `${command} --vars 'day: ${this.day}'`;
  }

  private writeSeed(): void {
    this.host.write({ "seeds/today.csv": `day\n${this.day}\n` });
  }

  private readSnapshot(): Promise<string> {
    const inCatalog = ["today", "tally", "kept"].map((table) => listOf("day", table));
    const columns = [
      ...externalRows("plain", "parts", "log", "merged"),
      ...inCatalog,
      listOf("day || ':' || days", "lens"),
    ];
    return this.read(`attach '${this.snapshot}' as shop (read_only); use shop`, columns);
  }

  private async read(setUp: string, columns: string[]): Promise<string> {
    const options = { setUp: `${this.bucket?.secretSql ?? ""}; ${setUp}` };
    const named = columns.map((column, index) => `${column} as c${index}`);
    return (await withReader(":memory:", options, (reader) => reader.rows(`select ${named}`))).join("\n");
  }
}
