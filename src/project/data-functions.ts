import { TxError } from "../diagnostics/diagnostic.ts";
import {
  Dict,
  defineFunction,
  expectString,
  isTruthy,
  iterate,
  jsonDumps,
  jsonLoads,
  mappingEntries,
  PySet,
  Tuple,
  toText,
  toValue,
  type Value,
} from "../jinja/index.ts";
import { hash } from "../stores/hash.ts";
import { dumpYaml } from "./yaml/dump.ts";
import { parseYaml } from "./yaml/read.ts";

/** The functions of dbt's context that only convert their arguments. */
export const dataFunctions: Readonly<Record<string, Value>> = {
  tojson: defineFunction("tojson", ["value", "default?", "sort_keys?"], (value, _fallback, sortKeys) =>
    jsonDumps(value, { sortKeys: isTruthy(sortKeys ?? false) }),
  ),
  fromjson: defineFunction("fromjson", ["string", "default?"], (value, fallback) => {
    const text = expectString(value, "the argument of fromjson()");
    return orElse(fallback, () => jsonLoads(text));
  }),
  toyaml: defineFunction("toyaml", ["value", "default?", "sort_keys?"], (value, fallback, sortKeys) =>
    orElse(fallback, () => dumpYaml(value, { sortKeys: isTruthy(sortKeys ?? false) })),
  ),
  fromyaml: defineFunction("fromyaml", ["value", "default?"], (value, fallback) =>
    orElse(fallback, () => toValue(parseYaml(expectString(value, "the argument of fromyaml()"), "fromyaml"))),
  ),
  set: defineFunction("set", ["value", "default?"], (value, fallback) =>
    orElse(fallback, () => new PySet(iterate(value))),
  ),
  set_strict: defineFunction("set_strict", ["value"], (value) => new PySet(iterate(value))),
  zip: defineFunction("zip", ["*lists", "default?"], (lists, fallback) => orElse(fallback, () => zip(lists))),
  zip_strict: defineFunction("zip_strict", ["*lists"], (lists) => zip(lists)),
  local_md5: defineFunction("local_md5", ["value"], (value) => md5(expectString(value, "the argument of local_md5()"))),
  diff_of_two_dicts: defineFunction("diff_of_two_dicts", ["dict_a", "dict_b"], (left, right) => subtract(left, right)),
};

export function md5(text: string): string {
  return hash("md5", text, "hex");
}

function orElse(fallback: Value | undefined, convert: () => Value): Value {
  try {
    return convert();
  } catch (error) {
    if (error instanceof TxError) {
      return fallback ?? null;
    }
    throw error;
  }
}

/** Stops at the shortest without reading on, since another may be endless. */
function zip(lists: readonly Value[]): Value[] {
  const iterators = lists.map((list) => iterate(list)[Symbol.iterator]());
  const rows: Value[] = [];
  while (iterators.length > 0) {
    const steps = iterators.map((iterator) => iterator.next());
    if (steps.some((step) => step.done)) {
      break;
    }
    rows.push(new Tuple(steps.map((step) => step.value ?? null)));
  }
  return rows;
}

/** The items of each list in `left` that `right` lacks under the same key, ignoring case. */
function subtract(left: Value, right: Value): Dict {
  const folded = (value: Value): string => toText(value).toLowerCase();
  const known = new Map(listsOf(right).map(([key, items]) => [folded(key), new Set(items.map(folded))]));
  const difference = new Dict();
  for (const [key, items] of listsOf(left)) {
    const others = known.get(folded(key));
    const remaining = items.filter((item) => !others?.has(folded(item)));
    if (others === undefined || remaining.length > 0) {
      difference.set(key, remaining);
    }
  }
  return difference;
}

function listsOf(mapping: Value): [Value, Value[]][] {
  const entries = mappingEntries(mapping);
  if (entries === undefined) {
    throw new TxError("diff_of_two_dicts() takes two dicts of lists");
  }
  return entries.map(([key, items]) => [key, [...iterate(items)]]);
}
