import { readdirSync, readFileSync } from "node:fs";
import { dirname, join, relative } from "node:path";
import { fileURLToPath } from "node:url";
import { expect, test } from "vitest";

const source = fileURLToPath(new URL("../src", import.meta.url));
const STAGES =
  "cli serve docs commands run publish materialize tables ledger compile graph project engine stores jinja sql diagnostics".split(
    " ",
  );

const stageOf = (path: string) => relative(source, path).split("/")[0];
const imports = readdirSync(source, { recursive: true, encoding: "utf8" })
  .filter((name) => name.endsWith(".ts"))
  .flatMap((name) => {
    const file = join(source, name);
    const found = readFileSync(file, "utf8").matchAll(
      /(?:\} from |import\(|import \w+ from |import (?:type )?\* as \w+ from )"([^"]+)"/g,
    );
    return [...found].map(([, target]) => ({ name, stage: stageOf(file), target, path: join(dirname(file), target) }));
  });

test("imports point only down the stages", () => {
  const own = imports.filter(({ target }) => target.startsWith("."));
  expect(new Set(own.map(({ stage }) => stage))).toEqual(new Set(STAGES));
  expect(own.filter(({ stage, path }) => STAGES.indexOf(stageOf(path)) < STAGES.indexOf(stage))).toEqual([]);
});

test.each([
  ["@duckdb/", "engine"],
  ["@grpc/", "engine"],
  ["@aws-sdk/", "stores"],
  ["nunjucks", "jinja"],
])("only one stage imports %s", (library, stage) => {
  expect(new Set(imports.filter(({ target }) => target.startsWith(library)).map((each) => each.stage))).toEqual(
    new Set([stage]),
  );
});
