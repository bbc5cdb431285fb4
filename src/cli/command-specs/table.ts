import type { CommandSpec } from "../command.ts";
import { FORMAT, ONLY_LIST, PUBLISH, RAW } from "../flags.ts";

export const TABLE_COMMANDS: readonly CommandSpec[] = [
  {
    name: "table history",
    summary: "list the table's versions",
    operands: "<model>",
    options: [FORMAT],
    printsData: true,
    load: () => import("../commands/table/history.ts"),
  },
  {
    name: "table changes",
    summary: "list the rows inserted, updated and deleted between two versions",
    operands: "<model>",
    options: [
      { flags: "--from <version>", help: "a number or a time; the version before --to unless given" },
      { flags: "--to <version>", help: "a number or a time; the newest unless given" },
      FORMAT,
      RAW,
    ],
    printsData: true,
    load: () => import("../commands/table/changes.ts"),
  },
  {
    name: "table optimize",
    summary: "join small files, then publish the snapshot",
    operands: "<model>",
    options: [
      { flags: "--sort-by <columns>", help: "rewrite every file in this order, such as a,b", repeatable: true },
      PUBLISH,
    ],
    load: () => import("../commands/table/optimize.ts"),
  },
  {
    name: "table vacuum",
    summary: "remove the files of old versions that no snapshot reads",
    operands: "<model>",
    options: [
      { flags: "--retain <time>", help: "keep the versions of so long back; the table's own setting, or 7d" },
      ONLY_LIST,
    ],
    load: () => import("../commands/table/vacuum.ts"),
  },
  {
    name: "table restore",
    summary: "commit an earlier version's rows again, then publish the snapshot",
    operands: "<model>",
    options: [{ flags: "--to <version>", help: "a number, a time, or `head` for the ledger's newest" }, PUBLISH],
    load: () => import("../commands/table/restore.ts"),
  },
  {
    name: "table adopt",
    summary: "go on from what is at the table's place; without a model, from all that a moved project left behind",
    operands: "[model]",
    options: [PUBLISH],
    load: () => import("../commands/table/adopt.ts"),
  },
];
