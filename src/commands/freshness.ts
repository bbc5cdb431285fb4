import { resolve } from "node:path";
import { Lake } from "../materialize/external/lake.ts";
import { checkFreshness, type Freshness, hasFreshness } from "../materialize/freshness.ts";
import type { SourceNode } from "../project/manifest.ts";
import { artifactMetadata, timingData } from "../run/artifacts/run-results.ts";
import { ArtifactWriter } from "../run/artifacts/writer.ts";
import { Attempt } from "../run/attempt.ts";
import { runProjectHooks } from "../run/build/run-hooks.ts";
import { openForReading } from "../run/reader.ts";
import type { NodeResult } from "../run/results.ts";
import type { Session } from "../run/session.ts";
import { nodesOf, openWorkspace, type Workspace, warnOfNothingToDo } from "../run/workspace.ts";
import { inParallel } from "../stores/in-parallel.ts";

interface Checked {
  readonly node: SourceNode;
  readonly result: NodeResult;
  readonly freshness?: Freshness;
}

/** Checks the selected sources that have a `freshness`, and writes `sources.json`. */
export async function checkSources(session: Session, outputPath: string | undefined): Promise<NodeResult[]> {
  const workspace = openWorkspace(session, ["source"]);
  const { project, invocation } = workspace;
  const sources = nodesOf(workspace, workspace.selected)
    .filter((node) => node.resourceType === "source")
    .filter(hasFreshness);
  const artifacts = new ArtifactWriter(session);
  if (sources.length === 0) {
    warnOfNothingToDo(workspace);
  }
  await openForReading(workspace);
  const runsHooks = sources.length > 0 && project.flags.source_freshness_run_project_hooks !== false;
  session.emit({
    type: "run started",
    nodes: sources.length,
    threads: project.profile.threads,
    target: project.profile.targetName,
  });
  const opening = runsHooks ? await runProjectHooks(workspace, artifacts, "on-run-start") : [];
  const checked = await inParallel(sources, (node) => check(workspace, artifacts, node));
  const results = [...opening, ...checked.map(({ result }) => result)];
  results.push(...(runsHooks ? await runProjectHooks(workspace, artifacts, "on-run-end", results) : []));
  const milliseconds = Date.now() - invocation.startedAt.getTime();
  session.emit({ type: "run finished", results, milliseconds });
  const artifact = {
    metadata: artifactMetadata(invocation, "sources/v3"),
    results: checked.flatMap(sourceData),
    elapsed_time: milliseconds / 1000,
  };
  artifacts.writeWhole(
    outputPath === undefined ? "sources.json" : resolve(invocation.workingDirectory, outputPath),
    JSON.stringify(artifact),
  );
  artifacts.writeManifest(workspace);
  return results;
}

async function check(workspace: Workspace, artifacts: ArtifactWriter, node: SourceNode): Promise<Checked> {
  const { session, manifest, invocation, compiler } = workspace;
  const attempt = new Attempt(session, artifacts, node);
  const catalog = await session.catalog();
  const run = {
    node,
    manifest,
    invocation,
    compiler,
    catalogName: catalog.database.name,
    onCompiled: attempt.onCompiled,
  };
  let checked: Checked;
  try {
    const lake = new Lake(catalog, manifest);
    const freshness = await catalog.database.withConnection((connection) =>
      checkFreshness({ ...run, connection, lake }),
    );
    checked = { node, freshness, result: attempt.ended(freshness) };
  } catch (error) {
    checked = { node, result: { ...attempt.failed(error), status: "runtime error" } };
  }
  session.emit({ type: "node finished", result: checked.result });
  return checked;
}

/** As in dbt, a source that could not be checked is left out. */
function sourceData({ node, result, freshness }: Checked): Record<string, unknown> | [] {
  if (!freshness) {
    return [];
  }
  const none = { count: null, period: null };
  return {
    unique_id: node.uniqueId,
    max_loaded_at: freshness.maxLoadedAt,
    snapshotted_at: freshness.snapshottedAt,
    max_loaded_at_time_ago_in_s: freshness.ageSeconds,
    status: freshness.status,
    criteria: {
      warn_after: node.freshness?.warnAfter ?? none,
      error_after: node.freshness?.errorAfter ?? none,
      filter: node.freshness?.filter ?? null,
    },
    adapter_response: { _message: "OK" },
    ...timingData(result),
  };
}
