import { once } from "node:events";
import { createServer } from "node:http";
import { expect, onTestFinished, test } from "vitest";
import { main } from "../../src/cli/main.ts";
import { startTx } from "../support/process.ts";
import { createProject, profileWith } from "../support/project.ts";
import { testEnvironment } from "../support/tools.ts";

const files = {
  "models/parent.sql": "{{ config(materialized='external') }} select {{ var('turn', 1) }} as turn",
  "models/child.sql": `{{ config(materialized='external') }}{{ log('child started', info=execute) }}
    select max(turn) as turn from {{ ref('parent') }}, range({{ var('work', 1) }}) where hash(range) > 0 or range = 0`,
  "models/other.sql": "select {{ var('turn', 1) }} as turn",
};
const SLOW = "run -s +child --vars '{turn: 2, work: 1000000000000}'";

test.each(["SIGINT", "SIGKILL"] as const)(
  "after %s nothing is published until the child has caught up",
  async (signal) => {
    const project = createProject(files);
    await project.succeed("run");
    const running = startTx(project, SLOW);
    await running.printed(/OK +model parent/);

    const locked = await project.tx("run");
    expect([locked.exit, locked.stderr]).toEqual([2, expect.stringMatching(/lock.*snapshot\/warehouse.duckdb/s)]);
    expect((await project.succeed("query 'from parent' --format csv")).stdout).toBe("turn\n1\n");

    running.child.kill(signal);
    expect(await running.ended).toMatchObject(
      signal === "SIGINT" ? { exit: 2, output: expect.stringContaining("interrupted") } : { signal },
    );
    expect(await project.queryFiles("from 'child.parquet'")).toEqual(["1"]);
    expect((await project.succeed("run -s other")).stderr).toContain("model `child` is behind its parent `parent`");
    expect(await project.snapshot("from parent, child")).toEqual(["1 | 1"]);
    await project.succeed("run -s child");
    expect(await project.snapshot("from parent, child")).toEqual(["2 | 2"]);
  },
);

test("a terminal shows the running models live, and clears them at the end", async () => {
  const interruption = new AbortController();
  let screen = "";
  const write = (text: string) => {
    screen += text;
    if (/model child \(.*\n +1 of 2 done/.test(screen)) {
      interruption.abort();
    }
  };
  const stream = { write, isTTY: true, columns: 60 };
  const environment = { ...testEnvironment, TERM: "xterm", NO_COLOR: "" };
  const terminal = {
    workingDirectory: createProject(files).folder,
    environment,
    stdout: stream,
    stderr: stream,
    signal: interruption.signal,
  };
  expect(await main(["run", "-s", "+child", "--vars", "work: 1000000000000"], terminal)).toBe(2);
  expect(screen).toContain("\x1b[32mOK\x1b[0m    model parent");
  expect(screen.slice(screen.lastIndexOf("of 2 done"))).toContain("\x1b[2A\x1b[J");
});

test.each([
  ["is fitted to a build on a disk", {}, [2]],
  [
    "stays large with S3 in use",
    { secrets: [{ type: "s3", key_id: "k", secret: "s3cr3t", endpoint: "127.0.0.1:1" }] },
    [],
  ],
])("the thread pool %s", async (_, settings, expected) => {
  const { folder } = createProject({ "profiles.yml": profileWith(settings), "models/a.sql": "select 1 as id" });
  const counts: number[] = [];
  const stream = { write: () => undefined };
  const terminal = { workingDirectory: folder, environment: testEnvironment, stdout: stream, stderr: stream };
  expect(await main(["run"], { ...terminal, expectQueries: (count) => counts.push(count) })).toBe(0);
  expect(counts).toEqual(expected);
});

test("`threads: 8` has eight queries running at once", async () => {
  const waiting = new Map<string, () => void>();
  const server = createServer((request, response) => {
    waiting.set(request.url, () => response.writeHead(404).end());
    if (waiting.size === 8) {
      for (const answer of waiting.values()) {
        answer();
      }
      server.removeAllListeners("request").on("request", (_, later) => later.writeHead(404).end());
    }
  }).listen(0, "127.0.0.1");
  onTestFinished(() => void server.close());
  await once(server, "listening");
  const blocked = (n: number) => [`models/m${n}.sql`, `from 'http://127.0.0.1:${server.address().port}/${n}.csv'`];
  const project = createProject({
    ...Object.fromEntries(Array.from({ length: 8 }, (_, n) => blocked(n))),
    "profiles.yml": profileWith({ threads: 8, settings: { http_timeout: 600 } }),
  });
  const { output } = await startTx(project, "run").ended;
  expect([waiting.size, output]).toEqual([8, expect.stringContaining("8 failed")]);
});
