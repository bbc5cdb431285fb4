/** Tells a node's own faults from what it inherits, and from what only real data could decide. */

import { TxError } from "../../diagnostics/diagnostic.ts";
import { SqlError } from "../../engine/database.ts";
import { isSymbol, isWord, tokenize } from "../../sql/tokens.ts";
import type { Binding } from "./bind.ts";
import { missingColumnOf } from "./wrong-columns.ts";

/**
 * How far a stand-in can be trusted, from most to least: wholly; for its names, though its model has a fault; as a
 * part of the columns that rows would give it; not at all.
 */
const TRUSTS = ["exact", "names", "partial", "none"] as const;
export type Trust = (typeof TRUSTS)[number];

export type Verdict = "fault" | "inherited" | { readonly doubt: string };

/** What else a binding stood on. */
export interface Footing {
  /** The least of the trusts in the node's parents. */
  readonly parents: Trust;
  readonly hasFailedHook: boolean;
  /** It has a materialization of the project's own, which may take any text. */
  readonly isCustom: boolean;
}

export function leastTrust(trusts: readonly Trust[]): Trust {
  return TRUSTS.findLast((trust) => trusts.includes(trust)) ?? "exact";
}

export function judge(error: unknown, binding: Binding, { parents, hasFailedHook, isCustom }: Footing): Verdict {
  const kind = error instanceof SqlError ? error.kind : undefined;
  if (!(error instanceof TxError)) {
    return "fault";
  }
  const isOfText = (kind === "Parser" && !isCustom) || (kind === undefined && binding.compiled === undefined);
  if (isOfText && !binding.askedDatabase) {
    return "fault";
  }
  if (parents === "none" || (parents === "names" && missingColumnOf(error) === undefined)) {
    return "inherited";
  }
  const doubts: readonly (readonly [boolean, string])[] = [
    [parents === "partial", "only a build can tell a parent's columns"],
    [dependsOnRows(binding) && !isPlainTypo(error, binding), "its SQL depends on data"],
    [kind === "IO" || kind === "HTTP", "it reads a file that is out of reach"],
    [kind === "Catalog" && hasFailedHook, "it may need what an on-run-start hook did not make"],
    [kind === "Parser" && isCustom, "its materialization is the project's own"],
  ];
  const doubt = doubts.find(([applies]) => applies)?.[1];
  return doubt === undefined ? "fault" : { doubt };
}

/** For a node that was bound. */
export function trustIn(binding: Binding, parents: Trust): Trust {
  if (dependsOnRows(binding) || binding.mayBeReshaped) {
    return "partial";
  }
  const listsItsColumns = parents === "partial" && !binding.askedDatabase && !takesAllColumns(binding);
  return listsItsColumns ? "exact" : parents;
}

function dependsOnRows({ connection, compiled }: Binding): boolean {
  const sql = compiled?.sql ?? "";
  const tokens = /pivot/i.test(sql) ? [...tokenize(sql)] : [];
  const pivot = tokens.findIndex((token) => isWord(token, "pivot") || isWord(token, "pivot_wider"));
  const listsValues = tokens
    .slice(pivot)
    .some(
      (token, index, rest) => isWord(token, "in") && isSymbol(rest[index + 1], "(") && rest[index + 2]?.kind !== "word",
    );
  return connection.gaveRows || (pivot >= 0 && !listsValues);
}

/** A name that the template spells out, in a query with no inner one that could have made it from data. */
function isPlainTypo(error: unknown, { compiled }: Binding): boolean {
  const name = missingColumnOf(error);
  if (name === undefined || compiled === undefined || /pivot/i.test(compiled.sql)) {
    return false;
  }
  const tokens = [...tokenize(compiled.sql)];
  const use = tokens.find(({ value }) => value.toLowerCase() === name.toLowerCase());
  const at = use && compiled.locate(use.start);
  const isSpelledOut = use && at?.file.text.startsWith(compiled.sql.slice(use.start, use.end), at.start);
  return isSpelledOut === true && tokens.filter((token) => isWord(token, "select")).length === 1;
}

/** By a star, by COLUMNS(), or by a FROM with no SELECT. In doubt, it does. */
function takesAllColumns({ compiled }: Binding): boolean {
  const tokens = [...tokenize(compiled?.sql ?? "")];
  const count = (word: string): number => tokens.filter((token) => isWord(token, word)).length;
  const hasStar = tokens.some((token, index) => isSymbol(token, "*") && !isSymbol(tokens[index - 1], "("));
  return hasStar || count("columns") > 0 || count("from") > count("select");
}
