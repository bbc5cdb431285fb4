// Writes the archives beside this file: `node make.mjs PATH/TO/dist/cli.js`, with the first release's executable.
import { spawn, spawnSync } from "node:child_process";
import { once } from "node:events";
import { mkdirSync, readdirSync, rmSync, writeFileSync } from "node:fs";
import { dirname, join, resolve } from "node:path";
import { createInterface } from "node:readline";
import { fileURLToPath } from "node:url";
import { create } from "tar";

// The ledger and the views hold absolute paths, so the folder is one that says nothing of the machine.
const HOME = "/tmp/tx-first-release";
const LEFT_OUT = ["target", "logs"];

const ROW = "select {{ var('n') }} as n, 'x' as k";
const model = (config, rest = "") => `{{ config(${config}) }}\n${ROW}${rest}\n`;
const external = (config) => model(`materialized='external', ${config}`);
const childOf = (parent, config) => model(config, ` from {{ ref('${parent}') }} limit 1`);
const GRANT = "grants={'select': ['analyst']}";

const LAKES = {
  formats: {
    project: { "on-run-end": [`create or replace table hook_made as ${ROW}`] },
    target: {
      tx: { publish: ["snapshot/warehouse.duckdb", { to: "snapshot/analyst.duckdb", role: "analyst" }] },
    },
    files: {
      "models/appended.sql": external(`mode='append', ${GRANT}`),
      "models/partitioned.sql": external("mode='append', partition_by=['n']"),
      "models/merged.sql": external("mode='merge', unique_key='n'"),
      "models/appended_csv.sql": external("mode='append', format='csv'"),
      "models/appended_json.sql": external("mode='append', format='json'"),
      "models/appended_delta.sql": external("mode='append', format='delta'"),
      "models/appended_ducklake.sql": external("mode='append', format='ducklake'"),
      "models/overwritten.sql": childOf("appended", "materialized='external'"),
      "models/catalog_incremental.sql": model("materialized='incremental'"),
      "models/catalog_table.sql": model(`materialized='table', ${GRANT}`),
      "models/catalog_view.sql": childOf("appended", "materialized='view'"),
      "models/catalog_function.sql": model("materialized='table_function'"),
      "seeds/seeded.csv": "n,k\n0,x\n",
      "snapshots/history.sql": `{% snapshot history %}\n${model("unique_key='k', strategy='check', check_cols=['n']")}{% endsnapshot %}\n`,
    },
    async run(tx) {
      tx.run(build(1));
      tx.run(build(2));
    },
  },
  held: {
    files: {
      "models/appended.sql": external("mode='append'"),
      "models/catalog_incremental.sql": model("materialized='incremental'"),
      "tests/batch_is_not_2.sql":
        "select * from {{ ref('appended') }} join {{ ref('catalog_incremental') }} using (n)\nwhere n = {{ var('bad', 2) }}\n",
    },
    async run(tx) {
      tx.run(build(1));
      tx.run(build(2), { exit: 1 });
    },
  },
  "rolled-back": {
    files: {
      "models/overwritten.sql": model("materialized='external'"),
      "models/appended.sql": external("mode='append'"),
      "models/catalog_table.sql": model("materialized='table'"),
    },
    async run(tx) {
      tx.run(build(1));
      tx.run(build(2));
      tx.run(["catalog", "rollback"]);
    },
  },
  killed: {
    files: {
      "models/appended.sql": external("mode='append'"),
      "models/slow_child.sql": model(
        "materialized='external'",
        " from {{ ref('appended') }}\n{% if var('slow', false) %} where (select sum(hash(i)) from range(1000000000000) r(i)) > 0 {% endif %}\nlimit 1",
      ),
    },
    async run(tx) {
      tx.run(build(1));
      await tx.killAt(/^OK +model appended /, ["build", "--vars", "{n: 2, slow: true}"]);
    },
  },
};

function build(n) {
  return ["build", "--vars", `n: ${n}`];
}

function releaseIn(cwd, executable) {
  const start = ["--require", fileURLToPath(new URL("neutral-host.cjs", import.meta.url)), executable];
  const env = { PATH: process.env.PATH, HOME: process.env.HOME };
  return {
    run(words, { exit = 0 } = {}) {
      const { status } = spawnSync(process.execPath, [...start, ...words], { cwd, env, stdio: "inherit" });
      if (status !== exit) {
        throw new Error(`tx ${words.join(" ")} exited with ${status}, not ${exit}`);
      }
    },
    async killAt(pattern, words) {
      const child = spawn(process.execPath, [...start, ...words], { cwd, env, stdio: ["ignore", "pipe", "inherit"] });
      createInterface(child.stdout).on("line", (line) => {
        console.log(line);
        if (pattern.test(line)) {
          setTimeout(() => child.kill("SIGKILL"), 1000);
        }
      });
      const [status, signal] = await once(child, "exit");
      if (signal !== "SIGKILL") {
        throw new Error(`tx ${words.join(" ")} exited with ${status} before it could be killed`);
      }
    },
  };
}

function writeProject(folder, { project, target, files }) {
  const dev = { type: "duckdb", path: "warehouse.duckdb", threads: 2, external_root: "lake", ...target };
  const all = {
    "dbt_project.yml": JSON.stringify({ name: "shop", profile: "shop", version: "1.0", ...project }, null, 1),
    "profiles.yml": JSON.stringify({ shop: { target: "dev", outputs: { dev } } }, null, 1),
    ...files,
  };
  rmSync(folder, { recursive: true, force: true });
  for (const [name, contents] of Object.entries(all)) {
    mkdirSync(dirname(join(folder, name)), { recursive: true });
    writeFileSync(join(folder, name), contents);
  }
}

if (process.argv.length !== 3) {
  throw new Error("usage: node make.mjs PATH/TO/dist/cli.js");
}
for (const [name, lake] of Object.entries(LAKES)) {
  const folder = join(HOME, name);
  writeProject(folder, lake);
  await lake.run(releaseIn(folder, resolve(process.argv[2])));
  const file = fileURLToPath(new URL(`${name}.tar.gz`, import.meta.url));
  const kept = readdirSync(folder).filter((entry) => !LEFT_OUT.includes(entry));
  await create({ file, cwd: folder, gzip: { level: 9 }, portable: true }, kept);
  // A lake that stayed here would hide a test's reading from the old address.
  rmSync(folder, { recursive: true });
}
