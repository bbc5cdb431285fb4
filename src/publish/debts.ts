/** What blocks a snapshot. It is worked out from the ledger and today's graph, and no command sets or clears it. */

import { keyOf } from "../ledger/objects.ts";
import type { LedgerView, UnsettledVersion } from "../ledger/questions.ts";
import type { Intent, Selection } from "../ledger/records.ts";

/** The project as it is today, as far as debts go. All nodes are named by their unique ids. */
export interface Graph {
  has(node: string): boolean;
  /** Whether a failure of the node matters: it is still there, and is no test that only warns. */
  counts(node: string): boolean;
  /** Undefined for a node that has no relation. */
  keyOf(node: string): string | undefined;
  /** These three pass through ephemeral models. */
  parentsOf(node: string): readonly string[];
  childrenOf(node: string): readonly string[];
  errorTestsOf(node: string): readonly string[];
  /** Whether a selection would take the test today. True if that cannot be told. */
  picks(selection: Selection, test: string): boolean;
}

/** The questions that debts ask of a ledger. */
export type Records = Pick<
  LedgerView,
  "headAt" | "liveHeads" | "pins" | "results" | "resultOf" | "unsettledVersions" | "wouldEmpty" | "livingCommands"
>;

/** A node that must run before the snapshot moves. */
export interface Blocker {
  readonly node: string;
  readonly reason: "failed" | "behind" | "untested" | "running" | "pinned" | "empty" | "unavailable";
  /** The node that it is behind, has not tested or is pinned below; the other command's host; or the fault. */
  readonly detail?: string;
  /** For a failed test, the tables among its parents that keep their rows, and so the batch at fault too. */
  readonly keepers?: readonly string[];
}

export interface Debts {
  readonly blockers: readonly Blocker[];
  /** By node, the serial up to which its versions owe nothing any more. */
  readonly paid: Readonly<Record<string, number>>;
}

/** `command`: the one that asks, which is no longer about to run anything. */
export function debtsOf(records: Records, graph: Graph, command?: string): Debts {
  const blockers = [...failures(records, graph), ...pinnedParents(records, graph), ...emptyTables(records, graph)];
  const paid: Record<string, number> = {};
  const owing = new Set<string>();
  const check = new VersionCheck(records, graph);
  const living = records.livingCommands(command);
  for (const version of records.unsettledVersions()) {
    const owed = check.debtsOf(version);
    const host = living.find(({ intent }) => intent === version.intentId)?.host;
    blockers.push(...owed.map((each): Blocker => (host ? { node: each.node, reason: "running", detail: host } : each)));
    paid[version.node] = Math.max(paid[version.node] ?? 0, version.serial);
    if (owed.length > 0) {
      owing.add(version.node);
    }
  }
  const firstOfEach = new Map(blockers.toReversed().map((blocker) => [blocker.node, blocker]));
  return {
    blockers: blockers.filter((blocker) => firstOfEach.get(blocker.node) === blocker),
    paid: Object.fromEntries(Object.entries(paid).filter(([node]) => !owing.has(node))),
  };
}

function failures(records: Records, graph: Graph): Blocker[] {
  const open = [...records.results()].filter(([node, { status }]) => status !== "passed" && graph.counts(node));
  return open.map(([node, { status }]) => {
    const tested = graph.keyOf(node) === undefined ? graph.parentsOf(node) : [];
    const keepers = tested.filter((parent) => records.headAt(graph.keyOf(parent) ?? "")?.keepsRows);
    return status === "failed" ? { node, reason: "failed", keepers } : { node, reason: "behind" };
  });
}

/** Rows that a rollback took from readers must not come back through a child. */
function pinnedParents(records: Records, graph: Graph): Blocker[] {
  const pins = records.pins();
  const rebuilt = pins.size === 0 ? [] : records.liveHeads().filter((head) => !pins.has(keyOf(head.relation)));
  return rebuilt.flatMap(({ node, made, content }) =>
    Object.entries("sql" in content ? {} : (made?.inputs ?? {})).flatMap(([key, read]): Blocker[] => {
      const pin = pins.get(key);
      const parent = records.headAt(key)?.node;
      const shown = pin?.object ? (pin.object.serial ?? Math.max(...pin.shows)) : 0;
      const isNewer = pin !== undefined && (made?.serial ?? 0) > pin.since && read > shown;
      return isNewer && parent !== undefined && graph.counts(parent)
        ? [{ node: parent, reason: "pinned", detail: node }]
        : [];
    }),
  );
}

function emptyTables(records: Records, graph: Graph): Blocker[] {
  const shown = records.liveHeads().filter((head) => !records.pins().has(keyOf(head.relation)));
  return shown
    .filter((head) => records.wouldEmpty(head) && graph.counts(head.node))
    .map(({ node }) => ({ node, reason: "empty" }));
}

/** The children of `parent` must have run on its version with this serial, or, unless `isDirect`, just after it. */
interface Descent {
  readonly parent: string;
  readonly serial: number;
  readonly isDirect: boolean;
}

/** Finds what each version still owes. The versions of one command share their work, which keeps a long chain linear. */
class VersionCheck {
  /** Both by intent. */
  private readonly selected = new Map<string, ReadonlySet<string>>();
  private readonly written = new Map<string, ReadonlyMap<string, number>>();

  constructor(
    private readonly records: Records,
    private readonly graph: Graph,
  ) {}

  debtsOf(version: UnsettledVersion): Blocker[] {
    const { node, serial, intent } = version;
    if (this.graph.keyOf(node) === undefined) {
      return [];
    }
    const tests = this.graph.errorTestsOf(node).filter((test) => this.isAskedFor(intent, test));
    const untested = tests.filter((test) => !this.hasRunOn(test, { parent: node, serial, isDirect: true }));
    return [
      ...untested.map((test): Blocker => ({ node: test, reason: "untested", detail: node })),
      ...this.behind(version, node, serial),
    ];
  }

  private isAskedFor({ tests }: Intent, test: string): boolean {
    if (typeof tests === "string") {
      return tests === "all";
    }
    return tests.planned.includes(test) || (!tests.leftOut.includes(test) && this.graph.picks(tests.selection, test));
  }

  /** The selected models below `parent` that are not built from its version with this serial, or a later one. */
  private behind(version: UnsettledVersion, parent: string, serial: number): Blocker[] {
    const selected = this.selectedBy(version);
    const found: Blocker[] = [];
    const steps: Descent[] = [{ parent, serial, isDirect: true }];
    const seen = new Set<string>();
    for (const step of steps) {
      for (const child of this.graph.childrenOf(step.parent)) {
        const isBuilt = selected.has(child) && this.hasRunOn(child, step);
        if (selected.has(child) && !isBuilt) {
          found.push({ node: child, reason: "behind", detail: step.parent });
        }
        const next = this.stepBelow(version, child, isBuilt, step.serial);
        if (next && !seen.has(child)) {
          seen.add(child);
          steps.push(next);
        }
      }
    }
    return found;
  }

  /** Below a model that was built in time, the debt is one to that model's rows. */
  private stepBelow(version: UnsettledVersion, child: string, isBuilt: boolean, serial: number): Descent | undefined {
    const head = this.records.headAt(this.graph.keyOf(child) ?? "");
    if (!isBuilt || !head) {
      return { parent: child, serial, isDirect: false };
    }
    // A later version of the same intent answers for what is below it itself.
    const answersItself = (this.writtenBy(version.intentId).get(child) ?? 0) > serial;
    return answersItself ? undefined : { parent: child, serial: head.rowsSince, isDirect: true };
  }

  /** By node, the serial of the intent's unsettled version. */
  private writtenBy(intentId: string): ReadonlyMap<string, number> {
    const known = this.written.get(intentId);
    const versions = known ? [] : this.records.unsettledVersions().filter((each) => each.intentId === intentId);
    const serials = known ?? new Map(versions.map(({ node, serial }) => [node, serial]));
    this.written.set(intentId, serials);
    return serials;
  }

  private selectedBy({ intentId, intent }: UnsettledVersion): ReadonlySet<string> {
    const selected = this.selected.get(intentId) ?? new Set(intent.nodes);
    this.selected.set(intentId, selected);
    return selected;
  }

  private hasRunOn(node: string, { parent, serial, isDirect }: Descent): boolean {
    const result = this.records.resultOf(node);
    const runs = [
      this.records.headAt(this.graph.keyOf(node) ?? "")?.made,
      result?.status === "passed" ? result : undefined,
    ];
    const key = (isDirect && this.graph.keyOf(parent)) || "";
    return runs.some((run) => run !== undefined && (run.inputs[key] ?? run.serial) >= serial);
  }
}
