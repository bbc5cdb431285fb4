import type { Diagnostic } from "../../diagnostics/diagnostic.ts";
import { formatDiagnostic } from "../../diagnostics/format.ts";
import type { Blocker } from "../../publish/debts.ts";
import type { PublishReport } from "../../publish/publish.ts";
import type { Consequence, Forecast, RunEvent } from "../../run/events.ts";
import { isFailure, isUnchanged, type NodeResult, type Status } from "../../run/results.ts";
import { nameOfNode } from "../../tables/refusals.ts";
import { count, duration, idLabel, nodeLabel, shortAddress } from "./wording.ts";

export type Level = "debug" | "info" | "warn" | "error" | "print";
export type Colour = "green" | "yellow" | "red" | "grey";

export interface Message {
  readonly level: Level;
  readonly text: string;
  /** For the first word. */
  readonly colour?: Colour;
  /** It is part of the run's account, which goes to the standard output whatever its level. */
  readonly isProgress?: boolean;
}

const MOST_HOLDS_SHOWN = 20;

const STATUSES: Readonly<Record<Status, { readonly word: string; readonly colour: Colour }>> = {
  success: { word: "OK", colour: "green" },
  pass: { word: "PASS", colour: "green" },
  warn: { word: "WARN", colour: "yellow" },
  fail: { word: "FAIL", colour: "red" },
  error: { word: "ERROR", colour: "red" },
  "runtime error": { word: "ERROR", colour: "red" },
  "partial success": { word: "PART", colour: "red" },
  skipped: { word: "SKIP", colour: "yellow" },
  "no-op": { word: "NO-OP", colour: "grey" },
};

const UNCHANGED_STATUS = { word: "SKIP", colour: "grey" } as const;

/** What people read of an event. */
export function messagesOf(event: RunEvent, workingDirectory: string): Message[] {
  switch (event.type) {
    case "log":
      return [{ level: event.level, text: event.message }];
    case "warning":
      return [warning(event.diagnostic)];
    case "error":
      return [failure(event.diagnostic)];
    case "run started":
      return [
        {
          level: "info",
          text: `Running ${count(event.nodes, "node")} on target ${event.target}, with ${count(event.threads, "thread")}\n`,
        },
      ];
    case "node started":
      return [];
    case "node finished":
      return [resultLine(event.result)];
    case "run finished":
      return summary(event.results, event.milliseconds);
    case "forecast":
      return forecastMessages(event.nodes, event.consequences);
    case "snapshot":
      return snapshotMessages(event.report, workingDirectory);
  }
}

export function holdWarning(blockers: readonly Blocker[]): Diagnostic {
  const more =
    blockers.length > MOST_HOLDS_SHOWN
      ? [`and ${blockers.length - MOST_HOLDS_SHOWN} more, which \`tx catalog history\` lists`]
      : [];
  const isOnlyWaiting = blockers.every(({ reason }) => reason === "running");
  return {
    message: "the snapshot is held, so readers keep the previous one",
    notes: [...blockers.slice(0, MOST_HOLDS_SHOWN).map(describeBlocker), ...more],
    hint: isOnlyWaiting
      ? "that command publishes this one's results too, when it ends; if it was killed, run these nodes"
      : "to release it, run these nodes until they succeed (`tx build`), or remove them; `tx catalog publish` overrides the hold",
  };
}

export function overriddenHoldWarning(blockers: readonly Blocker[]): Diagnostic {
  return { ...holdWarning(blockers), message: "the holds were overridden this once, and still hold the next snapshot" };
}

export function describeBlocker({ node, reason, detail = "", keepers = [] }: Blocker): string {
  const parent = `\`${nameOfNode(detail)}\``;
  const reasons: Record<Blocker["reason"], string> = {
    failed: `failed when it last ran${keepers.map(adviceOnBadBatch).join("")}`,
    behind: detail === "" ? "is behind its parents, since a command was interrupted" : `is behind its parent ${parent}`,
    untested: `is behind: it has not passed on the newest rows of ${parent}`,
    running: `is still to be run by a command on ${detail}`,
    pinned: `stays as a rollback left it, and ${parent} was since built from its newer rows`,
    empty: "has only what --empty gave it, and readers have real rows",
    unavailable: `is not on this host: ${detail}`,
  };
  return `${idLabel(node)} ${reasons[reason]}`;
}

/** Building again adds to such a table, and so takes nothing out. */
function adviceOnBadBatch(node: string): string {
  const name = nameOfNode(node);
  return `; \`${name}\` keeps its rows, so to take a bad batch out, find the version before it in \`tx table history ${name}\` and run \`tx table restore ${name} --to VERSION\``;
}

function warning(diagnostic: Diagnostic): Message {
  return { level: "warn", text: formatDiagnostic("warning", diagnostic), colour: "yellow" };
}

function failure(diagnostic: Diagnostic): Message {
  return { level: "error", text: formatDiagnostic("error", diagnostic), colour: "red" };
}

function resultLine(result: NodeResult): Message {
  const { node, status, rows, message, reason, diagnostic, startedAt, finishedAt } = result;
  const { word, colour } = isUnchanged(result) ? UNCHANGED_STATUS : STATUSES[status];
  const isBrief = message !== undefined && message !== diagnostic?.message;
  const details = [
    ...(rows === undefined ? [] : [count(rows, "row")]),
    ...(isBrief ? [message] : []),
    ...(status === "skipped" || status === "no-op" ? [] : [duration(finishedAt - startedAt)]),
  ];
  const text = `${word.padEnd(5)} ${nodeLabel(node)}${details.length > 0 ? ` (${details.join(", ")})` : ""}${because(reason)}`;
  return { level: isFailure(status) ? "error" : status === "warn" ? "warn" : "info", text, colour, isProgress: true };
}

function because(reason: string | undefined): string {
  return reason === undefined ? "" : `: ${reason}`;
}

function forecastMessages(nodes: readonly Forecast[], consequences: readonly Consequence[]): Message[] {
  const others = consequences.map(
    ({ kind, node, text }): Message => ({
      level: "info",
      text: `${kind.toUpperCase().padEnd(5)} ${idLabel(node)}: ${text}`,
      colour: kind === "refuse" ? "red" : "yellow",
    }),
  );
  const lines = nodes.map(
    ({ node, reason }): Message =>
      reason === undefined
        ? { level: "info", text: `SKIP  ${nodeLabel(node)} (unchanged)`, colour: "grey" }
        : { level: "info", text: `RUN   ${nodeLabel(node)}${because(reason)}`, colour: "green" },
  );
  const running = nodes.filter(({ reason }) => reason !== undefined).length;
  const text = `Dry run: ${count(running, "node")} would run, ${nodes.length - running} unchanged; nothing was written`;
  return [...lines, ...others, { level: "info", text: "" }, { level: "info", text }];
}

function summary(results: readonly NodeResult[], milliseconds: number): Message[] {
  const stories = results.flatMap(({ status, diagnostic }) =>
    diagnostic ? [status === "warn" ? warning(diagnostic) : failure(diagnostic)] : [],
  );
  const tally = (...statuses: Status[]): number => results.filter(({ status }) => statuses.includes(status)).length;
  const rows = results.reduce((sum, result) => sum + (result.rows ?? 0), 0);
  const unchanged = results.filter(isUnchanged).length;
  const counts = [
    `${tally("success", "pass")} passed`,
    `${tally("warn")} warned`,
    `${results.filter(({ status }) => isFailure(status)).length} failed`,
    `${tally("skipped") - unchanged} skipped`,
    ...(unchanged > 0 ? [`${unchanged} unchanged`] : []),
  ];
  const blank: Message = { level: "info", text: "" };
  return [
    ...stories.flatMap((story) => [blank, story]),
    blank,
    { level: "info", text: `Done in ${duration(milliseconds)}: ${counts.join(", ")}; ${count(rows, "row")} written` },
  ];
}

function snapshotMessages({ outcome, blockers, destinations }: PublishReport, workingDirectory: string): Message[] {
  const places = destinations.map((address) => shortAddress(address, workingDirectory)).join(", ");
  const texts = {
    published: `Snapshot published${places === "" ? " to the ledger" : `: ${places}`}`,
    unchanged: places === "" ? "" : `Snapshot unchanged: ${places}`,
    held: places === "" ? "No snapshot is published yet" : `Previous snapshot kept: ${places}`,
    "not asked": "Snapshot not published, as --publish never asks",
  };
  const held = blockers.length > 0 ? [warning(holdWarning(blockers))] : [];
  return texts[outcome] === "" ? held : [...held, { level: "info", text: texts[outcome] }];
}
