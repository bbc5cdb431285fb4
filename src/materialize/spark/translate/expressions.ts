import type { Call, Expression, ExpressionClass, Ordering, Query } from "../../../sql/tree/nodes.ts";
import { untranslated } from "../obstacle.ts";
import { aggregate, isAggregate, RANKINGS } from "./aggregates.ts";
import { comparable, convert, sortKey, unified } from "./casts.ts";
import { COMPARISONS, type Syntax } from "./constructs.ts";
import { callFunction } from "./functions.ts";
import { literalOf, typeName } from "./literals.ts";
import { inWords } from "./syntax.ts";
import type { Translating, Value } from "./values.ts";

/** What names, aggregates and subqueries mean in one clause. */
export interface Scope {
  readonly translating: Translating;
  column(names: readonly string[]): Promise<Value>;
  subquery(query: Query): Promise<Value>;
  /** Computes a value at an earlier step of the query, and gives its column. `make` gets the scope of that step. */
  hoist(step: "aggregate" | "window", make: (scope: Scope) => Promise<Value>): Promise<Value>;
  /** The column for a value that the query groups by, and any other value as it is. */
  grouped(value: Value): Value;
}

/** A guard repeats its operand, so nesting multiplies the text. */
const LONGEST_SQL = 200_000;

type Handlers = { readonly [Of in ExpressionClass]?: (node: Expression<Of>, scope: Scope) => Value | Promise<Value> };

const HANDLERS: Handlers = {
  COLUMN_REF: (node, scope) => scope.column(node.column_names),
  CONSTANT: (node, scope) => note(scope, "literal", literalOf(node)),
  CAST: async (node, scope) =>
    convert(scope.translating, await translateValue(node.child, scope), typeName(node.cast_type)),
  async COMPARISON({ type, left, right }, scope) {
    const write = scope.translating.look(COMPARISONS, type, inWords(type));
    const [first = "", second = ""] = await comparable(scope.translating, await translateValues([left, right], scope));
    return truth(write(first, second));
  },
  async CONJUNCTION({ type, children }, scope) {
    const word = type === "CONJUNCTION_AND" ? "AND" : "OR";
    const conditions = (await translateValues(children, scope)).map((value) => asCondition(value, scope));
    return note(scope, word, truth(conditions.join(` ${word} `)));
  },
  async BETWEEN({ input, lower, upper }, scope) {
    const [value, low, high] = await comparable(scope.translating, await translateValues([input, lower, upper], scope));
    return note(scope, "BETWEEN", truth(`${value} >= ${low} and ${value} <= ${high}`));
  },
  async CASE({ case_checks: checks, else_expr: otherwise }, scope) {
    const conditions = await translateValues(
      checks.map((check) => check.when_expr),
      scope,
    );
    const results = await translateValues([...checks.map((check) => check.then_expr), otherwise], scope);
    const values = await unified(scope.translating, results);
    const branches = conditions.map((when, index) => `when ${asCondition(when, scope)} then ${values[index]?.sql}`);
    const sql = `(case ${branches.join(" ")} else ${values.at(-1)?.sql} end)`;
    return note(scope, "CASE", { sql, type: values[0]?.type ?? "NULL" });
  },
  OPERATOR: operator,
  FUNCTION: call,
  WINDOW: (node, scope) => scope.hoist("window", (inner) => windowCall(node, inner)),
  async SUBQUERY({ subquery_type: kind, subquery }, scope) {
    if (kind !== "SCALAR") {
      throw untranslated(`a subquery after ${kind === "ANY" ? "IN or ANY" : inWords(kind)}`);
    }
    return note(scope, "scalar subquery", await scope.subquery(subquery.node));
  },
  STAR() {
    throw untranslated("* within an expression");
  },
};

export async function translateValue<Of extends ExpressionClass>(node: Expression<Of>, scope: Scope): Promise<Value> {
  const handle: Handlers[Of] = HANDLERS[node.class];
  if (handle === undefined) {
    throw untranslated(inWords(node.class));
  }
  const value = await handle(node, scope);
  if (value.sql.length > LONGEST_SQL) {
    throw untranslated("an expression that is nested this deeply");
  }
  return scope.grouped(value);
}

export async function conditionOf(node: Expression, scope: Scope): Promise<string> {
  return asCondition(await translateValue(node, scope), scope);
}

async function translateValues(nodes: readonly Expression[], scope: Scope): Promise<Value[]> {
  const values: Value[] = [];
  for (const node of nodes) {
    values.push(await translateValue(node, scope));
  }
  return values;
}

export function note<Result>({ translating }: Pick<Scope, "translating">, syntax: Syntax, result: Result): Result {
  translating.used.add(syntax);
  return result;
}

function truth(sql: string): Value {
  return { sql: `(${sql})`, type: "BOOLEAN" };
}

function asCondition(value: Value, { translating }: Scope): string {
  return convert(translating, value, "BOOLEAN").sql;
}

type Operator = (values: readonly [Value, ...Value[]], scope: Scope) => Value | Promise<Value>;

async function membership(values: readonly Value[], { translating }: Scope): Promise<string> {
  const [value, ...list] = await comparable(translating, values);
  return `${value} in (${list.join(", ")})`;
}

const OPERATORS: ReadonlyMap<string, Operator> = new Map<Syntax, Operator>([
  ["NOT", ([value], scope) => truth(`not ${asCondition(value, scope)}`)],
  ["IS NULL", ([{ sql }]) => truth(`${sql} is null`)],
  ["IS NOT NULL", ([{ sql }]) => truth(`${sql} is not null`)],
  ["IN", async (values, scope) => truth(await membership(values, scope))],
  ["NOT IN", async (values, scope) => truth(`not (${await membership(values, scope)})`)],
  [
    "COALESCE",
    async (given, scope) => {
      const values = await unified(scope.translating, given);
      return { sql: `coalesce(${values.map(({ sql }) => sql).join(", ")})`, type: values[0]?.type ?? "NULL" };
    },
  ],
]);

async function operator({ type, children }: Expression<"OPERATOR">, scope: Scope): Promise<Value> {
  const name = inWords(type);
  const translate = OPERATORS.get(name);
  const [first, ...others] = translate ? await translateValues(children, scope) : [];
  if (translate === undefined || first === undefined) {
    throw untranslated(name);
  }
  scope.translating.used.add(name);
  return translate([first, ...others], scope);
}

async function call(node: Expression<"FUNCTION">, scope: Scope): Promise<Value> {
  const { translating } = scope;
  const name = nameOf(node);
  if (node.order_bys.orders.length > 0) {
    throw untranslated(`${name}(… ORDER BY …)`);
  }
  if (isAggregate(name)) {
    return scope.hoist("aggregate", async (inner) => {
      const filter = node.filter ? note(scope, "FILTER", await conditionOf(node.filter, inner)) : undefined;
      const values = await translateValues(node.children, inner);
      return aggregate(translating, { name, values, isDistinct: node.distinct, filter });
    });
  }
  const values = await translateValues(node.children, scope);
  const [first] = values;
  if (name === "nullif" && first !== undefined) {
    const sql = `(case when ${(await comparable(translating, values)).join(" = ")} then null else ${first.sql} end)`;
    return note(scope, "nullif", { sql, type: first.type });
  }
  if (name === "!~~") {
    return note(scope, "NOT LIKE", truth(`not ${(await callFunction(translating, "~~", values)).sql}`));
  }
  return callFunction(translating, name, values);
}

/** A schema may be a macro's, or the first argument of a chained call. */
function nameOf({ function_name: name, schema, children }: Call): string {
  if ((schema !== "" && schema !== "main") || children.some(({ alias }) => alias !== "")) {
    throw untranslated(`this form of a call of ${name}()`);
  }
  return name.toLowerCase();
}

async function windowCall(node: Expression<"WINDOW">, scope: Scope): Promise<Value> {
  const { translating } = scope;
  const name = nameOf(node);
  if (node.start !== "UNBOUNDED_PRECEDING" || node.end !== "CURRENT_ROW_RANGE" || node.exclude_clause !== "NO_OTHER") {
    throw untranslated("a window's frame");
  }
  const partitions = (await translateValues(node.partitions, scope)).map(sortKey);
  const orders: string[] = [];
  for (const order of node.orders) {
    orders.push(orderingOf(order, await translateValue(order.expression, scope)));
  }
  const clauses = [
    partitions.length > 0 ? `partition by ${partitions.join(", ")}` : "",
    orders.length > 0 ? `order by ${orders.join(", ")}` : "",
  ];
  const frame = orders.length > 0 ? "range between unbounded preceding and current row" : "";
  note(scope, "OVER", undefined);
  if (isAggregate(name)) {
    const over = ` over (${clauses.join(" ")} ${frame})`;
    return aggregate(translating, {
      name,
      values: await translateValues(node.children, scope),
      isDistinct: node.distinct,
      over,
    });
  }
  const ranking = translating.look(RANKINGS, name, `${name}() as a window function`);
  if (orders.length === 0) {
    throw untranslated(`${name}() without ORDER BY`);
  }
  return { sql: `cast(${ranking} over (${clauses.join(" ")}) as bigint)`, type: "BIGINT" };
}

/** DuckDB puts NULLs last either way, and Spark first when ascending. */
export function orderingOf({ type, null_order: nulls }: Ordering, value: Value): string {
  return `${sortKey(value)} ${type === "DESCENDING" ? "desc" : "asc"} nulls ${nulls === "NULLS FIRST" ? "first" : "last"}`;
}
